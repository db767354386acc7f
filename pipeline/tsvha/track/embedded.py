"""The store's own MLflow database: made whole or not at all, backed up, and safe to move."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from tsvha.paths import sqlite_uri
from tsvha.store.files import locked, write_atomically
from tsvha.store.store import Store
from tsvha.track.database import create_sqlite, is_older, read_contents, require_current
from tsvha.track.reasons import LeftAlone

_ARTIFACT_COLUMNS = {"experiments": "artifact_location", "runs": "artifact_uri"}


def artifact_root(store: Store) -> Path:
    return store.root / "mlartifacts"


def lock(store: Store) -> Path:
    return store.root / "mlflow.lock"


def own_uri(store: Store) -> str:
    return sqlite_uri(store.root / "mlflow.db")


def prepare(store: Store) -> str:
    """Make the database ready for this MLflow and this folder, and return its URI."""
    import mlflow

    database, uri, root = store.root / "mlflow.db", own_uri(store), artifact_root(store)
    last_opener = store.root / "mlflow-version.txt"
    with locked(lock(store)):
        version = last_opener.read_text().strip() if last_opener.exists() else None
        if not database.exists():
            create_sqlite(database, root.as_uri())
            version = None
        contents = read_contents(uri)
        # The store may be a folder that had an mlflow.db already. Ours may have been moved.
        ours = f"/{root.name}/0" if version else f"{root.as_uri()}/0"
        if not contents.default_location.endswith(ours):
            raise LeftAlone(
                f"{database} was not made by tsvha. It was left untouched. "
                "Move it out of the store, or name another store."
            )
        if version and version != mlflow.__version__:
            _back_up(database, store.root / f"mlflow-{version}.db.backup")
            if is_older(contents):
                _upgrade(database)
                contents = read_contents(uri)
        require_current(contents)
        if version != mlflow.__version__:
            write_atomically(last_opener, mlflow.__version__.encode())
        relocate(database, root)
    return uri


def relocate(database: Path, root: Path) -> None:
    """MLflow stores artifact folders as absolute URIs. Experiment 0 tells the old root."""
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        query = "SELECT artifact_location FROM experiments WHERE experiment_id = 0"
        old, new = connection.execute(query).fetchone()[0].removesuffix("0"), root.as_uri() + "/"
        if old != new:
            for table, column in _ARTIFACT_COLUMNS.items():
                connection.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column}, 1, length(:old)) = :old",
                    {"old": old, "new": new},
                )


def _back_up(database: Path, backup: Path) -> None:
    if not backup.exists():
        partial = backup.with_suffix(".partial")
        with (
            closing(sqlite3.connect(database)) as source,
            closing(sqlite3.connect(partial)) as copy,
        ):
            source.backup(copy)
        shutil.move(partial, backup)


def _upgrade(database: Path) -> None:
    from mlflow.db import upgrade

    assert upgrade.callback
    upgrade.callback(sqlite_uri(database))
