"""A study follows the MLflow that its caller has set up, and finishes if it cannot."""

import sys

import pytest

from tests import tracked
from tests.pipeline.studies import TINY
from tests.support import COMMAND, tsvha, write_files
from tsvha.processes import OFFLINE

pytestmark = pytest.mark.slow

NOTEBOOK = f"""
    import os, subprocess, mlflow, tsvha

    line = {[*TINY[1:], "executor=inline"]!r}
    mlflow.set_experiment("mine")
    subprocess.run({[*COMMAND, "-m"]!r} + line, check=True)
    print("the command:", len(mlflow.search_runs()))

    os.environ["MLFLOW_EXPERIMENT_NAME"] = "outranked"
    tsvha.run(*line)
    print("the call:", len(mlflow.search_runs()))

    os.environ["MLFLOW_ALLOW_FILE_STORE"] = "true"
    mlflow.set_tracking_uri("file:./runs")
    mlflow.set_experiment("another")
    tsvha.run(*line)
    print("with a URI:", len(mlflow.search_runs()))
"""


def test_a_study_lands_in_the_experiment_that_its_caller_set(store, tmp_path):
    # `mine` gets the id 1, which the store's own database has too.
    assert tracked.client(tmp_path).get_experiment("1").name == "tsvha"
    write_files(tmp_path, {"app.py": NOTEBOOK})
    done = tsvha(cwd=tmp_path, command=[sys.executable, "app.py"], env=OFFLINE)
    assert {"the command: 3", "the call: 6", "with a URI: 3"} <= set(done.stdout.splitlines())
    assert "warning" not in done.stderr
    assert len(tracked.studies(tmp_path)) == 2


def test_an_unusable_uri_and_a_damaged_record_leave_the_study_tracked_in_the_store(store, tmp_path):
    record = store.records()[0]
    record.info.pop("tracking")
    record.update(started="today")
    variables = {"MLFLOW_TRACKING_URI": "file:./mlruns", "MLFLOW_EXPERIMENT_ID": "2"}
    done = tsvha(*TINY, "executor=inline", cwd=tmp_path, env=variables)
    assert "MLFLOW_TRACKING_URI cannot be used" in done.stderr
    (study,) = (s for s in tracked.studies(tmp_path) if s.parent.data.params["name"] == "bernoulli")
    assert study.statuses == {"FINISHED"}
    assert tracked.client(tmp_path).get_experiment(study.parent.info.experiment_id).name == "tsvha"
    assert not (tmp_path / "mlruns").exists()
