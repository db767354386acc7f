"""The commands that messages offer."""

import shlex
from pathlib import Path

from tsvha.paths import store_folder


def command(words: str, root: Path) -> str:
    """As it must be typed to reach the store at `root`."""
    is_default = root == store_folder(None)
    return f"tsvha {words}" + ("" if is_default else f" store={shlex.quote(str(root))}")
