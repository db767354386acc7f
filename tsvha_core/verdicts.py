"""Paired comparisons of two policies, and the rule that turns their intervals into verdicts.

Row r of each sample comes from run r. An interval that the samples cannot give is NaN.
"""

from collections.abc import Iterable
from enum import StrEnum
from math import inf, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

__all__ = [
    "FEWEST_RUNS",
    "Effect",
    "Verdict",
    "claim_verdict",
    "crossing_step",
    "gap_share",
    "joint_level",
    "mean_difference",
    "rate_difference",
    "sd_ratio",
    "verdict",
]

# Fewer runs say too little about a sample's tail for any of these intervals to hold.
FEWEST_RUNS = 30
_ROUNDING = 1e-9


class Verdict(StrEnum):
    """What the runs say of a claim.

    >>> str(Verdict.PARTLY)
    'partly'
    """

    REPRODUCED = "reproduced"
    PARTLY = "partly"
    CONTRADICTED = "contradicted"
    INCONCLUSIVE = "inconclusive"


class Effect(NamedTuple):
    """An estimate, and the ends of its interval.

    >>> Effect(2.0)
    Effect(value=2.0, low=nan, high=nan)
    """

    value: float
    low: float = nan
    high: float = nan


def joint_level(comparisons: int, risk: float = 0.05) -> float:
    """Bonferroni's level for each interval: the chance that any of them misses is `risk`.

    >>> joint_level(comparisons=5)
    0.99
    """
    return 1 - risk / max(comparisons, 1)


def verdict(effect: Effect, above: float = -inf, below: float = inf) -> Verdict:
    """Judge the claim that the true effect lies strictly between `above` and `below`.

    It is reproduced if the whole interval lies there, and contradicted if none of it does.

    >>> str(verdict(Effect(-3, -4, -2), below=0))
    'reproduced'
    """
    if above < effect.low and effect.high < below:
        return Verdict.REPRODUCED
    if effect.high < above or below < effect.low:
        return Verdict.CONTRADICTED
    return Verdict.INCONCLUSIVE


def claim_verdict(comparisons: Iterable[Verdict]) -> Verdict:
    """Reproduced if all its comparisons are, and partly if some are. Else contradicted if any is.

    >>> str(claim_verdict([Verdict.REPRODUCED, Verdict.INCONCLUSIVE]))
    'partly'
    """
    found = set(comparisons)
    if Verdict.REPRODUCED in found:
        return Verdict.REPRODUCED if len(found) == 1 else Verdict.PARTLY
    return Verdict.CONTRADICTED if Verdict.CONTRADICTED in found else Verdict.INCONCLUSIVE


def mean_difference(first: ArrayLike, second: ArrayLike, level: float = 0.95) -> Effect:
    """The mean of first − second.

    `level` is the interval's coverage.

    >>> mean_difference([3, 5] * 20, [2, 2] * 20).value
    2.0
    """
    left, right = _paired(level, first, second)
    return _mean(left - right, level)


def rate_difference(first: ArrayLike, second: ArrayLike, level: float = 0.95) -> Effect:
    """The difference of two shares of true values, with Bonett and Price's interval.

    `level` is the interval's coverage.

    >>> rate_difference([True, False] * 20, [False] * 40).value
    0.5
    """
    left, right = _paired(level, first, second)
    value = float(np.mean(left - right))
    if len(left) < FEWEST_RUNS:
        return Effect(value)
    # One made-up run of each discordant kind keeps the interval honest when events are rare.
    count = len(left) + 2
    gained, lost = (np.sum(left > right) + 1) / count, (np.sum(left < right) + 1) / count
    centre = gained - lost
    half_width = special.ndtri((1 + level) / 2) * np.sqrt((gained + lost - centre**2) / count)
    return Effect(value, float(max(centre - half_width, -1)), float(min(centre + half_width, 1)))


def sd_ratio(first: ArrayLike, second: ArrayLike, level: float = 0.95) -> Effect:
    """sd(first) / sd(second). It assumes no normality, and its upper limit may be infinite.

    `level` is the interval's coverage.

    >>> sd_ratio([0, 4] * 20, [0, 2] * 20).value
    2.0
    """
    left, right = _paired(level, first, second)
    if _is_constant(right):
        return Effect(nan)
    if _is_constant(left):
        return Effect(0.0)
    variances = _ratio((left - left.mean()) ** 2, (right - right.mean()) ** 2, level)
    return Effect(*np.sqrt(np.maximum(variances, 0)).tolist())


