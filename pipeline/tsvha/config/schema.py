"""Typed schemas of the keys that are not an environment's, a policy's or a combiner's."""

from pathlib import Path
from typing import Literal

from tsvha.config import limits
from tsvha.config.fields import Flag, Number, Schema, Text, Whole, allowing, between
from tsvha.config.tracking import TrackingConfig


class CellConfig(Schema):
    """The top-level keys that may differ from cell to cell."""

    agents: Whole = between(1, limits.MAX_AGENTS)
    horizon: Whole = between(1, limits.MAX_HORIZON)
    runs: Whole = between(1, limits.MAX_RUNS)
    seed: Whole = between(0, limits.MAX_SEED)
    # "lazy" forces the fast path, for tests.
    sampler: Literal["auto", "literal", "lazy"] = allowing("auto or literal")
    precision: Number | None = allowing("a share above 0 and below 1, such as 0.01", gt=0, lt=1)
    max_runs: Whole = between(1, limits.MAX_RUNS)


class StudyConfig(Schema):
    scale: Number = allowing("a number above 0 and at most 10,000", gt=0, le=10_000)
    bounds: Flag
    store: Text | None = allowing("a folder")
    output: Text | None = allowing("a folder")
    data_dir: Text | None = allowing("a folder")


class ExecutorConfig(Schema):
    kind: Literal["ray", "inline"] = allowing("ray or inline")
    address: Text | None = allowing("a Ray address, such as 10.0.0.5:6379", default=None)
    cpus: Whole | None = between(1, limits.MAX_CPUS, default=None)
    block_runs: Whole | None = between(1, limits.MAX_RUNS, default=None)


class Settings(Schema):
    """How a study is run and where it goes. None of it changes a number."""

    store: Path
    output: Path | None
    executor: ExecutorConfig
    tracking: TrackingConfig
