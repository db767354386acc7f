"""Connect to MLflow, embedded or remote, with no telemetry and no long waits."""

import logging
import math
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tsvha.config.tracking import is_database
from tsvha.processes import OFFLINE, temporary_variables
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
_TIMEOUT = "MLFLOW_HTTP_REQUEST_TIMEOUT"
_REQUEST_SECONDS = "8"
# In bytes a second. An upload that is any slower counts as stuck.
_SLOWEST_UPLOAD = 2_000
_LONGEST_DRAIN_SECONDS = 120


class _RetryingClient:
    """An MlflowClient whose methods are retried. `made_already` is asked before a retry."""

    def __init__(self, client: Any, retries: Retries, is_own: bool) -> None:
        self._client, self._retries = client, retries
        self._guard = embedded.naming_damage if is_own else nullcontext
        self._timeout = int(os.environ[_TIMEOUT])

    def __getattr__(self, name: str) -> Callable[..., Any]:
        def call(*arguments: Any, made_already: Any = None, **named: Any) -> Any:
            request = partial(getattr(self._client, name), *arguments, **named)
            again = made_already and (lambda: made_already(self._client) or request())
            with self._guard():
                return self._retries.call(request, again, self._timeout)

        return call

    def log_artifact(self, run_id: str, file: Path, folder: str | None) -> None:
        """The last bytes wait in the network's buffers, which looks like a silent server."""
        sending = file.stat().st_size // _SLOWEST_UPLOAD
        timeout = self._timeout + min(sending, _LONGEST_DRAIN_SECONDS)
        request = partial(self._client.log_artifact, run_id, str(file), folder)
        with temporary_variables({_TIMEOUT: str(timeout)}), self._guard():
            self._retries.call(request, None, self._timeout + sending)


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
    os.environ.setdefault(_TIMEOUT, _REQUEST_SECONDS)
    import mlflow  # noqa: F401

    # Its log lines may quote a URI with its password.
    logging.disable(logging.ERROR)


def connect(
    store: Store, uri: str | None, retries: Retries | None = None, most_checked: float = math.inf
) -> Connection:
    import_mlflow()
    from mlflow import MlflowClient

    uri = None if embedded.is_own(store, uri) else uri
    lock = store.mlflow.lock if not uri or uri.startswith("sqlite") else None
    location: str | None
    try:
        if not uri:
            address = embedded.prepare(store, most_checked)
            location = (store.mlflow.artifacts / "runs").as_uri()
        elif is_database(uri):
            with locked(store.mlflow.lock):
                address, location = database.open_shared(uri)
        else:
            address, location = uri, None
        # Or else MLFLOW_REGISTRY_URI would name a database that nothing has looked at.
        plain = MlflowClient(address, registry_uri=address)
        client = _RetryingClient(plain, retries or Retries(), is_own=not uri)
    except Unavailable:
        raise
    except Exception as error:
        raise Unavailable(reason(error)) from None
    return Connection(client, uri, location, lock)
