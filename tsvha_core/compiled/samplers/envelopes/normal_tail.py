"""Gaussian posteriors. A weighted sum of normals is one normal, whose tail has a simple envelope.

For any slope α, exp(−z²/2) = exp(α²/2 − αz) · exp(−(z − α)²/2), and the last factor is at most 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import BELOW, Generator
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import exponential, normal
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, new_agents

# Envelopes are tabulated. An arm takes the last one that starts at or below its level.
_PER_DEVIATION = 64
_NEAREST = 0.625
_EDGES = _NEAREST + np.arange(8 * _PER_DEVIATION) / _PER_DEVIATION
_SLOPES = (_EDGES + np.sqrt(_EDGES**2 + 4)) / 2
_MASSES = np.exp(_SLOPES**2 / 2 - _SLOPES * _EDGES) / (_SLOPES * math.sqrt(2 * math.pi))
_MEAN_WAITS = -1 / np.log1p(-_MASSES)

_FIELDS = ("centre", "spread", "level", "edge", "slope", "decay")
_ARM = np.dtype([(name, np.float64) for name in _FIELDS], align=True)


class NormalLaw(NamedTuple):
    """θ = total·mean + norm·sd·z/√N. A linear combiner has its N inside `norm`, and N = 1."""

    arms: np.ndarray
    agents: np.ndarray
    total: float
    norm: float

    @inline
    def load(self, posterior: Any, arm: int, slot: int) -> None:
        self.arms[slot].centre = self.total * posterior.estimates[arm]
        self.arms[slot].spread = self.norm * posterior.spread[arm]

    @inline
    def cost(self) -> int:
        return 1

    @inline
    def draw(self, slot: int, rng: Generator) -> float:
        arm = self.arms[slot]
        return arm.centre + _narrowed(arm.spread, self.agents[0].now) * normal(rng)

    @inline
    def fit(self, slot: int, level: float) -> float:
        """A larger N only moves the level further out, so the envelope still covers it."""
        arm = self.arms[slot]
        deviations = (level - arm.centre) / _narrowed(arm.spread, self.agents[0].least)
        if not deviations >= _NEAREST:
            return AWAKE
        row = np.uint32(min((deviations - _NEAREST) * _PER_DEVIATION, len(_EDGES) - 1.0))
        arm.level, arm.edge, arm.slope = level, _EDGES[row], _SLOPES[row]
        arm.decay = 1 / arm.slope
        return _MEAN_WAITS[row]

    @inline
    def propose(self, slot: int, wanted: float, rng: Generator) -> float:
        arm = self.arms[slot]
        z = arm.edge + arm.decay * exponential(rng)
        value = arm.centre + _narrowed(arm.spread, self.agents[0].now) * z
        accepted = 2 * exponential(rng) >= (z - arm.slope) * (z - arm.slope)
        return value if accepted & (value >= arm.level) else BELOW

    @inline
    def quantile(self, slot: int, deviations: float) -> float:
        arm = self.arms[slot]
        return arm.centre + _narrowed(arm.spread, self.agents[0].least) * deviations


@inline
def _narrowed(spread: float, agents: int) -> float:
    return spread if agents == 1 else spread / math.sqrt(agents)


def normal_law(arms: int, weights: np.ndarray) -> NormalLaw:
    total, norm = math.fsum(weights), math.hypot(*weights)
    return NormalLaw(np.zeros(arms + 1, _ARM), new_agents(1), total, norm)
