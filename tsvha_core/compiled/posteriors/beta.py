"""Beliefs about rewards in [0, 1]."""

import math
from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.lazy.beta_average import average_law
from tsvha_core.compiled.lazy.beta_tangent import MOST_AGENTS, tangent_law
from tsvha_core.compiled.lazy.beta_weighted import weighted_law
from tsvha_core.compiled.lazy.law import BELOW, Law
from tsvha_core.compiled.lazy.lease import Lease, NoLease, new_lease
from tsvha_core.compiled.lazy.payoff import BreakEven, is_average
from tsvha_core.compiled.posteriors.tails import BetaTail
from tsvha_core.compiled.posteriors.tally import clear_tally, draw_each, new_tally, tally
from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import beta, exponential


def beta_law(arms: int, weights: np.ndarray | None) -> tuple[Law, Lease | NoLease]:
    if weights is None:
        return average_law(arms, 1), new_lease()
    if not is_average(weights):
        return weighted_law(arms, weights), NoLease()
    law = tangent_law if len(weights) <= MOST_AGENTS else average_law
    return law(arms, len(weights)), new_lease()


class BetaPosterior(NamedTuple):
    """Beta(1 + successes, 1 + failures)."""

    pulls: np.ndarray
    sums: np.ndarray
    estimates: np.ndarray
    debut: np.ndarray

    sample = draw_each  # type: ignore[misc]
    tail = BetaTail  # type: ignore[misc]
    break_even = BreakEven(2, 64, 0, 0.25)  # type: ignore[misc]

    def noise(self) -> None:
        return None

    def lazy_law(self, weights: np.ndarray | None) -> tuple[Law, Lease | NoLease]:
        return beta_law(len(self.pulls), weights)

    @kernel
    def reset(self) -> None:
        clear_tally(self, 0.0)

    @inline
    def update(self, arm: int, reward: float, t: int) -> None:
        tally(self, arm, reward, t)
        self.estimates[arm] = self.sums[arm] / (self.pulls[arm] + 1)

    @inline
    def shape(self, arm: int) -> tuple[float, float]:
        return 1 + self.sums[arm], 1 + (self.pulls[arm] - self.sums[arm])

    @inline
    def draw(self, arm: int, rng: Generator) -> float:
        a, b = self.shape(arm)
        return beta(rng, a, b)

    @inline
    def mean(self, arm: int) -> float:
        a, b = self.shape(arm)
        return a / (a + b)

    @kernel
    def quantiles(self, t: int, out: np.ndarray) -> None:
        tail = BetaTail()
        for arm in range(len(out)):
            wins = self.sums[arm]
            out[arm] = tail.bound(wins, self.pulls[arm] - wins, tail.level(t))[0]

    @inline
    def _upset_tilt(self, rival: int, leader: int) -> float:
        """The envelope is (rival's odds / leader's odds)^λ, under which both laws are still Beta.

        This λ makes the two modes meet. It keeps every shape at 1 or more.
        """
        pulls, sums = self.pulls, self.sums
        lead = sums[leader] * pulls[rival] - sums[rival] * pulls[leader]
        return lead / (pulls[rival] + pulls[leader]) if lead > 0 else 0.0

    @inline
    def upset_log_mass(self, rival: int, leader: int) -> float:
        (a, b), (c, d) = self.shape(rival), self.shape(leader)
        tilt = self._upset_tilt(rival, leader)
        of_rival = math.lgamma(a + tilt) + math.lgamma(b - tilt) - math.lgamma(a) - math.lgamma(b)
        return of_rival + math.lgamma(c - tilt) + math.lgamma(d + tilt)

    @inline
    def propose_upset(self, rival: int, leader: int, rng: Generator) -> float:
        (a, b), (c, d) = self.shape(rival), self.shape(leader)
        tilt = self._upset_tilt(rival, leader)
        x, y = beta(rng, a + tilt, b - tilt), beta(rng, c - tilt, d + tilt)
        if x < y or exponential(rng) < tilt * math.log(x * (1 - y) / (y * (1 - x))):
            return BELOW
        return x


def beta_posterior(arms: int) -> BetaPosterior:
    return BetaPosterior._make(new_tally(arms))
