"""Finished blocks of runs, kept under their cell's key."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tsvha.store.container import Damaged, read_container, write_container
from tsvha_core import Runs

_BLOCK_NAME = re.compile(r"(\d+)-(\d+)\.block")
_PER_RUN = ("regret", "wrong", "pulls", "locked")


class Incomplete(Exception):
    """Some of the runs are in no sound block. Damaged blocks have been removed."""

    def __init__(self, damaged: list[Damaged]) -> None:
        super().__init__("some runs are missing from the store")
        self.damaged = damaged


@dataclass(frozen=True)
class Blocks:
    folder: Path

    def write(self, key: str, span: range, runs: Runs) -> None:
        file = self._file(key, span)
        file.parent.mkdir(parents=True, exist_ok=True)
        write_container(file, _header(key, span), runs._asdict())

    def gaps(self, key: str, count: int) -> list[range]:
        """The runs below `count` that no block covers."""
        return [needed for needed, span in self._cover(key, count) if span is None]

    def load(self, key: str, count: int) -> Runs:
        """The first `count` runs, whatever the sizes of the blocks that hold them."""
        whole: dict[str, np.ndarray] = {}
        damaged, is_complete = [], True
        for needed, span in self._cover(key, count):
            try:
                if span is not None:
                    _copy_into(whole, count, self._read(key, span), span, needed)
                    continue
            except Damaged as error:
                error.file.unlink(missing_ok=True)
                damaged.append(error)
            except FileNotFoundError:
                pass  # Another launch has just removed it.
            is_complete = False
        if not is_complete:
            raise Incomplete(damaged)
        return Runs(**whole)

    def _read(self, key: str, span: range) -> dict[str, np.ndarray]:
        file = self._file(key, span)
        header, arrays = read_container(file)
        if not _header(key, span).items() <= header.items():
            raise Damaged(file, "it holds other runs than its name says")
        return arrays

    def _cover(self, key: str, count: int) -> Iterator[tuple[range, range | None]]:
        """Consecutive stretches of runs, each with the block that holds it, if one does."""
        names = (_BLOCK_NAME.fullmatch(file.name) for file in (self.folder / key).glob("*.block"))
        reached = 0
        for start, stop in sorted((int(name[1]), int(name[2])) for name in names if name):
            if start >= count or reached == count:
                break
            if start > reached:
                yield range(reached, start), None
                reached = start
            if stop > reached:
                yield range(reached, min(stop, count)), range(start, stop)
                reached = min(stop, count)
        if reached < count:
            yield range(reached, count), None

    def _file(self, key: str, span: range) -> Path:
        return self.folder / key / f"{span.start}-{span.stop}.block"


def _header(key: str, span: range) -> dict[str, object]:
    return {"key": key, "start": span.start, "stop": span.stop}


def _copy_into(
    whole: dict[str, np.ndarray], count: int, block: dict[str, np.ndarray], span: range, part: range
) -> None:
    if not whole:
        whole["steps"] = block["steps"]
        for name in _PER_RUN:
            whole[name] = np.empty((count, *block[name].shape[1:]), block[name].dtype)
    inside = slice(part.start - span.start, part.stop - span.start)
    for name in _PER_RUN:
        whole[name][part.start : part.stop] = block[name][inside]
