"""What tracking needs of MLflow beyond its public names, and what it does without them."""

import http.client
import sys

import pytest

from tests.pipeline.track.servers import Refusal, proxy
from tsvha.errors import RunError
from tsvha.track.backoff import Retries
from tsvha.track.reasons import Unavailable


def test_a_refusal_is_heard_even_if_the_error_keeps_nothing_of_it():
    def status():
        connection = http.client.HTTPConnection(url.removeprefix("http://"))
        connection.request("GET", "/")
        with connection.getresponse() as response:
            return response.status

    def request():
        raise RuntimeError(f"failed with {status()}")

    receive = http.client.HTTPConnection.getresponse
    refusals = iter([Refusal(503), Refusal(429, "3600")])
    with (
        proxy(None, lambda *_: next(refusals)) as (url, seen),
        pytest.raises(Unavailable, match="asks to wait"),
    ):
        Retries().call(request, None, 1)
    assert len(seen) == 2
    assert http.client.HTTPConnection.getresponse is receive


def test_an_mlflow_without_a_part_says_what_to_install(team_database, sync, monkeypatch):
    before = team_database.read_bytes()
    monkeypatch.setitem(sys.modules, "mlflow.store.db.base_sql_model", None)
    with pytest.raises(RunError, match=r"base_sql_model .* pip install 'mlflow==3\.18\.\*'"):
        sync(f"tracking.uri=sqlite:///{team_database}")
    assert team_database.read_bytes() == before
