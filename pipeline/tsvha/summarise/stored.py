"""A summary is stored beside its blocks, and used again while they and our code stay the same."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import scipy

from tsvha.errors import UserError
from tsvha.store import blocks, cell_result
from tsvha.store.cell_result import CellResult, read_result
from tsvha.summarise import reduction
from tsvha_core import stats

_CODE = hashlib.sha256(
    f"{np.__version__} {scipy.__version__}".encode()
    + b"".join(
        Path(str(module.__file__)).read_bytes()
        for module in (blocks, cell_result, reduction, stats)
    )
).digest()


def new_summary(stored: blocks.StoredRuns, first_fresh: int = 0) -> CellResult:
    runs, reward, checksums, cpus = stored.load()
    summary = reduction.summarise_runs(runs, first_fresh)
    summary = reduction.with_reward(summary, reward, first_fresh)
    return replace(summary, source=_source(stored, first_fresh, checksums), cpus=cpus)


def stored_summary(
    file: Path, stored: blocks.StoredRuns, first_fresh: int = 0
) -> CellResult | None:
    """None unless it is sound, and so are the blocks: a later study may need them."""
    try:
        summary = read_result(file)
        is_current = summary.source == _source(stored, first_fresh, stored.checksums())
        return summary if is_current else None
    except (FileNotFoundError, UserError):
        return None


def _source(stored: blocks.StoredRuns, first_fresh: int, checksums: list[bytes]) -> str:
    names = " ".join(piece.file.name for piece in stored.pieces)
    runs = f"{stored.key} {first_fresh} {stored.count} {names}".encode()
    return hashlib.sha256(b"".join([_CODE, runs, *checksums])).hexdigest()
