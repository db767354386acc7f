"""What a study keeps of each finished cell. It outlives the blocks and the code that made it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tsvha.store.container import pack, unpack
from tsvha.store.files import write_atomically
from tsvha_core.metrics import Metric

_HEADER = ("statistics", "digest", "source", "cpus")
_CURVE = "curve."


@dataclass(frozen=True)
class CellResult:
    # The cell's columns of summary.csv. What cannot be known is None.
    statistics: dict[str, Any]
    # A hash of every run's numbers at every checkpoint.
    digest: str
    # The columns of curves.parquet, one value for each checkpoint.
    curve: dict[str, np.ndarray]
    # The columns of runs.parquet: each metric at the last step, one value for each run.
    finals: dict[str, np.ndarray]
    # One value for each arm.
    pull_share: np.ndarray
    # A hash of the blocks and the code that it was made from.
    source: str | None = None
    # The types of CPU that simulated its runs, where its blocks say.
    cpus: list[str] = field(default_factory=list)

    def of(self, metric: Metric) -> np.ndarray:
        return self.finals[metric.run_column]

    @property
    def nbytes(self) -> int:
        return sum(values.nbytes for values in self.finals.values())


def write_result(file: Path, result: CellResult) -> None:
    curve = {_CURVE + name: values for name, values in result.curve.items()}
    header = {name: getattr(result, name) for name in _HEADER}
    write_atomically(
        file, pack(header, {**result.finals, "pull_share": result.pull_share, **curve})
    )


def read_result(file: Path) -> CellResult:
    header, arrays = unpack(file.read_bytes(), file)
    curve = {n.removeprefix(_CURVE): arrays.pop(n) for n in list(arrays) if n.startswith(_CURVE)}
    known = {name: header[name] for name in _HEADER if name in header}
    return CellResult(**known, curve=curve, pull_share=arrays.pop("pull_share"), finals=arrays)
