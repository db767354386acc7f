"""Read a file's bytes once, so that the bytes hashed are the bytes parsed."""

import stat
from pathlib import Path

from tsvha.arms.cells import printable
from tsvha.arms.table import MAX_FILE_MB
from tsvha.errors import UserError

MAX_FILE_BYTES = MAX_FILE_MB * 1_000_000


def file_error(path: Path, problem: object) -> UserError:
    return UserError(f"{printable(str(path))}: {problem}")


def read_file(path: Path) -> bytes:
    try:
        # Look before opening: opening a pipe would wait for a writer.
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            kind = "a folder" if stat.S_ISDIR(mode) else "a pipe or a device"
            raise file_error(path, f"this is {kind}. A saved file is needed.")
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise file_error(path, "there is no such file. Check env.path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise file_error(path, f"the file cannot be read ({reason}).") from None
    if len(content) > MAX_FILE_BYTES:
        raise file_error(
            path,
            f"the file is over the limit of {MAX_FILE_MB} MB. "
            "Keep one row for each arm, and only the columns that describe the arms.",
        )
    return content
