import subprocess
import sys

import pytest

from tests.bare_python import bare_python
from tests.support import ROOT, environment
from tests.warm import warmed


def pip_install(folder, target):
    """The installed command. The libraries are already there, so nothing is downloaded."""
    python = bare_python(folder)
    options = ["--quiet", "--no-index", "--no-build-isolation"]
    subprocess.run([python, "-m", "pip", "install", *options, target], cwd=folder, check=True)
    return python.with_name("tsvha")


@pytest.fixture(scope="session")
def wheel_install(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = folder.glob("*.whl")
    return pip_install(folder, wheel)


@pytest.fixture(scope="session")
def from_wheel(wheel_install):
    """The wheel's command in warm forks, for tests that start it many times."""
    python = wheel_install.with_name("python")
    return warmed(python, wheel_install, environment({"PYTHONPATH": None}))


@pytest.fixture(scope="session")
def git_install(tmp_path_factory):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    return pip_install(tmp_path_factory.mktemp("git"), f"git+{ROOT.as_uri()}")
