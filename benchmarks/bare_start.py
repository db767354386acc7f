"""The least that a tracked study on Ray could cost: start Ray, and log one MLflow run."""

import os
import tempfile
from pathlib import Path

from tsvha.processes import LOOPBACK, OFFLINE, ONE_THREAD, temporary_variables

os.environ.update(OFFLINE | LOOPBACK | ONE_THREAD)

import mlflow
import ray

with tempfile.TemporaryDirectory(dir="/tmp") as home:
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")
    with temporary_variables({"HOME": home}):
        ray.init(address="local", include_dashboard=False, _temp_dir=home)
    mlflow.set_tracking_uri(f"sqlite:///{Path.cwd()}/bare.db")
    with mlflow.start_run():
        mlflow.log_metric("regret", 1.0)
    ray.shutdown()
