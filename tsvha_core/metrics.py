"""What a study measures of each run. Its tables, figures, races and claims go over `METRICS`.

A cell's key does not cover this module, so a new metric is worked out from the runs already stored.
"""

from collections.abc import Callable
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tsvha_core.runs import Arrays

if TYPE_CHECKING:
    from tsvha_core.verdicts import Effect


class Metric(NamedTuple):
    # What `rank_by`, `statistic` and `plot` call it, and the start of its columns' names.
    name: str
    # Of its value over all runs, as it stands within a sentence.
    label: str
    # A value for each run, or with `has_curve` for each run and checkpoint.
    measure: Callable[[Arrays], np.ndarray]
    # A rate is the share of runs whose value is true. Any other metric is their mean.
    is_rate: bool = False
    higher_is_better: bool = False
    has_curve: bool = False
    # Whether it adds up rewards, so that one run locked on a wrong arm moves it by a known amount.
    sums_rewards: bool = False
    # If not, the report's tables show it only where it ranks them.
    is_tabled: bool = True
    # The name of one run's value, if that is not `name`.
    event: str = ""

    @property
    def run_column(self) -> str:
        return self.event or self.name

    @property
    def column(self) -> str:
        return self.name if self.is_rate else f"{self.name}_mean"

    @property
    def columns(self) -> tuple[str, str, str]:
        """Of its value, and of the ends of its interval."""
        return self.column, f"{self.name}_low", f"{self.name}_high"

    @property
    def sign(self) -> int:
        """Times this, lower is better."""
        return -1 if self.higher_is_better else 1

    @property
    def heading(self) -> str:
        return self.label[0].upper() + self.label[1:]

    @property
    def better(self) -> str:
        return "high" if self.higher_is_better else "low"

    def estimate(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Its columns, from values that have a row for each run."""
        # Only now, since planning a study needs no SciPy.
        from tsvha_core import stats

        value, se, low, high = (stats.rate if self.is_rate else stats.mean)(values)
        error = {} if self.is_rate else {f"{self.name}_se": se}
        return {self.column: value, **error} | dict(zip(self.columns[1:], (low, high), strict=True))

    def difference(self, first: np.ndarray, second: np.ndarray, level: float = 0.95) -> "Effect":
        """Of first less second, paired over the runs that both have."""
        from tsvha_core import verdicts

        shared = min(len(first), len(second))
        compare = verdicts.rate_difference if self.is_rate else verdicts.mean_difference
        return compare(first[:shared], second[:shared], level)

    def excess(self, first: np.ndarray, second: np.ndarray, level: float = 0.95) -> "Effect":
        """By how much the first is worse."""
        if self.higher_is_better:
            first, second = second, first
        return self.difference(first, second, level)


REGRET = Metric("regret", "mean regret", itemgetter("regret"), has_curve=True, sums_rewards=True)
ERROR_RATE = Metric(
    "error_rate", "error rate", itemgetter("wrong"), is_rate=True, has_curve=True, event="wrong"
)
LOCKED_RATE = Metric(
    "locked_rate", "locked rate", itemgetter("locked"), is_rate=True, event="locked"
)
REWARD = Metric(
    "reward",
    "mean reward",
    itemgetter("reward"),
    higher_is_better=True,
    sums_rewards=True,
    is_tabled=False,
)

METRICS = {metric.name: metric for metric in (REGRET, ERROR_RATE, LOCKED_RATE, REWARD)}
