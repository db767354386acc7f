import logging
import os
import shutil
import sqlite3
import tarfile
from contextlib import closing
from unittest import mock

import pytest

from tests.pipeline.track.servers import postgres_server
from tests.support import ROOT, environment
from tsvha.commands import mlflow_commands
from tsvha.processes import OFFLINE
from tsvha.store.store import open_store


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Two finished studies in the working folder. The first has two cells, on a table of arms."""
    with tarfile.open(ROOT / "tests/released/store-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(os.environ, environment(OFFLINE), clear=True):
        yield open_store(tmp_path / "tsvha-store")
    logging.disable(logging.NOTSET)


@pytest.fixture
def sync(store, capsys):
    """The command, in this process. Returns what it printed."""

    def run(*arguments):
        mlflow_commands.sync(list(map(str, arguments)))
        return "".join(capsys.readouterr())

    return run


@pytest.fixture
def team_database(store, tmp_path):
    """An MLflow database with no runs, alone in its folder. Copying is quicker than creating."""
    from tsvha.track.client import connect

    connect(store, None)
    (tmp_path / "team").mkdir()
    file = tmp_path / "team/mlflow.db"
    shutil.copyfile(store.root / "mlflow.db", file)
    with closing(sqlite3.connect(file)) as database:
        for table in ("tags", "params", "metrics", "latest_metrics", "runs", "experiment_tags"):
            database.execute(f"DELETE FROM {table}")
        database.execute("DELETE FROM experiments WHERE experiment_id != 0")
        database.execute("UPDATE experiments SET artifact_location = '/home/first/mlruns/0'")
        database.commit()
    return file
