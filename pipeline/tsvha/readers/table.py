"""What the reader takes, what it gives back, and its limits."""

from dataclasses import dataclass
from typing import Any

MIN_ARMS = 2
MAX_ARMS = 100_000
MAX_FILE_MB = 20
MAX_UNPACKED_MB = 60


@dataclass(frozen=True)
class ArmTable:
    """Named arms: Bernoulli if `deviations` is None, else Gaussian."""

    names: tuple[str, ...]
    means: tuple[float, ...]
    deviations: tuple[float, ...] | None
    sha256: str
    understood: str
    warnings: tuple[str, ...]
    doubts: tuple[str, ...] = ()  # Those of the log that was pooled.


@dataclass(frozen=True)
class PoolOptions:
    """The keys that only a log takes. An empty `_column` says that there is no such column."""

    reward_column: str | None = None
    count_column: str | None = None
    time_column: str | None = None
    user_column: str | None = None
    running_totals: bool | None = None
    exclude: Any = None  # An arm's name, or a list of them.


@dataclass(frozen=True)
class TableOptions(PoolOptions):
    """The keys `env.<field>`, which settle what a file leaves open."""

    name_column: str | None = None
    rate_column: str | None = None
    successes_column: str | None = None
    trials_column: str | None = None
    mean_column: str | None = None
    sd_column: str | None = None
    decimal: str | None = None
    percent: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    pool: bool = False  # Rows with one name are one arm, as in every log.


@dataclass(frozen=True)
class LogOptions(TableOptions):
    pool: bool = True
    test_column: str | None = None
