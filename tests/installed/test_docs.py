"""Run each page's bash samples, then its python ones, in an empty folder, from an installed wheel.

A fence that opens with `# file: NAME`, or whose info string has `file=NAME`, is saved instead.
`console` and `text` fences are for what needs other machines, the network, or the checkout.
"""

import os
import re
import subprocess

import pytest

from tests import tracked
from tests.support import ROOT, environment, write_files

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FILE_LINE = re.compile(r"# file: (\S+)\n")

# Studies get fewer runs, and all but the plug-in page's skip Ray and MLflow. Later keys win.
SMALL = """
    tsvha() {{
        case "${{1-}}" in
            ""|*=*|-m|--config-dir) command tsvha "$@" scale=0.01 max_runs=300 {keys} ;;
            *) command tsvha "$@" ;;
        esac
    }}
"""


def has_samples(page):
    return any(language in ("bash", "python") for language, _, _ in FENCE.findall(page.read_text()))


def follow(page, folder, command, keys):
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
            run(["bash", "-euc", SMALL.format(keys=keys) + body], folder, variables)
    if script:
        write_files(folder, {"samples.py": script})
        run(["python", "samples.py"], folder, variables)


def run(command, folder, variables):
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if has_samples(p) and p.name != "plugins.md"], ids=lambda p: p.name
)
def test_the_samples_run(from_wheel, tmp_path, page):
    on_ray = "executor.cpus" in page.read_text()
    follow(page, tmp_path, from_wheel, "tracking.enabled=false" + " executor=inline" * (not on_ray))


@pytest.mark.slow
def test_the_plugin_page_puts_a_new_combiner_in_mlflow_and_the_report(from_wheel, tmp_path):
    follow(ROOT / "docs/plugins.md", tmp_path, from_wheel, keys="")
    children = [run for study in tracked.studies(tmp_path) for run in study.children]
    label = next(
        r.data.params["label"] for r in children if r.data.params.get("combiner") == "median"
    )
    assert any(label in page.read_text() for page in tmp_path.rglob("outputs/*/report.html"))


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", FENCE.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []
