"""The samplers' tests fail on a copy of the code with any one bug switched on."""

import json
import shutil
import subprocess
import sys

import pytest

from tests.core.compiled.planted import BUGS, plant
from tests.support import ROOT, environment

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("planted")
    plant(shutil.copytree(ROOT / "tsvha_core", folder / "tsvha_core"))
    # The working folder comes first on the path, so the copy hides the real package.
    env = environment({"TSVHA_CACHE_DIR": folder / "cache", "PYTHONPATH": ROOT})
    command = [sys.executable, "-m", "tests.core.compiled.planted"]
    return json.loads(subprocess.check_output(command, cwd=folder, env=env))


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught(bug, failures):
    assert failures[bug] == {"without": False, "with": True}
