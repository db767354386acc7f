"""Where to put the threshold, and for how long. An *epoch* is the steps for which one holds.

Any threshold that rests on the past alone is exact, so only speed depends on this module.
"""

import math

import numpy as np

from tsvha_core.compiled.protocols import Record
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.samplers.envelopes.law import Law

EPOCH = np.dtype(
    [
        ("start", np.int64),
        ("end", np.int64),
        ("threshold", np.float64),
        ("pinned", np.float64),  # NaN, unless a test has fixed the threshold
        ("work", np.float64),  # variates drawn in this run
        ("budget", np.float64),  # the work at which the epoch ends
        # The winning values are observed over a window of one epoch, or of several short ones.
        ("window_start", np.int64),
        ("window_work", np.float64),
        ("lowest_winner", np.float64),
        ("usual_winner", np.float64),  # what the last window's winners all reached
    ],
    align=True,
)

# An epoch ends once it has drawn this many variates for each arm: several times its set-up.
_WORK_PER_ARM = 200
# Early on, posteriors change fast: an epoch lasts at most this many times the steps so far.
_GROWTH = 3
_SHORTEST_WINDOW = 16
# The z-scores of a sample that the leader nearly always reaches, and that a rival hardly ever does.
_LEADER_DEVIATIONS, _RIVAL_DEVIATIONS = -3.8, 6.0


def new_epoch() -> np.ndarray:
    epoch = np.zeros(1, EPOCH)
    epoch["pinned"] = math.nan
    return epoch


@inline
def note_winner(epoch: Record, value: float) -> None:
    epoch.lowest_winner = min(epoch.lowest_winner, value)


@inline
def _begin_window(epoch: Record, t: int, usual_winner: float) -> None:
    epoch.window_start, epoch.window_work = t, epoch.work
    epoch.lowest_winner, epoch.usual_winner = math.inf, usual_winner


@inline
def note_miss(epoch: Record, t: int, value: float) -> None:
    """End the epoch, and aim as far below this winner as the threshold was above it."""
    _begin_window(epoch, t, value - (epoch.threshold - value))
    epoch.end = 0


@inline
def is_over(epoch: Record, t: int) -> bool:
    return (t >= epoch.end) | (epoch.work > epoch.budget)


@inline
def _safe_threshold(law: Law, pulls: np.ndarray) -> float:
    """A level that one arm nearly always reaches: mid-gap, if its rivals are far below."""
    floor, rival = -math.inf, -math.inf
    ceiling_of_leader, unplayed = -math.inf, 0
    for arm in range(len(pulls)):
        unplayed += pulls[arm] == 0  # They are all alike, so a leader and a rival are enough.
        if pulls[arm] == 0 and unplayed > 2:
            continue
        slot = arm if pulls[arm] else len(pulls)
        ceiling = law.quantile(slot, _RIVAL_DEVIATIONS)
        low = (
            law.quantile(slot, _LEADER_DEVIATIONS) if law.quantile(slot, 0.0) > floor else -math.inf
        )
        if low > floor:
            floor, ceiling, ceiling_of_leader = low, ceiling_of_leader, ceiling
        rival = max(rival, ceiling)
    return min(floor, (floor + rival) / 2)


@inline
def begin_epoch(epoch: Record, law: Law, pulls: np.ndarray, t: int, longest: int) -> None:
    observed = t - epoch.window_start
    if t == 1:
        epoch.work = 0.0
        _begin_window(epoch, t, -math.inf)
    elif observed >= min(_SHORTEST_WINDOW, t // 2 + 1):
        # Among many close arms, the winner is far above what any one of them is sure to reach.
        is_contested = epoch.work - epoch.window_work > 1.5 * law.cost() * observed
        _begin_window(epoch, t, epoch.lowest_winner if is_contested else -math.inf)
    epoch.threshold = max(_safe_threshold(law, pulls), epoch.usual_winner)
    if not math.isnan(epoch.pinned):
        epoch.threshold = epoch.pinned
    epoch.start, epoch.end = t, t + min(longest, _GROWTH * t)
    epoch.budget = epoch.work + _WORK_PER_ARM * len(pulls)
