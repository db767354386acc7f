"""The average of a few Beta samples (TS and C1): a tangent envelope.

Write the N samples, or their distances from 1, as their mean times Dirichlet shares. Equal shares
make the rest of the density largest (AM–GM), which leaves y^(P−1)·(1 − y)^(R−1) for y = 1 − θ.
ln(1 − y) is concave in ln y, so its tangent at y = 1 − level gives a power of y that lies above.
A single sample may have R < 1. That factor then falls towards θ = 1, and a constant lies above it.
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
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, FOR_EVER, mean_wait, new_agents
from tsvha_core.compiled.samplers.envelopes.stirling import mean_density_bound
from tsvha_core.compiled.variates.beta import draw_sum, shape_records
from tsvha_core.compiled.variates.gamma import draw_cube

# The envelope loosens by up to √2 with each agent. Past this many, the tilts are tighter.
MOST_AGENTS = 8


@inline
def _shares_distances(arm: Record) -> bool:
    """AM–GM loses least when the shares are of the smaller of x and 1 − x."""
    return arm.room < 0.5


@kernel
def _fit_envelope(arm: Record, level: float, agents: int) -> float:
    a, b, arm.room = arm.p, arm.r, 1 - level
    if must_draw(a, b, level):
        return AWAKE
    if arm.room <= 0:
        return FOR_EVER
    if _shares_distances(arm):
        power, arm.curved = agents * b, agents * (a - 1)
        shared, other, mean = b, a, arm.room
    else:
        power, arm.curved = agents * (b - 1) + 1, agents * a - 1
        shared, other, mean = a, b, level
    arm.odds = arm.room / level
    arm.tangent = arm.odds if arm.curved >= 0 else 0.0
    power -= arm.curved * arm.tangent
    if power <= 0:
        return AWAKE
    arm.decay = 1 / power
    mass = mean_density_bound(shared, other, agents, mean) * arm.room * arm.decay
    return mean_wait(mass, 0.3 if agents == 1 else 0.6)


@inline
def _uneven_shortfall(arm: Record, y: float, shares: np.ndarray, rng: Generator) -> float:
    """Draw the shares: how far does the log density lie under that of equal ones?"""
    if _shares_distances(arm):
        mean, root, row, other = y, arm.r_root, arm.r_row, arm.p
    else:
        mean, root, row, other = 1 - y, arm.p_root, arm.p_row, arm.r
    if other == 1 and mean * len(shares) <= 1:
        return 0.0
    total = 0.0
    for n in range(len(shares)):
        shares[n] = draw_cube(root, row, rng)
        total += shares[n]
    unit, even, product = mean * len(shares) / total, 1 / (1 - mean), 1.0
    for n in range(len(shares)):
        product *= max(1 - unit * shares[n], 0.0) * even
    return -(other - 1) * math.log(product) if product > 0 else math.inf


class TangentLaw(NamedTuple):
    arms: np.ndarray
    agents: np.ndarray
    shares: np.ndarray

    load = load_shapes  # type: ignore[misc]

    @inline
    def cost(self) -> int:
        return len(self.shares)

    @inline
    def draw(self, slot: int, rng: Generator) -> float:
        return draw_sum(self.arms[slot], self.cost(), rng) * (1 / self.cost())

    @inline
    def fit(self, slot: int, level: float) -> float:
        return _fit_envelope(self.arms[slot], level, self.cost())

    @inline
    def propose(self, slot: int, wanted: float, rng: Generator) -> float:
        arm = self.arms[slot]
        depth = exponential(rng) * arm.decay
        # exp(−depth) ≥ 1 − depth, which settles most proposals without it.
        if arm.room <= 0 or 1 - arm.room * (1 - depth) < wanted:
            return BELOW
        shrunk = math.exp(-depth)
        # The log of the envelope over the density.
        shortfall = arm.curved * (arm.tangent * depth - math.log(1 + arm.odds * (1 - shrunk)))
        allowed = exponential(rng)
        if self.cost() > 1 and shortfall <= allowed:
            shortfall += _uneven_shortfall(arm, arm.room * shrunk, self.shares, rng)
        return 1 - arm.room * shrunk if shortfall <= allowed else BELOW

    @inline
    def quantile(self, slot: int, deviations: float) -> float:
        arm = self.arms[slot]
        return rough_quantile(arm.p, arm.r, deviations / math.sqrt(self.cost()))


def tangent_law(arms: int, agents: int) -> TangentLaw:
    # `room` is 1 − level, the largest y. `curved` is R − 1, and `tangent` the slope that bounds
    # that factor. Under the envelope, ln(room/y) is exponential with the mean `decay`.
    records = shape_records(arms + 1, "room", "odds", "tangent", "decay", "curved")
    return TangentLaw._make((records, new_agents(agents), np.zeros(agents)))
