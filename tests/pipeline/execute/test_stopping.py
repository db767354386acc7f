import contextlib
import os
import re
import signal
from pathlib import Path

import psutil
import pytest

from tests import tracked
from tests.pipeline.execute.clusters import chatter
from tests.pipeline.studies import LONG, TINY
from tests.support import (
    QUICK,
    file_contents,
    history,
    launch,
    marked_processes,
    per_run,
    stored_blocks,
    summary,
    tsvha,
    wait_until,
    write_files,
)
from tsvha.store.files import locked

pytestmark = pytest.mark.slow
# Hours a run, so that even on the fastest machine the default executor hands it over to Ray.
ENDLESS = ("env=bernoulli", "env.arms=500", "sampler=literal", "horizon=1e9", "runs=2")
# Workers outlive Ray's head, and would keep every core busy until the driver gives up on it.
DAWDLING = {
    "combiner/dawdling.yaml": "file: dawdling.py",
    "combiner/dawdling.py": """
        import time

        import tsvha_core

        class Dawdling(tsvha_core.LinearCombiner):
            label = "Dawdling"

            def weights(self, agents):
                return [1 / agents] * agents

            def _chooser(self, agents, posterior):
                time.sleep(0.5)
                return tsvha_core.LinearCombiner._chooser(self, agents, posterior)
    """,
}

MOMENTS = {
    "while Ray starts": lambda folder: len(marked_processes(folder)) > 3,
    "after one block": stored_blocks,
    "half way": lambda folder: len(stored_blocks(folder)) > 45,
    "while reporting": lambda folder: list(folder.glob("tsvha-store/studies/*/output*")),
}


@pytest.mark.parametrize("moment", MOMENTS)
def test_after_kill_9_the_same_command_finishes(tmp_path, marked, undisturbed, moment):
    driver = launch(*LONG, cwd=tmp_path, env=marked)
    wait_until(lambda: MOMENTS[moment](tmp_path))
    driver.kill()
    driver.wait()
    kept = len(stored_blocks(tmp_path))
    assert history(tmp_path)[0]["status"] == "killed"
    wait_until(lambda: not marked_processes(tmp_path))
    assert tracked.studies(tmp_path)[0].parent.info.status == "KILLED"

    # What a killed Ray leaves for the next depends only on whether it had started.
    on_ray = moment in ("while Ray starts", "half way")
    tsvha(*LONG, f"executor={'ray' if on_ray else 'inline'}", cwd=tmp_path)
    assert summary(tmp_path / "out")["runs_reused"].sum() == 20 * kept
    assert per_run(tmp_path / "out").equals(undisturbed)


def test_a_study_that_lost_every_process_does_not_show_as_running_for_ever(tmp_path, marked):
    driver = launch(*ENDLESS, "executor=inline", cwd=tmp_path, env=marked)
    wait_until(lambda: (tmp_path / "tsvha-store/mlflow-version.txt").exists())
    wait_until(lambda: tracked.studies(tmp_path))
    assert history(tmp_path)[0]["status"] == "running"
    for process in reversed(marked_processes(tmp_path)):
        process.kill()
    driver.wait()
    assert tracked.studies(tmp_path)[0].statuses == {"RUNNING"}
    tsvha(*TINY, "executor=inline", cwd=tmp_path)
    assert [study.statuses for study in tracked.studies(tmp_path)] == [{"KILLED"}, {"FINISHED"}]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_a_signal_stops_the_study_cleanly(tmp_path, marked, undisturbed, number):
    driver = launch(*LONG, "runs=100000", cwd=tmp_path, env=marked)
    wait_until(lambda: stored_blocks(tmp_path))
    wait_until(lambda: (tmp_path / "tsvha-store/mlflow-version.txt").exists())
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
    output, _ = driver.communicate(timeout=60)
    assert driver.returncode == 128 + number
    assert "Run the same command again" in output
    assert "Traceback" not in output
    assert marked_processes(tmp_path) == []
    (study,) = tracked.studies(tmp_path)
    assert (study.statuses, len(study.children)) == ({"KILLED"}, 3)

    tsvha(*LONG, *QUICK, cwd=tmp_path)
    assert summary(tmp_path / "out")["runs_reused"].sum() > 0
    assert per_run(tmp_path / "out").equals(undisturbed)


@pytest.mark.parametrize(("executor", "processes"), [("ray", 2), ("ray", 5), ("inline", 0)])
def test_ctrl_c_at_the_start_or_inside_a_long_run(tmp_path, marked, executor, processes):
    driver = launch(*ENDLESS, f"executor={executor}", cwd=tmp_path, env=marked)
    if executor == "inline":
        wait_until(lambda: "%" in driver.stdout.readline())
    wait_until(lambda: len(marked_processes(tmp_path)) > processes)
    os.killpg(driver.pid, signal.SIGINT)
    output, _ = driver.communicate(timeout=60)
    assert driver.returncode == 130
    assert "Traceback" not in output
    assert marked_processes(tmp_path) == []


