"""What messages about MLflow say of where it is, and of the ways on."""

import shlex
from itertools import count

from tsvha.store.advice import command
from tsvha.store.store import Store
from tsvha.track.embedded import database_file, is_own, own_uri


def place(store: Store, uri: str | None) -> str:
    return f"MLflow ({uri or database_file(store)})"


def elsewhere(store: Store, uri: str | None, study_id: str) -> str:
    """The ways on from a database that was left alone."""
    if is_own(store, uri):
        return rebuilding(store)
    sync = command(f"sync {study_id}", store.root)
    ways = {
        "Upload through an MLflow server, which may be an older one": "http://HOST:5000",
        "or to the store's own database": shlex.quote(own_uri(store)),
    }
    return "\n".join(f"{words}:\n  {sync} tracking.uri={target}" for words, target in ways.items())


def rebuilding(store: Store) -> str:
    file = database_file(store)
    names = (file.with_name(f"mlflow-old{number}.db.backup") for number in count(1))
    move = shlex.join(["mv", str(file), str(next(name for name in names if not name.exists()))])
    return (
        "sync can rebuild it from the store, but for what you added in MLflow yourself. "
        f"Move it aside first:\n  {move}\n  {command('sync', store.root)}"
    )
