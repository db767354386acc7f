"""What a study keeps of each finished cell. It outlives the blocks and the code that made it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tsvha.store.container import pack, unpack
from tsvha.store.files import write_atomically

_HEADER = ("statistics", "digest", "source", "cpus")
_ARRAYS = ("regret", "wrong", "locked", "pull_share", "reward")


@dataclass(frozen=True)
class CellResult:
    # The cell's columns of summary.csv. What cannot be known is None.
    statistics: dict[str, Any]
    # A hash of every run's numbers at every checkpoint.
    digest: str
    # The columns of curves.parquet, one value for each checkpoint.
    curve: dict[str, np.ndarray]
    # At the last step, one value for each run.
    regret: np.ndarray
    wrong: np.ndarray
    locked: np.ndarray
    # One value for each arm.
    pull_share: np.ndarray
    # A hash of the blocks and the code that it was made from.
    source: str | None = None
    # The types of CPU that simulated its runs, where its blocks say.
    cpus: list[str] = field(default_factory=list)
    # Each run's total reward. The first release did not keep it.
    reward: np.ndarray | None = None


def write_result(file: Path, result: CellResult) -> None:
    arrays = {name: values for name in _ARRAYS if (values := getattr(result, name)) is not None}
    arrays |= {f"curve.{name}": values for name, values in result.curve.items()}
    header = {name: getattr(result, name) for name in _HEADER}
    write_atomically(file, pack(header, arrays))


def read_result(file: Path) -> CellResult:
    header, arrays = unpack(file.read_bytes(), file)
    curve = {name.removeprefix("curve."): arrays[name] for name in arrays if name not in _ARRAYS}
    per_run: dict[str, Any] = {name: arrays[name] for name in _ARRAYS if name in arrays}
    known = {name: header[name] for name in _HEADER if name in header}
    return CellResult(**known, **per_run, curve=curve)
