import contextlib
import signal
import socket

import psutil
import pytest

from tests import tracked
from tests.pipeline.studies import LONG, TINY
from tests.pipeline.track.servers import mlflow_server
from tests.support import (
    file_contents,
    free_port,
    launch,
    marked_processes,
    per_run,
    summary,
    tsvha,
    wait_until,
)

pytestmark = pytest.mark.slow


def test_a_server_that_stops_in_mid_study_is_made_whole_by_sync(tmp_path, marked, undisturbed):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with mlflow_server(tmp_path / "server", port):
        study = (*LONG, "executor=inline", f"tracking.uri={url}")
        driver = launch(*study, cwd=tmp_path, env=marked)
        # Hold the study after its first cell, so that the server surely goes in the middle.
        wait_until(lambda: list(tmp_path.glob("tsvha-store/studies/*/cells/*.cell")))
        driver.send_signal(signal.SIGSTOP)
        wait_until(lambda: any(study.children for study in tracked.studies(url)))
    driver.send_signal(signal.SIGCONT)
    output, _ = driver.communicate(timeout=180)
    assert driver.returncode == 0
    assert "tsvha sync" in output
    assert per_run(tmp_path / "out").equals(undisturbed)
    assert tsvha("sync", cwd=tmp_path, check=False).returncode == 1

    with mlflow_server(tmp_path / "server", port):
        assert len(tracked.studies(url)[0].children) < 3
        assert "uploaded" in tsvha("sync", cwd=tmp_path).stdout
        assert "up to date" in tsvha("sync", cwd=tmp_path).stdout
        (study,) = tracked.studies(url)
        tracked.assert_matches_summary(study, summary(tmp_path / "out"))
        client = tracked.client(url)
        for child in study.children:
            steps = [m.step for m in client.get_metric_history(child.info.run_id, "regret_mean")]
            assert len(steps) == len(set(steps)) > 100
        assert list((tmp_path / "server").rglob("report.html"))


def test_a_silent_server_costs_no_results_and_no_secret_is_kept(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        uri = f"http://me:made-up-password@127.0.0.1:{silent.getsockname()[1]}"
        secrets = {"MLFLOW_TRACKING_TOKEN": "made-up-token"}
        done = tsvha(*TINY, f"tracking.uri={uri}", cwd=tmp_path, env=secrets, timeout=120)
    assert "tsvha sync" in done.stderr
    assert len(summary(tmp_path / "out")) == 2
    tsvha("sync", "tracking.uri=sqlite:///elsewhere.db", cwd=tmp_path, env=secrets)
    assert tracked.studies(f"sqlite:///{tmp_path}/elsewhere.db")[0].statuses == {"FINISHED"}
    assert "made-up" not in done.stdout + done.stderr
    assert [name for name, text in file_contents(tmp_path).items() if b"made-up" in text] == []


def test_a_deleted_experiment_does_not_block_new_studies(tmp_path):
    tsvha(*TINY, "executor=inline", cwd=tmp_path)
    client = tracked.client(tmp_path)
    client.delete_experiment(client.get_experiment_by_name("tsvha").experiment_id)
    assert "warning" not in tsvha(*TINY, "executor=inline", cwd=tmp_path).stderr
    assert tsvha("sync", cwd=tmp_path).stdout.count("up to date") == 2
    (study,) = tracked.studies(tmp_path)
    assert client.get_experiment(study.parent.info.experiment_id).name == "tsvha-2"


@pytest.mark.parametrize("moment", ["as tracking starts", "once it is tracked"])
def test_sigterm_to_every_process_leaves_no_run_running(tmp_path, marked, moment):
    tsvha(*TINY, "executor=inline", cwd=tmp_path)
    driver = launch(*LONG, "runs=100000", "executor=inline", cwd=tmp_path, env=marked)
    if moment == "once it is tracked":
        wait_until(lambda: len(tracked.studies(tmp_path)) == 2)
    else:
        wait_until(lambda: any("tsvha.track.follower" in c for c in commands(tmp_path)))
    for process in marked_processes(tmp_path):
        process.terminate()
    assert "Traceback" not in driver.communicate(timeout=60)[0]
    assert driver.returncode == 128 + signal.SIGTERM
    assert marked_processes(tmp_path) == []
    assert tracked.studies(tmp_path)[1].statuses == {"KILLED"}


def commands(mark):
    with contextlib.suppress(psutil.Error):
        return [process.cmdline() for process in marked_processes(mark)]
    return []
