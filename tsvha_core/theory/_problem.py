"""What every bound starts from: the arms' gaps, the steps, and the most that regret can be."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def trivial_bound(means: ArrayLike, steps: ArrayLike) -> Floats:
    """T·Δmax, the regret of playing the worst arm at every step.

    `means` are the arms' true means, and `steps` one T or several.

    >>> trivial_bound([0.25, 0.75], [10, 100]).tolist()
    [5.0, 50.0]
    """
    return checked_steps(steps) * gaps_to_best(means).max()


def gaps_to_best(means: ArrayLike) -> Floats:
    values = np.asarray(means, dtype=float)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ValueError("means must be a list of finite numbers, one for each arm")
    return values.max() - values


def checked_steps(steps: ArrayLike) -> Floats:
    values = np.asarray(steps, dtype=float)
    if not np.all(np.isfinite(values) & (values >= 1)):
        raise ValueError("steps must be finite, and count from 1")
    return values
