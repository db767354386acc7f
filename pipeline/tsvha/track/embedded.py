"""The store's own MLflow database: made whole or not at all, backed up, and safe to move."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from tsvha.paths import sqlite_uri
from tsvha.store.files import locked, write_atomically
from tsvha.store.store import Store

_ARTIFACT_COLUMNS = {"experiments": "artifact_location", "runs": "artifact_uri"}


def artifact_root(store: Store) -> Path:
    return store.root / "mlartifacts"


def lock(store: Store) -> Path:
    return store.root / "mlflow.lock"


def prepare(store: Store) -> str:
    """Make the database ready for this MLflow and this folder, and return its URI."""
    import mlflow

    database = store.root / "mlflow.db"
    last_opener = store.root / "mlflow-version.txt"
    with locked(lock(store)):
        version = last_opener.read_text().strip() if last_opener.exists() else "unknown"
        if not database.exists():
            _create(database, artifact_root(store))
        elif version != mlflow.__version__:
            _back_up(database, store.root / f"mlflow-{version}.db.backup")
            _upgrade(database)
        if version != mlflow.__version__:
            write_atomically(last_opener, mlflow.__version__.encode())
        relocate(database, artifact_root(store))
    return sqlite_uri(database)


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


def _create(database: Path, root: Path) -> None:
    """Elsewhere first: MLflow cannot open a database whose creation was cut short."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, "mlflow.db")
        SqlAlchemyStore(sqlite_uri(draft), root.as_uri()).engine.dispose()
        write_atomically(database, draft.read_bytes())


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
