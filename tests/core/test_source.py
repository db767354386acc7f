"""A cell's code hash covers what decides its numbers, and little else."""

import ast
import json
import shutil
import subprocess
import sys

import pytest

import tsvha_core as core
from tests.support import ROOT
from tsvha_core import source

SCRIPT = """
import json, sys
import tsvha_core as core
from tsvha_core.source import code_hash

pairs = {
    "ts": (core.Bernoulli(), core.Thompson()),
    "c3": (core.Bernoulli(), core.VirtualAgents(core.C3())),
    "top-two": (core.Bernoulli(), core.TopTwoThompson()),
    "linear": (core.LinearGaussian(), core.Thompson()),
}
print(json.dumps({name: code_hash(*pair) for name, pair in pairs.items()}))
assert "numba" not in sys.modules
"""


def hashes(folder):
    return json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=folder))


@pytest.fixture(scope="module")
def unedited():
    return hashes(ROOT)


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(ROOT / "tsvha_core", tmp_path / "tsvha_core")


def test_prose_line_ends_and_stray_files_change_no_hash(package, unedited):
    for file in package.rglob("*.py"):
        text = file.read_text(encoding="utf-8").replace('\n    """', '\n    """\n    ')
        text = text.replace('"""', '"""Reworded. ', 1) + "\n# It's a comment.\n"
        file.write_text(text, encoding="utf-8", newline="\r\n")
    shutil.copytree(package / "policies", package / "policies/.ipynb_checkpoints")
    assert hashes(package.parent) == unedited


@pytest.mark.parametrize(
    ("module", "changed"),
    [
        ("policies/top_two", {"top-two"}),
        ("combiners/dynamic", {"c3"}),
        ("checked", set()),
        ("environments/resolution", set()),
        ("compiled/posteriors/pathwise", {"linear"}),
        ("compiled/runtime/random", {"ts", "c3", "top-two", "linear"}),
    ],
)
def test_code_changes_the_hashes_of_the_cells_that_use_it(module, changed, package, unedited):
    with (package / f"{module}.py").open("a", encoding="utf-8") as file:
        file.write("EDITED = '#'\n")
    assert {k for k, value in hashes(package.parent).items() if value != unedited[k]} == changed


def test_a_plugin_may_call_anything_so_all_code_counts():
    class Mine(core.C1):
        pass

    assert source.code_hash(core.Bernoulli(), core.VirtualAgents(Mine())) == core.source_hash()


@pytest.mark.parametrize("module", ["simulation", "source", "plugins.twin", "live.saved"])
def test_only_prose_is_left_out(module):
    name = f"tsvha_core.{module}"
    tree = ast.parse(source._AT_IMPORT[name])
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[bool(ast.get_docstring(node)) :]
    assert ast.dump(ast.parse(source._code(name))) == ast.dump(tree)


def test_every_import_can_be_followed():
    for name, text in source._AT_IMPORT.items():
        imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom)]
        assert not any(node.level for node in imports), f"{name} has a relative import"
