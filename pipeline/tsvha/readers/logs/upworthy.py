"""The Upworthy Research Archive's headline tests, as an archive of logs."""

import hashlib
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tsvha.readers.copies import MissingDataset, find_copies
from tsvha.readers.fetch import CLICKS_FILE, IMPRESSIONS_FILE, SHA256
from tsvha.readers.logs.log import Log
from tsvha.readers.user_file import file_error, read_file

CREDIT = (
    "The Upworthy Research Archive is by Matias, Munger, Aubin Le Quere and Ebersole (2021), "
    "under CC BY 4.0. This is its exploratory part, as extracted in ains-arch/upworthy-hierarchy."
)
_SLOTS = 14
_HEADER = "".join(map(str, range(_SLOTS))).encode()


def load_upworthy(data_dir: Path) -> Log:
    impressions, clicks = (_matrix(name, data_dir) for name in (IMPRESSIONS_FILE, CLICKS_FILE))
    used = impressions > 0
    understood = (
        f"{len(used):,} headline tests with {used.sum():,} arms; {impressions.sum():,.0f} "
        f"impressions, of which {clicks.sum() / impressions.sum():.2%} were clicked.\n{CREDIT}"
    )
    sizes = impressions[used].astype(np.int64)
    return Log((), used.sum(axis=1), sizes, clicks[used], None, understood)


def _matrix(name: str, data_dir: Path) -> NDArray[np.float64]:
    """The two files have one header, so only their hashes tell them apart."""
    copies = list(find_copies(data_dir, [_HEADER], [name]))
    for path in copies:
        # Git on Windows may have changed the line ends.
        content = read_file(path)
        if SHA256[name] in (
            hashlib.sha256(c).hexdigest() for c in (content, content.replace(b"\r", b""))
        ):
            rows = content.decode().splitlines()[1:]
            return np.loadtxt(rows, delimiter=",", usecols=range(1, _SLOTS + 1))
    for path in (path for path in copies if path.name == name):
        raise file_error(
            path,
            "its SHA-256 is not the published file's. "
            "Move it out of data_dir, then run `tsvha fetch-data`.",
        )
    raise MissingDataset.of("upworthy", data_dir)
