"""A Numba whose private parts differ costs time, or says what to install."""

import subprocess
import sys

import pytest

from tests.support import environment

pytestmark = pytest.mark.slow

GAMMA = """
from tsvha_core.compiled.runtime.random import gamma, new_generator

print(gamma(new_generator(1), 2.5))
(compiled,) = gamma._from_python.overloads.values()
print(type(compiled.library).__name__)
"""
PLUGIN = """
from tsvha_core.plugins.numba_objects import overloads

overloads(len)
"""
# Numba itself goes on working under each of these.
RENAMED_METHOD = """
import inspect, numba.core.codegen as codegen

exec(inspect.getsource(codegen).replace("_function_pass_manager", "_passes"), vars(codegen))
"""
HIDDEN_CLASS = """
import types, sys, numba.core.codegen

sys.modules["numba.core.codegen"] = types.ModuleType("without its classes")
"""


def run(script, folder):
    env = environment({"TSVHA_CACHE_DIR": folder / "cache"})
    return subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return run(GAMMA, tmp_path_factory.mktemp("usual")).stdout.split()


def test_this_numba_links_each_kernel_once(usual):
    assert usual[1] == "_OutermostLibrary"


@pytest.mark.parametrize("change", [RENAMED_METHOD, HIDDEN_CLASS], ids=["method", "class"])
def test_another_links_in_its_own_way_and_gives_the_same_numbers(change, usual, tmp_path):
    done = run(change + GAMMA, tmp_path)
    assert done.stdout.split() == [usual[0], "JITCodeLibrary"], done.stderr


@pytest.mark.parametrize(
    ("part", "script"),
    [("Signature.as_method", GAMMA), ("builtin_registry", PLUGIN)],
    ids=["methods", "plug-ins"],
)
def test_a_part_that_nothing_replaces_is_named(part, script, tmp_path):
    done = run(f"import numba\ndel numba.core.typing.templates.{part}\n{script}", tmp_path)
    message = done.stderr.splitlines()[-1]
    assert part.split(".")[-1] in message and message.endswith("pip install 'numba==0.68.*'")
