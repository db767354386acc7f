"""Save a report's figures under names of their own, and keep a copy of each for the page."""

import base64
import re
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from tsvha.report import canvas


class Exhibit(NamedTuple):
    stem: str
    caption: str
    # The PNG file, in base 64.
    image: str
    # What the paper says of it.
    paper: str | None = None


def exhibit(png: bytes, stem: str, caption: str, paper: str | None = None) -> Exhibit:
    return Exhibit(stem, caption, base64.b64encode(png).decode(), paper)


class Gallery:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._folder = folder
        self.stems: list[str] = []

    def add(self, figure: Figure, name: str, caption: str, paper: str | None = None) -> Exhibit:
        stem = self._free_stem(name)
        self.stems.append(stem)
        files = canvas.render(figure, ("png", "pdf"))
        for kind, content in files.items():
            (self._folder / f"{stem}.{kind}").write_bytes(content)
        return exhibit(files["png"], stem, caption, paper)

    def _free_stem(self, name: str) -> str:
        """Two experiments may both declare a fig1a, and some disks ignore letter case."""
        safe = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:100].strip("-")
        taken = {stem.lower() for stem in self.stems}
        choices = (f"{safe}-{copy}" if copy > 1 else safe for copy in range(1, len(taken) + 2))
        return next(stem for stem in choices if stem.lower() not in taken)
