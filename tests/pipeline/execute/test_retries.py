import pytest
from ray.exceptions import OutOfMemoryError

from tests.pipeline.execute.isolated import isolated_network
from tests.pipeline.studies import LONG
from tests.support import COMMAND, history, marked_processes, tsvha
from tsvha.execute.retries import Retries


@pytest.mark.slow
def test_workers_killed_for_memory_fail_the_study_with_the_way_out(tmp_path, marked):
    tight = {"RAY_memory_usage_threshold": 0.01, "RAY_min_memory_free_bytes": -1}
    with isolated_network() as inside:
        place = {"cwd": tmp_path, "env": marked | tight, "command": [*inside, *COMMAND]}
        done = tsvha(*LONG, "tracking.enabled=false", check=False, timeout=120, **place)
    assert done.returncode == 1
    assert done.stderr.count("warning: Ray killed a worker for want of memory") == 1
    assert "waiting for memory" in done.stderr
    assert "executor.cpus=N" in done.stderr.partition("error: Ray has kept killing")[2]
    assert "Traceback" not in done.stderr
    assert history(tmp_path)[0]["status"] == "failed"
    assert marked_processes(tmp_path) == []


def test_a_kill_for_memory_counts_against_a_task_only_while_others_finish():
    retries, greedy, error = Retries(), object(), OutOfMemoryError("killed")
    assert [retries.killed_for_memory(greedy, error) for _ in range(20)] == [None] * 20
    verdicts = []
    for _ in range(6):
        retries.succeeded(object())
        verdicts.append(retries.killed_for_memory(greedy, error))
    assert verdicts[:5] == [None] * 5
    assert "for want of memory" in verdicts[5].reason
