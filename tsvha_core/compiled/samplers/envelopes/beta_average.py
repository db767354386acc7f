"""The average of many Beta samples, or of a changing number (C3).

It reaches a level just when the mean of y = 1 − x is at most the anchor 1 − level. The envelope for
that is the conjugate tilt, or where that is loose, the exponential one.
"""

import math
from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import BELOW, Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.samplers.envelopes.beta_shapes import (
    load_shapes,
    must_draw,
    rough_quantile,
)
from tsvha_core.compiled.samplers.envelopes.conjugate_tilt import good_strength, propose_mean
from tsvha_core.compiled.samplers.envelopes.exponential_tilt import (
    STEEPEST,
    exponential_log_mass,
    matching_strength,
    propose_exponential_mean,
)
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, FOR_EVER, mean_wait, new_agents
from tsvha_core.compiled.samplers.envelopes.stirling import log_mass
from tsvha_core.compiled.variates.beta import draw_sum, set_shape, shape_records

# An arm whose envelope has more mass stays awake.
_DRAW_ABOVE = 0.5
# A conjugate tilt whose log mass is below this leaves nothing to gain.
_NEGLIGIBLE = -14.0


@kernel
def _fit_envelope(tilt: Record, a: float, b: float, level: float, agents: int) -> float:
    tilt.anchor = anchor = 1 - level
    if must_draw(a, b, level):
        return AWAKE
    if anchor <= 0:
        return FOR_EVER
    tilt.strength, tilt.is_conjugate = good_strength(b, a, anchor), True
    tilt.log_mass = log_mass(b, a, tilt.strength, anchor) if tilt.strength > 0 else 0.0
    strength = matching_strength(b, a, anchor)
    affordable = 0 < strength < anchor * min(STEEPEST, 20.0 * agents)
    # Under a shape below 1, its thinning might keep next to nothing.
    if affordable and min(a, b) >= 1 and agents * tilt.log_mass > _NEGLIGIBLE:
        tilt.strength, tilt.is_conjugate = strength, False
        tilt.log_mass = exponential_log_mass(b, a, strength / anchor, anchor)
    set_shape(tilt, b - tilt.strength, a)
    return mean_wait(math.exp(agents * tilt.log_mass), _DRAW_ABOVE)


class AverageLaw(NamedTuple):
    arms: np.ndarray
    tilts: np.ndarray
    agents: np.ndarray

    load = load_shapes  # type: ignore[misc]

    @inline
    def cost(self) -> int:
        return self.agents[0].now

    @inline
    def draw(self, slot: int, rng: Generator) -> float:
        return draw_sum(self.arms[slot], self.agents[0].now, rng) / self.agents[0].now

    @inline
    def fit(self, slot: int, level: float) -> float:
        arm = self.arms[slot]
        return _fit_envelope(self.tilts[slot], arm.p, arm.r, level, self.agents[0].least)

    @inline
    def propose(self, slot: int, wanted: float, rng: Generator) -> float:
        tilt, agents = self.tilts[slot], self.agents[0]
        # Each agent beyond the least shrinks the envelope's mass by one more factor.
        spare = agents.now - agents.least
        if tilt.anchor <= 0 or (spare > 0 and exponential(rng) < -spare * tilt.log_mass):
            return BELOW
        if tilt.is_conjugate:
            return 1 - propose_mean(tilt, agents.now, rng)
        return 1 - propose_exponential_mean(tilt, agents.now, rng)

    @inline
    def quantile(self, slot: int, deviations: float) -> float:
        arm = self.arms[slot]
        return rough_quantile(arm.p, arm.r, deviations / math.sqrt(self.agents[0].least))


def average_law(arms: int, agents: int) -> AverageLaw:
    tilts = shape_records(arms + 1, "anchor", "strength", "log_mass", "is_conjugate")
    return AverageLaw._make((shape_records(arms + 1), tilts, new_agents(agents)))
