"""Estimates with intervals. Runs lie along the first axis. What too few runs cannot give is NaN."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

__all__ = ["Estimate", "mean", "median", "paired_difference", "quantile", "rate"]


class Estimate(NamedTuple):
    """Numbers for one-dimensional samples, and otherwise arrays.

    `value` has the standard error `se`, and the interval from `low` to `high`.

    >>> float(mean([1, 2, 3]).value)
    2.0
    """

    value: Any
    se: Any
    low: Any
    high: Any


def mean(samples: ArrayLike, level: float = 0.95) -> Estimate:
    """The mean, with its standard error and Student's t interval.

    `level` is the interval's coverage.

    >>> np.round(mean([1, 2, 3]), 2).tolist()
    [2.0, 0.58, -0.48, 4.48]
    """
    values = _checked(samples, level)
    count, centre = len(values), values.mean(axis=0)
    if count < 2:
        unknown = centre * np.nan
        return Estimate(centre, unknown, unknown, unknown)
    se = values.std(axis=0, ddof=1) / np.sqrt(count)
    half_width = special.stdtrit(count - 1, (1 + level) / 2) * se
    return Estimate(centre, se, centre - half_width, centre + half_width)


def paired_difference(first: ArrayLike, second: ArrayLike, level: float = 0.95) -> Estimate:
    """The mean of first − second, where row r of each comes from the same run.

    `level` is the interval's coverage.

    >>> np.round(paired_difference([11, 22, 33], [10, 20, 30]), 2).tolist()
    [2.0, 0.58, -0.48, 4.48]
    """
    left, right = _checked(first, level), _checked(second, level)
    if left.shape != right.shape:
        raise ValueError(f"paired samples need one shape, not {left.shape} and {right.shape}")
    return mean(left - right, level)


def quantile(samples: ArrayLike, share: ArrayLike) -> Any:
    """Quantiles, interpolated linearly between runs.

    `share` is one order from 0 to 1, or several.

    >>> quantile([0, 10], [0.1, 0.5]).tolist()
    [1.0, 5.0]
    """
    # NumPy sorts and then selects in half the time that it takes to select alone.
    ordered = np.sort(_checked(samples), axis=0)
    return np.quantile(ordered, np.asarray(share, dtype=float), axis=0, overwrite_input=True)


def median(samples: ArrayLike, level: float = 0.95) -> Estimate:
    """The median, with a distribution-free interval between two order statistics, and no se.

    `level` is the interval's coverage.

    >>> np.array(median(range(11))).tolist()
    [5.0, nan, 1.0, 9.0]
    """
    ordered = np.sort(_checked(samples, level), axis=0)
    count = len(ordered)
    centre = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    unknown = centre * np.nan
    below = special.bdtr(np.arange(count // 2), count, 0.5)
    rank = int(np.searchsorted(below, (1 - level) / 2, side="right"))
    if rank == 0:
        return Estimate(centre, unknown, unknown, unknown)
    # Copies, so that the result does not keep the whole sorted array alive.
    return Estimate(centre, unknown, ordered[rank - 1].copy(), ordered[count - rank].copy())


def rate(events: ArrayLike, level: float = 0.95) -> Estimate:
    """The share of true values, with Clopper and Pearson's exact binomial interval.

    `level` is the interval's coverage.

    >>> round(float(rate([False] * 100).high), 3)
    0.036
    """
    flags = _checked(events, level, bool)
    count, hits = len(flags), flags.sum(axis=0)
    share, tail = hits / count, (1 - level) / 2
    low = special.betaincinv(np.maximum(hits, 1), count - hits + 1, tail) * (hits > 0)
    high = special.betaincinv(hits + 1, np.maximum(count - hits, 1), 1 - tail)
    return Estimate(share, np.sqrt(share * (1 - share) / count), low, np.maximum(high, share))


def _checked(samples: ArrayLike, level: float = 0.95, dtype: type = float) -> np.ndarray:
    values: np.ndarray = np.asarray(samples, dtype=dtype)
    if values.ndim == 0 or len(values) == 0:
        raise ValueError("samples must hold at least one run")
    if not 0 < level < 1:
        raise ValueError(f"level must be above 0 and below 1, not {level}")
    return values
