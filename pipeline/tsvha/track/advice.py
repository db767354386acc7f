"""What messages about MLflow say of where it is, and of the ways on."""

import shlex
from itertools import count

from tsvha.store.store import Store
from tsvha.track.embedded import is_own, own_uri


def place(store: Store, uri: str | None) -> str:
    return f"MLflow ({uri or store.mlflow.database})"


def elsewhere(store: Store, uri: str | None, study_id: str) -> str:
    """The ways on from a database that was left alone."""
    if is_own(store, uri):
        return rebuilding(store)
    sync = store.command(f"sync {study_id}")
    ways = {
        "Upload through an MLflow server, which may be an older one": "http://HOST:5000",
        "or to the store's own database": shlex.quote(own_uri(store)),
    }
    return "\n".join(f"{words}:\n  {sync} tracking.uri={target}" for words, target in ways.items())


def rebuilding(store: Store) -> str:
    file = store.mlflow.database
    names = (file.with_name(f"mlflow-old{number}.db.backup") for number in count(1))
    move = shlex.join(["mv", str(file), str(next(name for name in names if not name.exists()))])
    return (
        "sync can rebuild it from the store, but for what you added in MLflow yourself. "
        f"Move it aside first:\n  {move}\n  {store.command('sync')}"
    )
