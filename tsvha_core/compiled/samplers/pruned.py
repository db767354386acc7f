"""Find the largest upper confidence bound while solving for few of them.

An arm's bound is concave in the level. So until the arm is played again, the tangent from its last
solution lies above it, and an arm whose tangent is below another's bound cannot win.
"""

import math
from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import CERTAIN, Generator, Posterior, Surprise
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.vectors import argmax

# Keeps a tangent above its curve in spite of rounding.
_SLACK = 1 + 1e-6


class PrunedChoice(NamedTuple):
    surprise: Surprise
    # Each arm's tangent, and the counts for which it holds.
    intercept: np.ndarray
    slope: np.ndarray
    pulls: np.ndarray
    sums: np.ndarray
    bounds: np.ndarray

    @kernel
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        level = self.surprise.level(posterior, t)
        favourite, rival = self._read_tangents(posterior, level)
        if rival < CERTAIN:
            wins = posterior.sums[favourite]
            if self.surprise.at(wins, posterior.pulls[favourite] - wins, rival)[0] * _SLACK < level:
                return favourite
        self._solve(posterior, favourite, level)
        best = favourite
        for arm in range(len(self.bounds)):
            if arm == favourite or self.bounds[arm] < self.bounds[best]:
                continue
            if self._holds_for(best, posterior, arm):
                self._keep(posterior, arm, self.bounds[best], self.slope[best], level)
            else:
                self._solve(posterior, arm, level)
                best = arm if self.bounds[arm] > self.bounds[best] else best
        return argmax(self.bounds, rng)

    @inline
    def _holds_for(self, solved: int, posterior: Posterior, arm: int) -> bool:
        same_pulls = self.pulls[solved] == posterior.pulls[arm]
        return same_pulls & (self.sums[solved] == posterior.sums[arm])

    @inline
    def _read_tangents(self, posterior: Posterior, level: float) -> tuple[int, float]:
        """Fill `bounds` from above. Returns the arm with the largest, and the second largest."""
        favourite, top, rival = 0, 0.0, 0.0
        for arm in range(len(self.bounds)):
            tangent = _SLACK * (self.intercept[arm] + self.slope[arm] * level)
            above = self.bounds[arm] = tangent if self._holds_for(arm, posterior, arm) else math.inf
            if above > top:
                favourite, top, rival = arm, above, top
            elif above > rival:
                rival = above
        return favourite, rival

    @kernel
    def _solve(self, posterior: Posterior, arm: int, level: float) -> None:
        wins = posterior.sums[arm]
        bound, slope = self.surprise.bound(wins, posterior.pulls[arm] - wins, level)
        self._keep(posterior, arm, bound, slope, level)

    @inline
    def _keep(self, posterior: Posterior, arm: int, bound: float, slope: float, at: float) -> None:
        self.bounds[arm], self.intercept[arm], self.slope[arm] = bound, bound - slope * at, slope
        self.pulls[arm], self.sums[arm] = posterior.pulls[arm], posterior.sums[arm]


def pruned_choice(surprise: Surprise, posterior: Posterior) -> PrunedChoice:
    arms = len(posterior.pulls)
    intercept, slope, sums, bounds = (np.zeros(arms) for _ in range(4))
    return PrunedChoice(surprise, intercept, slope, np.full(arms, -1.0), sums, bounds)
