"""The asymptotic lower bound on regret of Lai and Robbins (1985)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tsvha_core.theory._problem import Floats, checked_steps, gaps_to_best, trivial_bound

Rewards = Literal["gaussian", "bernoulli"]


def lai_robbins_bound(
    means: ArrayLike, steps: ArrayLike, rewards: Rewards, sd: ArrayLike = 1.0
) -> Floats:
    """Σ Δ/KL · ln T, below which no consistent policy's regret stays as T grows.

    `sd` is the deviation of Gaussian rewards: one for all arms, or one for each.

    `means` are the arms' true means, and `steps` one T or several.

    >>> round(float(lai_robbins_bound([0, 1], 1000, "gaussian")), 1)
    13.8
    """
    return np.sum(gaps_to_best(means) * _pulls_per_log_step(means, rewards, sd)) * np.log(
        checked_steps(steps)
    )


def lai_robbins_caveats(
    means: ArrayLike, horizon: int, rewards: Rewards, sd: ArrayLike = 1.0
) -> list[str]:
    """Sentences on how far the Lai–Robbins curve can be trusted for this problem.

    >>> lai_robbins_caveats([0.5, 0.5], horizon=100, rewards="bernoulli")
    ['All arms have the same mean, so regret and the Lai–Robbins bound are both 0.']
    """
    pulls = _pulls_per_log_step(means, rewards, sd).sum() * np.log(checked_steps(horizon))
    if not gaps_to_best(means).any():
        return ["All arms have the same mean, so regret and the Lai–Robbins bound are both 0."]
    caveats = [
        "The Lai–Robbins bound holds only as T grows without limit, and only for policies that "
        "learn every instance. Regret can lie below it at any finite step."
    ]
    if rewards == "bernoulli" and np.max(means) == 1:
        caveats.append("The best mean is 1, so one failure rules an arm out and the bound is 0.")
    if pulls > horizon:
        caveats.append(
            f"Step {horizon:,} is far too early for the Lai–Robbins bound: it counts on "
            f"{pulls:.3g} pulls of worse arms, which is more than there are steps."
        )
    if lai_robbins_bound(means, horizon, rewards, sd) > trivial_bound(means, horizon):
        caveats.append("There it even exceeds the regret of always playing the worst arm.")
    return caveats


def _pulls_per_log_step(means: ArrayLike, rewards: Rewards, sd: ArrayLike) -> Floats:
    """1/KL from each arm to the best, and 0 for a best arm."""
    gaps, values = gaps_to_best(means), np.asarray(means, dtype=float)
    worse = gaps > 0
    pulls = np.zeros_like(gaps)
    if rewards == "gaussian":
        deviations = np.asarray(sd, dtype=float)
        valid = np.all(np.isfinite(deviations) & (deviations > 0))
        if not valid or deviations.shape not in ((), gaps.shape):
            raise ValueError("sd must be a finite number above 0, or one such number for each arm")
        pulls[worse] = 2 * (np.broadcast_to(deviations, gaps.shape)[worse] / gaps[worse]) ** 2
    elif rewards == "bernoulli":
        if values.min() < 0 or values.max() > 1:
            raise ValueError("Bernoulli means must lie in [0, 1]")
        pulls[worse] = 1 / _bernoulli_kl(values[worse], values.max())
    else:
        raise ValueError(f'rewards must be "gaussian" or "bernoulli", not {rewards!r}')
    return pulls


def _bernoulli_kl(p: Floats, best: float) -> Floats:
    if best == 1:
        return np.full_like(p, np.inf)
    gap = best - p
    exact = special.rel_entr(p, best) + (1 - p) * np.log1p(gap / (1 - best))
    # The two terms cancel for a near tie, where the quadratic form is the more accurate.
    between = p + 2 * gap / 3
    quadratic = gap / between * gap / (2 * (1 - between))
    return np.where(gap < 1e-4 * np.minimum(p, 1 - best), quadratic, exact)
