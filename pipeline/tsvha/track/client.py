"""Connect to MLflow, embedded or remote, with no telemetry and no long waits."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tsvha.config.tracking import is_database
from tsvha.processes import OFFLINE
from tsvha.store.files import locked
from tsvha.store.store import Store
from tsvha.track import database, embedded
from tsvha.track.backoff import Retries
from tsvha.track.reasons import Unavailable, reason

_SETTINGS = {
    # backoff.py says why.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_ENABLE_ASYNC_LOGGING": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
}
_REQUEST_SECONDS = "8"


class _RetryingClient:
    """An MlflowClient whose methods are retried. `made_already` is asked before a retry."""

    def __init__(self, client: Any, retries: Retries) -> None:
        self._client, self._retries = client, retries

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any, made_already: Any = None, **named: Any) -> Any:
            request = partial(getattr(self._client, name), *arguments, **named)
            again = made_already and (lambda: made_already(self._client) or request())
            return self._retries.call(request, again)

        return call


@dataclass(frozen=True)
class Connection:
    client: Any
    # None for the store's own database.
    uri: str | None
    # For a new experiment, unless a server decides that.
    artifact_location: str | None
    write_lock: Path | None

    def writing(self) -> AbstractContextManager[None]:
        """SQLite takes one writer at a time, and gives up on those that wait too long."""
        return locked(self.write_lock) if self.write_lock else nullcontext()

    def runs(self, experiment_id: str, condition: str) -> Iterator[Any]:
        """Deleted runs too, and every page of them."""
        from mlflow.entities import ViewType

        token = None
        while True:
            page = self.client.search_runs(
                [experiment_id], condition, ViewType.ALL, max_results=500, page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def create_run(self, experiment_id: str, condition: str, **fields: Any) -> Any:
        """A request that failed may have been carried out. `condition` finds the run if it was."""

        def find(client: Any) -> Any:
            return next(iter(client.search_runs([experiment_id], condition, max_results=1)), None)

        return self.client.create_run(experiment_id, **fields, made_already=find)


def import_mlflow() -> None:
    os.environ.update(OFFLINE | _SETTINGS)
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", _REQUEST_SECONDS)
    import mlflow  # noqa: F401

    # Its log lines may quote a URI with its password.
    logging.disable(logging.ERROR)


def connect(store: Store, uri: str | None, retries: Retries | None = None) -> Connection:
    import_mlflow()
    from mlflow import MlflowClient

    uri = None if uri == embedded.own_uri(store) else uri
    lock = embedded.lock(store) if not uri or uri.startswith("sqlite") else None
    location: str | None
    try:
        if not uri:
            address = embedded.prepare(store)
            location = (embedded.artifact_root(store) / "runs").as_uri()
        elif is_database(uri):
            with locked(embedded.lock(store)):
                address, location = database.open_shared(uri)
        else:
            address, location = uri, None
        # Or else MLFLOW_REGISTRY_URI would name a database that nothing has looked at.
        client = MlflowClient(address, registry_uri=address)
    except Unavailable:
        raise
    except Exception as error:
        raise Unavailable(reason(error)) from None
    return Connection(_RetryingClient(client, retries or Retries()), uri, location, lock)