def gap_share(first: ArrayLike, second: ArrayLike, far: ArrayLike, level: float = 0.95) -> Effect:
    """mean(first − second) / |mean(far − second)|: a difference, in units of an estimated gap.

    `level` is the interval's coverage.

    >>> gap_share([2, 4] * 20, [1, 1] * 20, far=[8, 10] * 20).value
    0.25
    """
    left, right, distant = _paired(level, first, second, far)
    gaps = (distant - right) * np.sign(np.mean(distant - right))
    gap = _mean(gaps, level)
    if gap.value == 0:
        return Effect(nan)
    share = _ratio(left - right, gaps, level)
    return share if gap.low > 0 else Effect(share.value)


def crossing_step(steps: ArrayLike, first: ArrayLike, second: ArrayLike) -> int | None:
    """The step from which `first` gains on `second`, given their mean cumulative regrets.

    That is the step after `first` is furthest behind, which noise in a single step barely moves.
    None if it is still falling behind at the end.

    >>> crossing_step([1, 2, 3], first=[2, 4, 4], second=[1, 2, 3])
    3
    """
    behind = np.concatenate([[0.0], np.subtract(first, second)])
    if behind[-1] == behind.max():
        return None
    return int(np.concatenate([[0], np.asarray(steps)])[behind.argmax()]) + 1


def _mean(values: np.ndarray, level: float) -> Effect:
    """Student's interval, stretched on the side of a long tail by Hall's transformation."""
    count, centre = len(values), float(values.mean())
    if count < FEWEST_RUNS or _is_constant(values):
        return Effect(centre)
    se = float(values.std(ddof=1) / np.sqrt(count))
    skew = float(np.mean(_standardised(values) ** 3) / np.sqrt(count))
    critical = float(special.stdtrit(count - 1, (1 + level) / 2))
    reach_down = max(critical, _hall_quantile(critical, skew))
    reach_up = max(critical, -_hall_quantile(-critical, skew))
    return Effect(centre, centre - reach_down * se, centre + reach_up * se)


def _ratio(top: np.ndarray, bottom: np.ndarray, level: float) -> Effect:
    """Fieller's interval: each r at which top − r·bottom may have mean 0, for a positive bottom."""
    from scipy.optimize import brentq

    value = float(top.mean() / bottom.mean())
    residual = top - value * bottom
    is_exact = np.ptp(residual) <= _ROUNDING * np.abs(top).max()
    if len(top) < FEWEST_RUNS or is_exact:
        return Effect(value)
    unit = float(residual.std() / bottom.mean() / np.sqrt(len(top)))

    def reach(side: int) -> float:
        def slack(units: float) -> float:
            return _mean(side * residual - units * unit * bottom, level).high

        near = 0
        for far in (4, 16, 256, 65536):
            if slack(far) < 0:
                return unit * brentq(slack, near, far, xtol=1e-6)
            near = far
        return inf

    return Effect(value, value - reach(-1), value + reach(1))


def _hall_quantile(symmetric: float, skew: float) -> float:
    """Solve t + skew·t²/3 + skew²·t³/27 + skew/6 = symmetric, in a form that allows skew = 0."""
    shifted = symmetric - skew / 6
    root = float(np.cbrt(1 + skew * shifted))
    return 3 * shifted / (root**2 + root + 1)


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def _is_constant(values: np.ndarray) -> bool:
    """Up to rounding, which would otherwise pass for a very precise measurement."""
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())


def _paired(level: float, *samples: ArrayLike) -> list[np.ndarray]:
    arrays = [np.asarray(sample, dtype=float) for sample in samples]
    if arrays[0].ndim != 1 or not arrays[0].size or len({array.shape for array in arrays}) > 1:
        raise ValueError("paired samples must each hold one value for each of the same runs")
    if not 0 < level < 1:
        raise ValueError(f"level must be above 0 and below 1, not {level}")
    return arrays
