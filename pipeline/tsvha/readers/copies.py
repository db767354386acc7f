"""Find the copies of a data set in a folder, by what they hold and whatever they are called."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from tsvha.errors import UserError
from tsvha.readers.cells import printable

_SUFFIXES = (".csv", ".tsv", ".npy")
_START_BYTES = 4096


class MissingDataset(UserError):
    """The folder holds no copy of a data set."""

    @classmethod
    def of(cls, name: str, data_dir: Path) -> "MissingDataset":
        return cls(
            f"The {name} data set is not in {printable(str(data_dir))}. Run `tsvha fetch-data` to "
            "download it, or set data_dir to a folder that holds a copy."
        )


def default_data_dir() -> Path:
    if folder := os.environ.get("TSVHA_DATA_DIR"):
        return Path(os.path.expanduser(folder))
    import platformdirs

    return platformdirs.user_cache_path("tsvha") / "data"


def find_copies(data_dir: Path, words: Sequence[bytes], published: Sequence[str]) -> Iterator[Path]:
    """Files in the folder or a subfolder that open with all these words, in any spelling.

    A file with a published name counts too, so that damage to it is reported.
    """
    folder = Path(os.path.expanduser(data_dir))
    for pattern in ("*", "*/*"):
        for path in sorted(folder.glob(pattern)):
            if path.suffix.lower() in _SUFFIXES and os.path.isfile(path):
                start = _letters_at_start(path)
                if path.name in published or all(word in start for word in words):
                    yield path


def _letters_at_start(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return re.sub(rb"[^a-z0-9]", b"", file.read(_START_BYTES).lower())
    return b""
