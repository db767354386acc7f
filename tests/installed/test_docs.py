"""The docs' samples run, and their links lead somewhere.

Each page's bash samples run, then its python ones, in an empty folder, from an installed wheel.
A fence that opens with `# file: NAME`, or whose info string has `file=NAME`, is saved instead.
`console` and `text` fences are for what needs other machines, the network, or the checkout.
"""

import os
import re
import subprocess

import pytest

from tests import tracked
from tests.support import QUICK, ROOT, environment, write_files

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
PLUGIN_GUIDE = ROOT / "docs/guides/write-a-plugin.md"
FENCE = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_LINE = re.compile(r"# file: (\S+)\n")
LINK = re.compile(r'(?:\]\(|<img src=")(?!https?:)([^)"]+)')
NAMED_PAGE = re.compile(r"\bdocs/[\w/-]+\.\w+(?:#[\w-]+)?")
SOURCE_FOLDERS = ("benchmarks", "conf", "examples", "pipeline", "tests", "tools", "tsvha_core")
SOURCE_SUFFIXES = (".html", ".ipynb", ".py", ".sbatch", ".yaml")

# Studies get fewer runs, and the given keys. Later keys win.
SMALL_COMMAND = """
tsvha() {{
    case "${{1-}}" in
        ""|*=*|-m|--config-dir) command tsvha "$@" {keys} ;;
        train) command tsvha "$@" {keys} runs=3000 train.generations=2 train.runs=5 ;;
        *) command tsvha "$@" ;;
    esac
}}
"""
SMALL_RUN = """
import functools, tsvha
tsvha.run = functools.partial(tsvha.run, *{keys!r}.split())
"""


def has_samples(page):
    return any(language in ("bash", "python") for language, _, _ in FENCE.findall(page.read_text()))


def name_of(page):
    return str(page.relative_to(ROOT))


def follow(page, folder, command, *keys):
    keys = " ".join(["scale=0.01", "max_runs=300", *keys])
    path = f"{command.parent}{os.pathsep}{os.environ['PATH']}"
    variables = environment({"PATH": path, "PYTHONPATH": None})
    script = ""
    for language, name, body in FENCE.findall(page.read_text()):
        if named := FILE_LINE.match(body):
            name = named[1]
        if name:
            write_files(folder, {name: body})
        elif language == "python":
            # Later samples may use what earlier ones defined.
            script += body
        elif language == "bash":
            run(["bash", "-euc", SMALL_COMMAND.format(keys=keys) + body], folder, variables)
    if script:
        write_files(folder, {"samples.py": SMALL_RUN.format(keys=keys) + script})
        run(["python", "samples.py"], folder, variables)


def run(command, folder, variables):
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if has_samples(page) and page != PLUGIN_GUIDE], ids=name_of
)
def test_the_samples_run(from_wheel, tmp_path, page):
    follow(page, tmp_path, from_wheel, *QUICK)


@pytest.mark.slow
def test_the_plugin_guide_puts_a_new_combiner_in_mlflow_and_the_report(from_wheel, tmp_path):
    follow(PLUGIN_GUIDE, tmp_path, from_wheel)
    children = [run for study in tracked.studies(tmp_path) for run in study.children]
    label = next(
        r.data.params["label"] for r in children if r.data.params.get("combiner") == "median"
    )
    assert any(label in page.read_text() for page in tmp_path.rglob("outputs/*/report.html"))


def prose(page):
    return FENCE.sub("", page.read_text())


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def leads_somewhere(link, origin):
    path, _, anchor = link.partition("#")
    target = origin.parent / path if path else origin
    # An anchor that two headings share may lead to the wrong one.
    return target.exists() and (not anchor or anchors(target).count(anchor) == 1)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    assert [link for link in LINK.findall(prose(page)) if not leads_somewhere(link, page)] == []


def test_the_index_lists_every_page():
    readme, index = ROOT / "README.md", ROOT / "docs/README.md"
    listed = {index.parent / link for link in LINK.findall(prose(index))}
    assert set(PAGES) - listed == {readme, index}


def test_the_pages_that_the_source_names_exist():
    files = [file for folder in SOURCE_FOLDERS for file in (ROOT / folder).rglob("*")]
    named = [
        (name_of(file), link)
        for file in files
        if file.suffix in SOURCE_SUFFIXES
        for link in NAMED_PAGE.findall(file.read_text())
    ]
    assert named
    assert [each for each in named if not leads_somewhere(each[1], ROOT / "README.md")] == []