def rays_servers(folder):
    found = []
    for process in marked_processes(folder):
        with contextlib.suppress(psutil.Error):
            if process.name() in ("gcs_server", "raylet"):
                found.append(process)
    return found


@pytest.mark.parametrize("servers", [1, 2])
def test_sigterm_to_the_group_while_ray_starts(tmp_path, marked, servers):
    driver = launch(*ENDLESS, "tracking.enabled=false", cwd=tmp_path, env=marked)
    wait_until(lambda: len(rays_servers(tmp_path)) >= servers)
    # The driver would wait for a server that had died, deaf to the signal.
    for server in rays_servers(tmp_path):
        status = Path(f"/proc/{server.pid}/status").read_text()
        blocked = int(re.search(r"SigBlk:\s+(\w+)", status)[1], 16)
        assert all(blocked >> (number - 1) & 1 for number in (signal.SIGTERM, signal.SIGHUP))
    os.killpg(driver.pid, signal.SIGTERM)
    output, _ = driver.communicate(timeout=60)
    assert driver.returncode == 128 + signal.SIGTERM, output
    assert chatter(output) == []
    assert marked_processes(tmp_path) == []


def test_ctrl_c_during_the_report_leaves_the_old_output_whole(tmp_path, marked):
    tsvha(*TINY, *QUICK, cwd=tmp_path)
    before = file_contents(tmp_path / "out")
    driver = launch(*TINY, *QUICK, "seed=range(0,6)", cwd=tmp_path, env=marked)
    wait_until(lambda: list(tmp_path.glob("tsvha-store/studies/*/output.partial/figures/*")))
    os.killpg(driver.pid, signal.SIGINT)
    output, _ = driver.communicate(timeout=60)
    assert (driver.returncode, "Traceback" in output) == (130, False)
    assert file_contents(tmp_path / "out") == before
    assert history(tmp_path)[0]["status"] == "killed"


def test_ctrl_c_during_the_upload_says_how_to_finish_it(tmp_path, marked):
    (tmp_path / "tsvha-store").mkdir()
    # As another launch would, so that the upload surely outlasts the study.
    with locked(tmp_path / "tsvha-store/mlflow.lock"):
        driver = launch(*TINY, "executor=inline", cwd=tmp_path, env=marked)
        wait_until(lambda: "Report:" in driver.stdout.readline())
        os.killpg(driver.pid, signal.SIGINT)
        assert "tsvha sync" in driver.communicate(timeout=60)[0]
    assert marked_processes(tmp_path) == []
    assert history(tmp_path)[0]["status"] == "finished"
    tsvha("sync", cwd=tmp_path)
    tracked.assert_matches_summary(tracked.studies(tmp_path)[0], summary(tmp_path / "out"))


@pytest.mark.parametrize("victim", ["gcs_server", "raylet"])
def test_the_death_of_ray_itself_fails_the_study(tmp_path, marked, victim):
    write_files(tmp_path, DAWDLING)
    study = (*LONG, "policy=vha", "combiner=dawdling", "--config-dir", ".", "runs=100000")
    driver = launch(*study, "tracking.enabled=false", cwd=tmp_path, env=marked)
    wait_until(lambda: stored_blocks(tmp_path))
    next(process for process in marked_processes(tmp_path) if process.name() == victim).kill()
    output, _ = driver.communicate(timeout=120)
    assert driver.returncode == 1, output
    assert "Run the same command again" in output, output
    assert "Traceback" not in output, output
    assert marked_processes(tmp_path) == []


@pytest.mark.parametrize("fault", ["raise RuntimeError('planted')", "os._exit(1)"])
def test_a_failed_block_fails_the_study_and_keeps_the_finished_ones(tmp_path, marked, fault):
    plugin = f"""
        import os
        from pathlib import Path

        import tsvha_core

        class Flaky(tsvha_core.LinearCombiner):
            label = "Flaky"

            def weights(self, agents):
                return [1 / agents] * agents

            def _chooser(self, agents, posterior):
                if len(list(Path({str(tmp_path)!r}).glob("tsvha-store/blocks/*/*.block"))) > 3:
                    {fault}
                return tsvha_core.LinearCombiner._chooser(self, agents, posterior)
    """
    write_files(tmp_path, {"combiner/flaky.py": plugin, "combiner/flaky.yaml": "file: flaky.py"})
    study = (*LONG, "policy=vha", "combiner=flaky", "--config-dir", ".")
    done = tsvha(*study, cwd=tmp_path, env=marked, check=False)
    assert done.returncode == 1
    assert "of TS-VHA-Flaky" in done.stderr
    assert "Traceback" not in done.stderr
    assert len(stored_blocks(tmp_path)) > 3
    assert not (tmp_path / "out").exists()
    assert marked_processes(tmp_path) == []
    assert history(tmp_path)[0]["status"] == "failed"
    (tracked_study,) = tracked.studies(tmp_path)
    assert (tracked_study.statuses, len(tracked_study.children)) == ({"FAILED"}, 2)
