"""A database that is not ours is never changed."""

import os
import shlex
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests import tracked
from tests.pipeline.studies import TINY
from tests.support import COMMAND, environment, file_contents, free_port, summary, tsvha
from tsvha.errors import RunError
from tsvha.processes import OFFLINE

OLD_PACKAGES = ("mlflow==2.22.1", "protobuf==5.29.5", "SQLAlchemy==2.0.41")
DISCONNECT = "SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE datname = 'direct'"
CHANGES = {
    "newer MLflow": "UPDATE alembic_version SET version_num = 'ffffffffffff'",
    "older MLflow": "UPDATE alembic_version SET version_num = '0584bdc529eb'",
    "lacks 1 of MLflow's tables": "DROP TABLE trace_tags",
    "not those of MLflow": "DROP TABLE alembic_version; PRAGMA journal_mode = WAL",
}


def execute(file, script):
    with closing(sqlite3.connect(file)) as database:
        database.executescript(script)


@pytest.mark.parametrize("found", CHANGES)
def test_a_database_of_another_schema_is_left_as_it_is(sync, team_database, found):
    execute(team_database, CHANGES[found])
    before = file_contents(team_database.parent)
    with pytest.raises(RunError, match=f"{found}.*left untouched"):
        sync(f"tracking.uri=sqlite:///{team_database}")
    assert file_contents(team_database.parent) == before


def test_a_file_that_is_no_database_is_left_as_it_is(sync, tmp_path):
    (tmp_path / "notes.db").write_text("my notes " * 100)
    with pytest.raises(RunError, match="not a database"):
        sync("tracking.uri=sqlite:///notes.db")
    assert (tmp_path / "notes.db").read_text() == "my notes " * 100


@pytest.mark.parametrize("has_marker", [False, True])
def test_someone_elses_database_inside_the_store_is_left_as_it_is(
    sync, store, team_database, has_marker
):
    shutil.copyfile(team_database, store.root / "mlflow.db")
    if not has_marker:
        (store.root / "mlflow-version.txt").unlink()
    before = file_contents(store.root)
    with pytest.raises(RunError, match="was not made by tsvha"):
        sync()
    assert file_contents(store.root) == before


@pytest.fixture(scope="session")
def old_mlflow(tmp_path_factory):
    """The words that start MLflow 2.22's Python. Its server leaves a socket in HOME."""
    folder = tmp_path_factory.mktemp("mlflow-2.22")
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile"]
    subprocess.run([*pip, "--target", folder, *OLD_PACKAGES], check=True)
    return ["env", f"PYTHONPATH={folder}", f"HOME={folder}", sys.executable]


def offline(script, *arguments):
    """A shell script, with only a loopback of its own where the system allows that."""
    prefix = ["unshare", "--map-root-user", "--net"]
    can = shutil.which("unshare") and shutil.which("ip")
    if can and not subprocess.run([*prefix, "true"], check=False).returncode:
        return [*prefix, "sh", "-ec", f"ip link set lo up; {script}", "sh", *arguments]
    return ["sh", "-ec", script, "sh", *arguments]


def run_names(python, uri, cwd, new=None):
    """As that MLflow sees them."""
    program = f"""
import mlflow
client = mlflow.MlflowClient({uri!r}, {uri!r})
if {new!r}:
    client.create_run("0", run_name={new!r})
    client.create_registered_model("theirs")
print(mlflow.__version__, *(run.info.run_name for run in client.search_runs(["0"])))
"""
    command = offline('exec "$@"', *python, "-c", program)
    return subprocess.check_output(command, cwd=cwd, env=environment(OFFLINE), text=True).split()


