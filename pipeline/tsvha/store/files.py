"""Atomic writes and locks, which let several launches share one folder."""

import errno
import fcntl
import json
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tsvha.errors import UserError

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP)


def write_atomically(file: Path, content: bytes) -> None:
    """A reader, or a crash, finds the old file or the new one, and never a part."""
    partial = file.with_name(f".{file.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(file)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(file)) from None
    finally:
        partial.unlink(missing_ok=True)


def write_json(file: Path, content: Any) -> None:
    write_atomically(file, json.dumps(content, indent=1).encode())


def read_json(file: Path) -> Any:
    return json.loads(file.read_bytes())


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a file or a folder. The system frees it if the holder dies."""
    flags = os.O_RDONLY if path.is_dir() else os.O_RDWR | os.O_CREAT
    descriptor = os.open(path, flags, 0o666)
    try:
        _flock(descriptor, fcntl.LOCK_EX, path)
        yield
    finally:
        os.close(descriptor)


def is_locked(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            _flock(stream.fileno(), fcntl.LOCK_SH | fcntl.LOCK_NB, file)
    except FileNotFoundError:
        return False
    except BlockingIOError:
        return True
    return False


def try_writing(folder: Path) -> None:
    """Raises unless a file there can be made and locked. It leaves none."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        _flock(probe.fileno(), fcntl.LOCK_EX, folder)


def _flock(descriptor: int, operation: int, path: Path) -> None:
    try:
        fcntl.flock(descriptor, operation)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        raise UserError(
            f"{path}: its file system has no flock locks ({error.strerror}), which tsvha needs. "
            "Use a folder on another disk: store=DIR moves the store, output=DIR the results, and "
            "TMPDIR temporary files. Or mount it with locks, such as -o flock on Lustre."
        ) from None
