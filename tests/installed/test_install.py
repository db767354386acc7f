import subprocess

import pytest

from tests import tracked
from tests.support import QUICK, ROOT, history, summary, tsvha

pytestmark = pytest.mark.slow


def run_installed(command, folder, *keys):
    """Returns the output folder."""
    tsvha(*keys, cwd=folder, command=[command], env={"PYTHONPATH": None})
    (output,) = (folder / "outputs").iterdir()
    assert (output / "figures/fig1a.png").is_file()
    assert not list(command.parents[1].glob("lib/*/site-packages/conf"))
    return output


def test_the_default_study_runs_from_a_wheel(wheel_install, tmp_path):
    cells = summary(run_installed(wheel_install, tmp_path))
    assert cells[["runs", "horizon"]].values.tolist() == [[1000, 10_000]] * 7
    tracked.assert_matches_summary(tracked.studies(tmp_path)[0], cells)


def test_an_install_from_git_runs_it_too_and_knows_its_commit(git_install, tmp_path):
    assert len(summary(run_installed(git_install, tmp_path, "scale=0.01", *QUICK))) == 7
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
    assert history(tmp_path)[0]["provenance"]["commit"] == head