@pytest.fixture(scope="session")
def old_template(old_mlflow, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    run_names(old_mlflow, "sqlite:///mlflow.db", folder, new="theirs")
    return folder / "mlflow.db"


@pytest.fixture
def old_database(old_template, tmp_path):
    (tmp_path / "team").mkdir()
    return shutil.copyfile(old_template, tmp_path / "team/mlflow.db")


@pytest.mark.slow
def test_a_real_mlflow_2_database_is_the_same_byte_for_byte(old_mlflow, old_database, tmp_path):
    uri, before = f"sqlite:///{old_database}", file_contents(old_database.parent)
    variables = {"MLFLOW_TRACKING_URI": uri, "MLFLOW_REGISTRY_URI": uri}
    done = tsvha(*TINY, "executor=inline", cwd=tmp_path, env=variables)
    assert "from an older MLflow" in done.stderr
    again = tsvha("sync", cwd=tmp_path, env=variables, check=False)
    assert (again.returncode, "left untouched" in again.stderr) == (1, True)

    _, *advised = shlex.split(done.stderr.splitlines()[-1])
    tsvha(*advised, cwd=tmp_path, env=variables)
    tracked.assert_matches_summary(tracked.studies(tmp_path)[0], summary(tmp_path / "out"))

    assert file_contents(old_database.parent) == before
    assert run_names(old_mlflow, uri, tmp_path) == ["2.22.1", "theirs"]


@pytest.mark.slow
def test_a_real_mlflow_2_server_takes_a_study(old_mlflow, old_database, store, tmp_path, marked):
    port, study = free_port(), store.records()[0].id
    server = (
        f"-m mlflow server --port {port} --workers 1 --backend-store-uri sqlite:///{old_database}"
    )
    probe = f"import socket; socket.create_connection(('127.0.0.1', {port}))"
    script = f"""
        {shlex.join(old_mlflow)} {server} > server.log 2>&1 &
        until {sys.executable} -c "{probe}" 2> /dev/null; do kill -0 $!; sleep 0.5; done
        "$@"; "$@"
    """
    variables = marked | {"MLFLOW_HTTP_REQUEST_TIMEOUT": 60}
    arguments = ("sync", study, f"tracking.uri=http://127.0.0.1:{port}")
    done = tsvha(*arguments, cwd=tmp_path, env=variables, command=offline(script, *COMMAND))
    assert "uploaded 3 runs" in done.stdout and "up to date" in done.stdout
    assert list(tmp_path.glob("mlartifacts/**/report.html"))


@pytest.mark.slow
def test_the_stores_own_older_database_is_backed_up_and_upgraded(sync, store, old_database):
    root = (store.root / "mlartifacts").as_uri()
    execute(old_database, f"UPDATE experiments SET artifact_location = '{root}/0'")
    shutil.copyfile(old_database, store.root / "mlflow.db")
    (store.root / "mlflow-version.txt").write_text("2.22.1")
    assert sync().count("uploaded") == 2
    assert tracked.studies(store.root.parent)[-1].parent.info.run_name == "theirs"
    with closing(sqlite3.connect(store.root / "mlflow-2.22.1.db.backup")) as backup:
        assert backup.execute("SELECT name FROM runs").fetchall() == [("theirs",)]


@pytest.mark.slow
def test_postgresql_is_created_if_empty_and_else_left_as_it_is(sync, store, postgres):
    study = store.records()[0].id
    postgres.run("createdb", "direct")
    with pytest.raises(RunError, match="only through an MLflow server"):
        sync(study, f"tracking.uri={postgres.uri('direct', 'postgresql')}")
    assert tracked.studies(postgres.uri("direct"))[0].statuses == {"FINISHED"}
    assert not [line for line in postgres.dump("direct") if os.getcwd() in line]

    for number, (found, change) in enumerate(CHANGES.items()):
        name = f"copy{number}"
        postgres.run("psql", "postgres", "-c", DISCONNECT)
        postgres.run("createdb", "--template=direct", name)
        postgres.run("psql", name, "-c", change.partition(";")[0])
        before = postgres.dump(name)
        with pytest.raises(RunError, match=found):
            sync(study, f"tracking.uri={postgres.uri(name)}")
        assert postgres.dump(name) == before
