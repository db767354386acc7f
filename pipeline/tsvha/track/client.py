"""Connect to MLflow, embedded or remote, with no telemetry and no long waits."""

import logging
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tsvha.processes import OFFLINE
from tsvha.redaction import redacted
from tsvha.store.files import locked
from tsvha.store.store import Store
from tsvha.track import embedded

# A retried request can create a run twice, so the upload as a whole is retried instead.
_NO_RETRIES = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_ENABLE_ASYNC_LOGGING": "false"}
_REQUEST_SECONDS = "8"


@dataclass(frozen=True)
class Connection:
    client: Any
    # Where artifacts go, unless a server decides that.
    artifact_root: Path | None
    write_lock: Path | None

    def writing(self) -> AbstractContextManager[None]:
        """SQLite takes one writer at a time, and gives up on those that wait too long."""
        return locked(self.write_lock) if self.write_lock else nullcontext()

    def runs(self, experiment_ids: list[str], condition: str) -> Iterator[Any]:
        """Deleted runs too, and every page of them."""
        from mlflow.entities import ViewType

        token = None
        while True:
            page = self.client.search_runs(
                experiment_ids, condition, ViewType.ALL, max_results=500, page_token=token
            )
            yield from page
            if not (token := page.token):
                return


def connect(store: Store, uri: str | None) -> Connection:
    os.environ.update(OFFLINE | _NO_RETRIES | {"MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true"})
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", _REQUEST_SECONDS)
    from mlflow import MlflowClient

    # Its log lines may quote a URI with its password.
    logging.disable(logging.ERROR)
    uri = uri or embedded.prepare(store)
    if uri.startswith("sqlite"):
        # Opening a new database creates it, and MLflow takes no lock for that.
        with locked(lock := embedded.lock(store)):
            return Connection(MlflowClient(uri), embedded.artifact_root(store), lock)
    is_server = uri.startswith(("http", "databricks"))
    return Connection(MlflowClient(uri), None if is_server else embedded.artifact_root(store), None)


def reason(error: BaseException) -> str:
    """The innermost cause, which is the readable one."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    return redacted(str(error) or type(error).__name__).splitlines()[0][:300].rstrip(".") + "."
