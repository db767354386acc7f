import csv
import string

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsvha import terminal
from tsvha.redaction import redacted, without_credentials
from tsvha.summarise.csv_file import write_csv


@given(st.text(string.ascii_letters + string.digits + string.punctuation, min_size=1))
def test_any_password_in_a_uri_is_hidden(password):
    uri = f"https://user:{password}@host:5000/path"
    assert redacted(f"tracking.uri={uri}") == "tracking.uri=https://***@host:5000/path"
    assert without_credentials(uri) == "https://host:5000/path"


def test_tokens_in_a_query_or_the_environment_are_hidden(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", "made-up-token")
    assert redacted("http://h/?a=1&access_token=abc&b=2") == "http://h/?a=1&access_token=***&b=2"
    assert redacted("refused made-up-token") == "refused ***"


def test_a_path_is_not_mistaken_for_a_password():
    assert redacted("sqlite:////data/v@2/mlflow.db") == "sqlite:////data/v@2/mlflow.db"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_a_formula_stays_text_in_csv_and_a_number_stays_a_number(tmp_path, text):
    write_csv(tmp_path / "a.csv", "abc", [{"a": text, "b": -1.5, "c": float("nan")}])
    with (tmp_path / "a.csv").open(newline="") as stream:
        assert list(csv.reader(stream))[1] == ["'" + text, "-1.5", ""]


def test_text_cannot_steer_the_terminal(capsys):
    terminal.say("arm \x1b[2J")
    assert "\x1b" not in capsys.readouterr().out
