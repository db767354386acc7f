"""The mirrored bound, which spares the draws of an arm that stands alone above the threshold.

The tilt on x itself bounds the chance of a dip below the threshold. Its mass E[(τ/x)^s]^N
falls with each success and each further agent. So a bound made for some failures to come, and for
the least N, holds until those failures have come.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.samplers.envelopes.conjugate_tilt import good_strength, propose_mean
from tsvha_core.compiled.samplers.envelopes.law import nap_for
from tsvha_core.compiled.samplers.envelopes.stirling import log_mass
from tsvha_core.compiled.variates.beta_draws import set_shape, shape_records

NO_DIP = math.inf

_LIKELIEST_DIP = 0.1
# The share of the way down to the threshold that failures may take before a renewal.
_ALLOWANCE = 0.25


@inline
def _next_due(terms: Record, step: int, rng: Generator) -> None:
    terms.due = np.floor(step + exponential(rng) * terms.nap)


@kernel
def _sign(terms: Record, a: float, b: float, threshold: float, agents: int) -> bool:
    margin = a - threshold * (a + b)
    if not (threshold > 0 and margin > 0):
        return False
    terms.anchor, terms.most_b = threshold, b + np.floor(_ALLOWANCE * margin / threshold)
    terms.strength = good_strength(a, terms.most_b, threshold)
    if terms.strength <= 0:
        return False
    terms.log_chance = agents * log_mass(a, terms.most_b, terms.strength, threshold)
    terms.nap = nap_for(math.exp(terms.log_chance), _LIKELIEST_DIP)
    return terms.nap > 0


@kernel
def _propose_dip(terms: Record, a: float, b: float, agents: int, rng: Generator) -> float:
    mass_now = agents * log_mass(a, b, terms.strength, terms.anchor)
    if exponential(rng) < terms.log_chance - mass_now:
        return NO_DIP
    set_shape(terms, a - terms.strength, b)
    return propose_mean(terms, agents, rng)


class Lease(NamedTuple):
    """For an average of Beta samples."""

    terms: np.ndarray

    @inline
    def cancel(self) -> None:
        self.terms[0].arm = -1

    @inline
    def grant(
        self, posterior: Any, arm: int, threshold: float, agents: Record, t: int, rng: Generator
    ) -> bool:
        terms, (a, b) = self.terms[0], posterior.shape(arm)
        self.cancel()
        if _sign(terms, a, b, threshold, agents.least):
            terms.arm = arm
            _next_due(terms, t, rng)
        return terms.arm == arm

    @inline
    def covers(self, posterior: Any, arm: int, t: int) -> bool:
        terms = self.terms[0]
        return (terms.arm == arm) & self.allows_failures(posterior, arm) & (t <= terms.due)

    @inline
    def allows_failures(self, posterior: Any, arm: int) -> bool:
        return posterior.shape(arm)[1] <= self.terms[0].most_b

    @inline
    def calm_until(self, latest: int) -> int:
        """The step of the next possible dip, or `latest` if that is sooner."""
        return int(min(self.terms[0].due, float(latest)))

    @inline
    def dip(self, posterior: Any, arm: int, agents: Record, t: int, rng: Generator) -> float:
        """The arm's value if it is below the threshold at this step, else NO_DIP."""
        terms, (a, b) = self.terms[0], posterior.shape(arm)
        if t < terms.due:
            return NO_DIP
        _next_due(terms, t + 1, rng)
        return _propose_dip(terms, a, b, agents.now, rng)


class NoLease(NamedTuple):
    """Where the leader's draw is cheap, or has weights of both signs."""

    @inline
    def cancel(self) -> None:
        pass

    @inline
    def grant(
        self, posterior: Any, arm: int, threshold: float, agents: Record, t: int, rng: Generator
    ) -> bool:
        return False

    @inline
    def covers(self, posterior: Any, arm: int, t: int) -> bool:
        return False

    @inline
    def allows_failures(self, posterior: Any, arm: int) -> bool:
        return False

    @inline
    def calm_until(self, latest: int) -> int:
        return 0

    @inline
    def dip(self, posterior: Any, arm: int, agents: Record, t: int, rng: Generator) -> float:
        return NO_DIP


def new_lease() -> Lease:
    fields = ("arm", "anchor", "strength", "most_b", "log_chance", "nap", "due")
    return Lease(shape_records(1, *fields))
