"""The lowest version of each library that pyproject.toml allows. They are downloaded."""

import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests import tracked
from tests.bare_python import bare_python
from tests.support import ROOT, summary, tsvha, write_files
from tsvha.processes import python_path

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.version_info >= (3, 12), reason="their wheels are for Python 3.11"),
]

VERSIONS = "import sys; from importlib.metadata import version; print(*map(version, sys.argv[1:]))"


def floors():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for requirement in map(Requirement, project["dependencies"]):
        (floor,) = (limit.version for limit in requirement.specifier if limit.operator == ">=")
        yield requirement.name, Version(floor)


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """It borrows the indirect dependencies that suit, so that pip has little to fetch."""
    python, lowest = bare_python(tmp_path_factory.mktemp("lowest")), dict(floors())
    pins = [f"{name}=={version}" for name, version in lowest.items()]
    options = ["--quiet", "--no-compile", "--no-warn-conflicts", "--only-binary", ":all:"]
    subprocess.run([python, "-m", "pip", "install", *options, *pins], check=True)
    found = subprocess.check_output([python, "-c", VERSIONS, *lowest], text=True).split()
    assert dict(zip(lowest, map(Version, found), strict=True)) == lowest
    return python


def test_a_study_runs_on_ray_and_is_tracked_and_reported(python, tmp_path):
    write_files(tmp_path, {"arms.csv": "name,clicks,impressions\nred,120,1000\nblue,150,1000\n"})
    study = ("-m", "env=table", "env.path=arms.csv", "policy=ts,vha", "agents=2,3", "horizon=200")
    command = [python, ROOT / "run.py"]
    # Code that other versions compiled would hide a fault.
    cold = {"TSVHA_CACHE_DIR": tmp_path / "cache"}
    done = tsvha(*study, "runs=50", "output=out", cwd=tmp_path, env=cold, command=command)
    assert "warning" not in done.stderr.lower()
    cells = summary(tmp_path / "out")
    assert cells.runs.tolist() == [50] * 3
    tracked.assert_matches_summary(tracked.studies(tmp_path)[0], cells)
    assert "data:image/png" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert {file.suffix for file in (tmp_path / "out/figures").iterdir()} == {".png", ".pdf"}

    shown = tsvha("show", "latest", cwd=tmp_path, command=command).stdout
    assert all(label in shown for label in cells.label)


def test_the_readers_pass_their_tests(python, tmp_path):
    # A newer library that is shadowed may still announce a pytest plug-in.
    options = ["--disable-plugin-autoload", "-p", "no:cacheprovider", "--basetemp", tmp_path / "t"]
    # The rate of false alarms takes a minute to measure, and no library decides it.
    command = [python, "-m", "pytest", *options, "-k", "not one_clean_log_in_a_hundred"]
    tsvha("tests/pipeline/readers", cwd=ROOT, env=python_path(), command=command)
