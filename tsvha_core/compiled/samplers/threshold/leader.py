"""Spare the draws of a Beta arm that stands alone above the threshold τ.

Its value seldom matters unless it falls below τ. The conjugate tilt on x gives an envelope for that
lower tail, whose mass E[(τ/x)^s]^N falls with each success and each further agent. So a bound that
is made for the least N, and allows for some more failures, holds until those failures have come.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.samplers.envelopes.conjugate_tilt import good_strength, propose_mean
from tsvha_core.compiled.samplers.envelopes.law import mean_wait
from tsvha_core.compiled.samplers.envelopes.stirling import log_mass
from tsvha_core.compiled.samplers.threshold.parts import ABOVE
from tsvha_core.compiled.variates.beta import set_shape, shape_records

_DRAW_ABOVE = 0.1
# The failures allowed for would take the arm's mean about this share of the way down to τ.
_ALLOWANCE = 0.25


@inline
def _schedule(bound: Record, step: int, rng: Generator) -> None:
    bound.due = np.floor(step + exponential(rng) * bound.wait)


@kernel
def _fit(bound: Record, a: float, b: float, threshold: float, agents: int) -> bool:
    margin = a - threshold * (a + b)
    if not (threshold > 0 and margin > 0):
        return False
    bound.anchor, bound.most_b = threshold, b + np.floor(_ALLOWANCE * margin / threshold)
    bound.strength = good_strength(a, bound.most_b, threshold)
    if bound.strength <= 0:
        return False
    bound.log_chance = agents * log_mass(a, bound.most_b, bound.strength, threshold)
    bound.wait = mean_wait(math.exp(bound.log_chance), _DRAW_ABOVE)
    return bound.wait > 0


@kernel
def _propose(bound: Record, a: float, b: float, agents: int, rng: Generator) -> float:
    """Proposals are scheduled at the bound's rate, and thinned here to the present mass."""
    mass_now = agents * log_mass(a, b, bound.strength, bound.anchor)
    if exponential(rng) < bound.log_chance - mass_now:
        return ABOVE
    set_shape(bound, a - bound.strength, b)
    return propose_mean(bound, agents, rng)


class LeaderBound(NamedTuple):
    """For an average of Beta samples."""

    bound: np.ndarray

    @inline
    def cancel(self) -> None:
        self.bound[0].arm = -1

    @inline
    def fit(
        self, posterior: Any, arm: int, threshold: float, agents: Record, t: int, rng: Generator
    ) -> bool:
        """False if the arm falls below the threshold too often for a bound to pay."""
        bound, (a, b) = self.bound[0], posterior.shape(arm)
        self.cancel()
        if _fit(bound, a, b, threshold, agents.least):
            bound.arm = arm
            _schedule(bound, t, rng)
        return bound.arm == arm

    @inline
    def covers(self, posterior: Any, arm: int, t: int) -> bool:
        bound = self.bound[0]
        return (bound.arm == arm) & self.allows_failures(posterior, arm) & (t <= bound.due)

    @inline
    def allows_failures(self, posterior: Any, arm: int) -> bool:
        return posterior.shape(arm)[1] <= self.bound[0].most_b

    @inline
    def next_proposal(self, latest: int) -> int:
        """The first step at which the arm may fall below, or `latest` if that is sooner."""
        return int(min(self.bound[0].due, float(latest)))

    @inline
    def propose(self, posterior: Any, arm: int, agents: Record, t: int, rng: Generator) -> float:
        """The arm's value if it is below the threshold at this step, else ABOVE."""
        bound, (a, b) = self.bound[0], posterior.shape(arm)
        if t < bound.due:
            return ABOVE
        _schedule(bound, t + 1, rng)
        return _propose(bound, a, b, agents.now, rng)


def new_leader_bound() -> LeaderBound:
    fields = ("arm", "anchor", "strength", "most_b", "log_chance", "wait", "due")
    return LeaderBound(shape_records(1, *fields))
