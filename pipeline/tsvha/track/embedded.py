"""The store's own MLflow database: made whole or not at all, backed up, and safe to move."""

import re
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tsvha.paths import sqlite_uri
from tsvha.store.files import locked, write_atomically
from tsvha.store.store import Store
from tsvha.track.database import create_sqlite, is_older, read_contents, require_current
from tsvha.track.reasons import LeftAlone, causes
from tsvha.wording import shortened

_ARTIFACT_COLUMNS = {"experiments": "artifact_location", "runs": "artifact_uri"}
# ERROR is for a table or a column that is not there.
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def own_uri(store: Store) -> str:
    return sqlite_uri(store.mlflow.database)


def is_own(store: Store, uri: str | None) -> bool:
    return not uri or uri == own_uri(store)


@contextmanager
def naming_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        for cause in causes(error):
            # Text that cannot be decoded has no code. The low byte is the code's family.
            code = getattr(cause, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if isinstance(cause, sqlite3.DatabaseError) and code in _DAMAGE:
                raise _damaged(str(cause)) from None
        raise


def _damaged(fault: str) -> LeftAlone:
    return LeftAlone(f"the database is damaged ({shortened(fault, 80)}).")


def _check(database: Path) -> None:
    if not database.stat().st_size:
        raise _damaged("the file is empty")
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        try:
            (verdict,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
        except UnicodeDecodeError:
            # SQLite's own message quoted the damage.
            verdict = "malformed schema"
    if verdict != "ok":
        raise _damaged(verdict.splitlines()[-1])


def prepare(store: Store, most_checked: float) -> str:
    """Make the database ready for this MLflow and this folder, and return its URI.

    One of at most `most_checked` bytes is first read through for damage.
    """
    import mlflow

    database, uri, root = store.mlflow.database, own_uri(store), store.mlflow.artifacts
    last_opener = store.mlflow.last_version
    with locked(store.mlflow.lock), naming_damage():
        version = _version_in(last_opener) if last_opener.exists() else None
        if not database.exists():
            create_sqlite(database, root.as_uri())
            version = None
        elif database.stat().st_size <= most_checked:
            _check(database)
        contents = read_contents(uri)
        # The store may be a folder that had an mlflow.db already. Ours may have been moved.
        ours = f"/{root.name}/0" if version else f"{root.as_uri()}/0"
        if not contents.default_location.endswith(ours):
            raise LeftAlone(
                "the database was not made by tsvha, or is damaged. It was left untouched. "
                "If it is someone else's, name another store."
            )
        if version and version != mlflow.__version__:
            _back_up(database, store.mlflow.backup(version))
            if is_older(contents):
                _upgrade(database)
                contents = read_contents(uri)
        require_current(contents)
        if version != mlflow.__version__:
            write_atomically(last_opener, mlflow.__version__.encode())
        relocate(database, root)
    return uri


def _version_in(file: Path) -> str:
    """It goes into a backup's name."""
    text = file.read_text(errors="replace").strip()
    return text if re.fullmatch(r"[\w.+]{1,40}", text, re.ASCII) else "unknown"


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
