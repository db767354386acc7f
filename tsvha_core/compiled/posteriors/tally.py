"""The counts that every posterior keeps. Each array holds one entry for each arm."""

from typing import Any

import numpy as np

from tsvha_core.compiled.protocols import Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline

NEVER = 2**63 - 1


def new_tally(arms: int, guess: float = 0.0) -> tuple[np.ndarray, ...]:
    """The `pulls`, `sums`, `estimates` and `debut` with which every posterior starts."""
    pulls, debut = np.zeros(arms, np.int64), np.full(arms, NEVER, np.int64)
    return pulls, np.zeros(arms), np.full(arms, guess), debut


@inline
def clear_tally(posterior: Posterior, guess: float) -> None:
    for arm in range(len(posterior.pulls)):
        posterior.pulls[arm] = 0
        posterior.sums[arm] = 0.0
        posterior.estimates[arm] = guess
        posterior.debut[arm] = NEVER


@inline
def tally(posterior: Posterior, arm: int, reward: float, t: int) -> None:
    if posterior.pulls[arm] == 0:
        posterior.debut[arm] = t
    posterior.pulls[arm] += 1
    posterior.sums[arm] += reward


@inline
def estimate(posterior: Posterior, arm: int) -> float:
    """The `mean` of a posterior whose estimates are its means."""
    return posterior.estimates[arm]


@inline
def draw_each(posterior: Any, rng: Generator, out: np.ndarray) -> None:
    """The `sample` of a posterior whose arms are independent."""
    for arm in range(len(out)):
        out[arm] = posterior.draw(arm, rng)


def per_arm(posterior: Posterior) -> np.ndarray:
    return np.zeros(len(posterior.pulls))
