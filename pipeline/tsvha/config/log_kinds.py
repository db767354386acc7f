"""The kinds of `env` that replay real rewards."""

from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import tsvha_core
from tsvha.config.env_source import Source
from tsvha.readers import LogOptions, PoolOptions, logs
from tsvha_core.validation import Refusal


@dataclass(frozen=True)
class Replayed(Source):
    arms: int | None = None
    half: int | None = None
    prior_mean: float | None = None
    prior_sd: float | None = None

    def __post_init__(self) -> None:
        if self.arms is not None and self.arms < 2:
            raise Refusal("arms", "must be a whole number from 2")
        if self.half not in (None, 1, 2):
            raise Refusal("half", "must be 1 or 2")

    @property
    def file(self) -> Self:
        """The same for all that read one file in one way."""
        return replace(self, **{field.name: None for field in fields(Replayed)})

    def select(self, log: logs.Log, horizon: int | None) -> logs.Log:
        if log.is_archive:
            return logs.select_tests(log, self.arms, self.half, horizon)
        if self.half:
            raise Refusal("half", "is only for an archive of tests, which env.test_column makes")
        if self.arms not in (None, len(log.names)):
            raise Refusal("arms", f"must be {len(log.names)}, as the log has it, or left out")
        return log

    def environment(self, table: logs.Log) -> tsvha_core.Environment:
        shape = (len(table.arms_per_test), -1) if table.is_archive else (-1,)
        return tsvha_core.Replay(
            table.sizes.reshape(shape),
            table.totals.reshape(shape) if table.rewards is None else None,
            table.rewards,
            prior_mean=self.prior_mean,
            prior_sd=self.prior_sd,
            sd=getattr(self, "sd", None),
        )


@dataclass(frozen=True)
class Upworthy(Replayed):
    heading = "Upworthy"

    def read(self, data_dir: Path) -> logs.Log:
        return logs.load_upworthy(data_dir)


@dataclass(frozen=True)
class LogFile(PoolOptions, Replayed):
    path: str = ""
    name_column: str | None = None
    successes_column: str | None = None
    trials_column: str | None = None
    test_column: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    sd: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.path:
            raise Refusal("path", "must be a CSV, TSV, xlsx or Parquet file")

    @property
    def heading(self) -> str:
        return Path(self.path).name

    def read(self, data_dir: Path) -> logs.Log:
        options = {key: value for key, value in vars(self).items() if hasattr(LogOptions, key)}
        return logs.read_log(self.path, LogOptions(**options))


LOG_KINDS = {"log": LogFile, "upworthy": Upworthy}
