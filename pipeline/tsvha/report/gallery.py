"""Save a report's figures under names of their own, for the folder and for the page."""

import base64
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from tsvha.plan.study import Study
from tsvha.report import canvas
from tsvha.report.painters import Order, Painters

# A painter takes as long to start as a few figures take to draw.
_FIGURES_PER_PAINTER = 6
_MOST_PAINTERS = 7


class Exhibit(NamedTuple):
    stem: str
    caption: str
    # The picture, or the file in which it will be once its gallery has finished.
    png: bytes | Path
    # What the paper says of it.
    paper: str | None = None

    @property
    def image(self) -> str:
        content = self.png.read_bytes() if isinstance(self.png, Path) else self.png
        return base64.b64encode(content).decode()


@contextmanager
def open_gallery(folder: Path, study: Study, cpus: int) -> Iterator["Gallery"]:
    folder.mkdir()
    expected = 2 * len({cell.title for cell in study.cells})
    count = min(cpus - 1, expected // _FIGURES_PER_PAINTER, _MOST_PAINTERS)
    with closing(Painters(count)) as painters, canvas.drawing():
        yield Gallery(folder, painters)


class Gallery:
    def __init__(self, folder: Path, painters: Painters) -> None:
        self._folder = folder
        self._painters = painters
        self.stems: list[str] = []

    def add(
        self, drawing: canvas.Drawing, name: str, caption: str, paper: str | None = None
    ) -> Exhibit:
        stem = self._free_stem(name)
        self.stems.append(stem)
        self._painters.add(Order(drawing, self._folder / stem))
        return Exhibit(stem, caption, self._folder / f"{stem}.png", paper)

    def finish(self) -> None:
        self._painters.finish()

    def _free_stem(self, name: str) -> str:
        """Two experiments may both declare a fig1a, and some disks ignore letter case."""
        safe = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:100].strip("-")
        taken = {stem.lower() for stem in self.stems}
        choices = (f"{safe}-{copy}" if copy > 1 else safe for copy in range(1, len(taken) + 2))
        return next(stem for stem in choices if stem.lower() not in taken)
