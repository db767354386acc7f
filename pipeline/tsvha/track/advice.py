"""The commands that messages about MLflow offer."""

import shlex

from tsvha.paths import store_folder
from tsvha.store.store import Store
from tsvha.track.embedded import own_uri


def command(words: str, store: Store) -> str:
    is_default = store.root == store_folder(None)
    return f"tsvha {words}" + ("" if is_default else f" store={shlex.quote(str(store.root))}")


def elsewhere(store: Store, uri: str | None, study_id: str) -> str:
    """The ways on from a database that was left alone."""
    sync = command(f"sync {study_id}", store)
    ways = {"Upload through an MLflow server, which may be an older one": "http://HOST:5000"}
    if uri:
        ways["or to the store's own database"] = shlex.quote(own_uri(store))
    return "\n".join(f"{words}:\n  {sync} tracking.uri={target}" for words, target in ways.items())
