"""Errors that the command prints as a message, with no traceback."""

import difflib
import errno
from collections.abc import Iterable
from pathlib import Path


class UserError(Exception):
    """Something that the user can put right. The message names the key, file or row."""

    def __init__(self, *args: object, key: str = "") -> None:
        super().__init__(*args)
        # The config key at fault, if it is one.
        self.key = key


class Damaged(UserError):
    def __init__(self, file: Path, reason: str) -> None:
        # Both as arguments, so that it survives the trip from a worker.
        super().__init__(file, reason)
        self.file, self.reason = file, reason

    def __str__(self) -> str:
        return f"{self.file} is damaged: {self.reason}."


class RunError(Exception):
    """The input was fine, but the work failed. `details` go to a file, not to the terminal."""

    def __init__(self, message: str, details: str = "") -> None:
        super().__init__(message)
        self.details = details


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        place = f"{error.filename}: " if error.filename else ""
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        advice = " The disk is full: free some space. tsvha store shows what can be pruned."
        return f"{place}{error.strerror}.{advice * is_full}"
    is_ours = isinstance(error, UserError | RunError | OSError)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def suggestion(typed: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near."""
    nearest = difflib.get_close_matches(typed, list(known), n=1)
    return f" Did you mean {nearest[0]}?" if nearest else ""
