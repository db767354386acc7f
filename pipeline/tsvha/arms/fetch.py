"""Download the data sets. Only bytes with the published hash reach the disk."""

import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path

from tsvha.arms.cells import printable, quoted
from tsvha.arms.files import file_error, read_file
from tsvha.errors import UserError
from tsvha.store.files import write_atomically

DEFAULT_BASE_URL = (
    "https://raw.githubusercontent.com/vidits-kth/LinConTS/"
    "8429ad6b74884e81fc73da366f23c909f7248b1f/datasets"
)
EDX_FILE = "edX-Course.csv"
COUPON_FILE = "coupon_purchase.npy"
SHA256 = {
    EDX_FILE: "d0fe00f3565cb9aa4a500e06bfd92cddd95733d713395d0b01acd799f1984550",
    COUPON_FILE: "e1de9d5dc15a6bb0c40bd37a76bf48dac727c8091616d9c986fcf4ebab6add91",
}
MAX_DOWNLOAD_BYTES = 1_000_000  # The larger file has 50 kB.
SILENCE_SECONDS = 20.0
DOWNLOAD_SECONDS = 120.0


def fetch_datasets(
    data_dir: Path, base_url: str = DEFAULT_BASE_URL, say: Callable[[str], None] = print
) -> None:
    """Put both files in `data_dir`. `base_url` is the address of the folder that holds them."""
    if not base_url.lower().startswith(("https://", "http://")):
        raise UserError(f"--from needs an https:// or http:// address, not {quoted(base_url)}.")
    data_dir = Path(os.path.expanduser(data_dir))
    problems = []
    for name, digest in SHA256.items():
        try:
            say(_fetch(f"{base_url.rstrip('/')}/{name}", digest, data_dir / name))
        except UserError as error:  # One file's trouble does not hold back the other.
            problems.append(str(error))
    if problems:
        raise UserError("\n".join(dict.fromkeys(problems)))


def _fetch(url: str, digest: str, path: Path) -> str:
    if os.path.lexists(path):
        if hashlib.sha256(read_file(path)).hexdigest() != digest:
            raise file_error(
                path,
                "this differs from the published file, and was left as it is. "
                "Move it away, or choose another data_dir.",
            )
        return f"{path} is already there, and its SHA-256 matches."
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        content = _download(url)
        if hashlib.sha256(content).hexdigest() != digest:
            raise _download_error(url, "its SHA-256 is not the published file's")
        write_atomically(path, content)
    except OSError as error:
        raise file_error(
            path.parent, f"cannot write here ({error.strerror}). Choose another data_dir."
        ) from None
    return f"Saved {path} ({len(content):,} bytes, SHA-256 checked)."


def _download(url: str) -> bytes:
    import http.client
    import urllib.error
    import urllib.request

    deadline = time.monotonic() + DOWNLOAD_SECONDS
    content = b""
    try:
        with urllib.request.urlopen(url, timeout=SILENCE_SECONDS) as response:
            while chunk := response.read1(65_536):
                content += chunk
                if len(content) > MAX_DOWNLOAD_BYTES:
                    raise _download_error(url, "it is far larger than the published file")
                if time.monotonic() > deadline:
                    raise _download_error(url, f"it took over {DOWNLOAD_SECONDS:g} seconds")
    except (OSError, ValueError, http.client.HTTPException) as error:
        reason = error.reason if type(error) is urllib.error.URLError else error
        raise _download_error(url, str(reason)) from None
    return content


def _download_error(url: str, reason: str) -> UserError:
    return UserError(
        printable(f"Could not fetch {url}: {reason}. ")
        + "Try again, name a mirror with --from URL, or put the file in data_dir yourself."
    )
