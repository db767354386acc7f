"""A weighted sum of Beta samples that are too close to 0 or 1 for a float to tell apart.

Under a shape far below 1, samples round to exactly 0 or 1, and arms would tie that do not. So a sum
is kept in two parts: that of the ends nearest to its samples, and the rest, by its logarithm.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.vectors import argmax, largest


class FineWeightedChoice(NamedTuple):
    weights: np.ndarray
    sums: np.ndarray
    tie_breaks: np.ndarray

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> int:
        for arm in range(len(self.sums)):
            self.sums[arm], self.tie_breaks[arm] = self._draw(posterior, arm, rng)
        top = largest(self.sums)
        for arm in range(len(self.sums)):
            if self.sums[arm] < top:
                self.tie_breaks[arm] = -math.inf
        return argmax(self.tie_breaks, rng)

    @kernel
    def _draw(self, posterior: Any, arm: int, rng: Generator) -> tuple[float, float]:
        """The rounded sum, and a number that rises with its rest, which is rest·exp(scale)."""
        ends, rest, scale = 0.0, 0.0, -math.inf
        for weight in self.weights:
            log_odds = posterior.draw_rank(arm, rng)
            log_distance = -abs(log_odds) - math.log1p(math.exp(-abs(log_odds)))
            if weight != 0 and log_distance > scale:
                rest, scale = rest * math.exp(scale - log_distance), log_distance
            if weight != 0:
                ends += weight * (log_odds > 0)
                rest -= math.copysign(math.exp(log_distance - scale), log_odds) * weight
        # A rest that can cause a tie is far below 1, so its logarithm is negative.
        tie_break = math.copysign(1 / (scale + math.log(abs(rest))), rest)
        return ends + rest * math.exp(scale), tie_break
