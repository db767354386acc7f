"""Counts to date, as a dashboard gives them: summed, they would count each user many times."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tsvha.readers.logs.log import Columns, Doubt
from tsvha.readers.vocabulary import COUNTS

_COUNTS = list(COUNTS)  # To pandas, a tuple is one label.
_FEWEST_PERIODS = 3
_PERIODS_BEYOND_CHANCE = 7  # Daily counts hardly ever rise for so long.


def _periods(arm: NDArray[Any], columns: Columns) -> Any:
    """Each arm's counts at each time, in order. Without times, at each row."""
    rows = pd.DataFrame({"arm": arm, **{role: columns[role] for role in _COUNTS}})
    rows["time"] = columns.get("time", np.nan)
    rows = rows[rows["trials"] > 0]
    if rows["time"].isna().any():
        is_newest_first = np.sign(rows.groupby("arm")["trials"].diff()).sum() < 0
        rows = rows.assign(time=-rows.index if is_newest_first else rows.index)
    return rows.groupby(["arm", "time"], as_index=False)[_COUNTS].sum()


def _steps(periods: Any) -> Any:
    return periods.groupby("arm")[_COUNTS].diff().dropna()


def check_running_totals(arm: NDArray[Any], columns: Columns) -> Iterator[Doubt]:
    periods = _periods(arm, columns)
    steps, trials = _steps(periods), periods.groupby("arm")["trials"]
    longest = trials.size().max()
    # A dashboard may take back a few users, as it finds robots.
    if steps.empty or (steps < 0).any(axis=1).mean() > 0.05 or (steps["trials"] > 0).mean() <= 0.5:
        return
    has_grown = trials.last().sum() >= 2 * trials.first().sum()
    if longest >= (_FEWEST_PERIODS if has_grown else _PERIODS_BEYOND_CHANCE):
        yield Doubt(
            "The counts look like running totals, since each arm's keep rising, but they were "
            "summed. Set env.running_totals=true to take each arm's last row, or false if each "
            "row stands alone.",
            is_grave=True,
        )


def undo_running_totals(arm: NDArray[Any], columns: Columns) -> tuple[Any, Columns, list[Doubt]]:
    """What each period added, so that an arm's rows sum to its last."""
    periods = _periods(arm, columns)
    steps, last = _steps(periods), periods.groupby("arm")["trials"].transform("last")
    fall = Doubt(
        "Some arm's last row is far from its largest, so the counts may not be running totals. "
        "Leave out env.running_totals, or give the rows' order with env.time_column.",
        is_grave=True,
    )
    doubts = [fall] * bool((periods["trials"] > 1.05 * last).any())
    periods.loc[steps.index, _COUNTS] = steps
    added = {role: periods[role].to_numpy() for role in (*_COUNTS, "time") if role in columns}
    return periods["arm"].to_numpy(), added, doubts
