import getpass
import string

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import write_files
from tsvha.config.tracking import is_recorded_as, resolve_tracking
from tsvha.errors import UserError
from tsvha.redaction import redacted, without_secrets

DEFAULTS = {"enabled": True, "uri": None, "experiment": None, "artifact_location": None}


@pytest.fixture
def recorded(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("TRACKING_URI", "EXPERIMENT_NAME", "EXPERIMENT_ID", "ALLOW_FILE_STORE"):
        monkeypatch.delenv(f"MLFLOW_{name}", raising=False)
    return lambda **keys: resolve_tracking(DEFAULTS | keys).recorded("paper")


def test_the_key_wins_over_the_environment_and_that_over_the_studys_name(recorded, monkeypatch):
    assert (recorded()["experiment"], recorded()["user"]) == ("paper", getpass.getuser())
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "7")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://team")
    assert recorded()["experiment_id"] == "7"
    assert recorded(experiment="mine")["experiment_id"] is None
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "/Users/team/bandits")
    assert recorded()["experiment"] == "/Users/team/bandits"
    assert recorded(experiment="mine")["experiment"] == "mine"


@pytest.mark.parametrize(
    ("variable", "default", "key", "uri", "is_used"),
    [
        (None, None, None, None, False),
        (None, "mlflow.db", None, "sqlite:///{}/mlflow.db", True),
        (None, "mlflow.db", "sqlite:///mlflow.db", "sqlite:///{}/mlflow.db", True),
        (None, "mlflow.db", "http://other", "http://other", False),
        (None, "mlruns/7/meta.yaml", None, None, False),
        (None, None, "http://other", "http://other", True),
        ("http://team", "mlflow.db", None, "http://team", True),
        ("http://team", None, "http://me:secret@team/", "http://team", True),
        ("http://team", None, "http://other", "http://other", False),
        ("file:./mlruns", None, None, None, False),
    ],
)
def test_an_id_is_used_only_in_the_mlflow_that_it_is_from(
    recorded, monkeypatch, tmp_path, capsys, variable, default, key, uri, is_used
):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "7")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", variable or "")
    write_files(tmp_path, {default: ""} if default else {})
    found = recorded(uri=key)
    assert found["uri"] == (uri and uri.format(tmp_path))
    assert found["experiment_id"] == ("7" if is_used else None)
    assert ("MLFLOW_EXPERIMENT_ID=7" in capsys.readouterr().err) != is_used


@pytest.mark.parametrize(
    "uri", ["file:./mlruns", "mlruns", "unknown://h", "sqlite:///:memory:", "me:hunter2@host:5000"]
)
def test_an_unusable_uri_in_the_environment_costs_a_warning(recorded, monkeypatch, capsys, uri):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    assert (recorded()["enabled"], recorded()["uri"]) == (True, None)
    warning = capsys.readouterr().err
    assert "MLFLOW_TRACKING_URI cannot be used" in warning and "hunter2" not in warning


@pytest.mark.parametrize(
    ("uri", "kept"),
    [
        ("postgresql://me:hunter2@h/db?sslmode=require", "postgresql://me@h/db?sslmode=require"),
        ("postgresql://h/db?user=me@corp&password=a@hunter2", "postgresql://h/db?user=me@corp"),
        ("postgresql:///db?sslpassword=hunter2&sslkey=/k.pem", "postgresql:///db?sslkey=/k.pem"),
        ("mssql+pyodbc://h/db?odbc_connect=PWD%3Dhunter2", "mssql+pyodbc://h/db"),
        ("https://hunter2@h/mlflow/", "https://h/mlflow"),
        ("databricks://profile", "databricks://profile"),
        ("sqlite:////v@2/a.db?timeout=30", "sqlite:////v@2/a.db?timeout=30"),
    ],
)
def test_a_stored_uri_loses_only_its_secrets(recorded, uri, kept):
    assert recorded(uri=uri)["uri"] == kept
    assert is_recorded_as(uri, kept)
    assert "hunter2" not in redacted(uri)


@given(st.text(string.ascii_letters + string.digits + string.punctuation))
def test_any_password_is_dropped_and_the_options_stay(password):
    uri = f"postgresql://me:{password}@host:5432/db?sslmode=require"
    assert without_secrets(uri) == "postgresql://me@host:5432/db?sslmode=require"


def test_a_uri_of_the_first_release_is_still_known():
    assert is_recorded_as("postgresql://me:pw@h/db?sslmode=require", "postgresql://h/db")
    assert not is_recorded_as("postgresql://me:pw@h/other", "postgresql://h/db")


def test_an_artifact_location_is_absolute_and_holds_no_secret(recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert recorded(artifact_location="a b")["artifact_location"] == f"{tmp_path.as_uri()}/a%20b"
    for kept in ("s3://bucket/tsvha/", "abfss://box@account.example/x", "mlflow-artifacts:/x"):
        assert recorded(artifact_location=kept)["artifact_location"] == kept
    with pytest.raises(UserError, match="artifact_location: must hold no password"):
        recorded(artifact_location="ftp://me:hunter2@host/files")


@pytest.mark.parametrize("uri", ["unknown://host", "./mlruns", "sqlite:///:memory:", "http://"])
def test_a_uri_that_cannot_hold_a_study_is_refused(recorded, uri):
    with pytest.raises(UserError, match=r"tracking\.uri"):
        recorded(uri=uri)
