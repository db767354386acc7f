"""A weighted sum of Beta samples, with weights of either sign (C2 and plug-ins).

Let y = 1 − x under a positive weight and y = x under a negative one. Then θ ≥ level means
Σ|c|·y ≤ room. Tilt each y with s = λ·|c|·anchor. Since ln u ≤ u − 1,
Σ s·ln(y/anchor) ≤ λ·(room − Σ|c|·anchor) there, for any λ > 0 and any anchors.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.lazy.beta_draws import (
    FINEST,
    draw_sum,
    rough_quantile,
    set_shape,
    shape_records,
)
from tsvha_core.compiled.lazy.conjugate_tilt import draw_tilted
from tsvha_core.compiled.lazy.law import AWAKE, BELOW, FOR_EVER, nap_for, new_agents
from tsvha_core.compiled.lazy.stirling import log_mass
from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential

_DRAW_ABOVE = 0.4
# exp(E ln y) is about (p − this)/(p + r − this).
_GEOMETRIC_SHIFT = 0.4
# Under a smaller shape, a tilted sample may underflow, and with it the chance of keeping it.
_LEAST_SHAPE = 0.25

# Agents with equal weights share a tilt.
_GROUP = np.dtype([("weight", np.float64), ("count", np.int64)], align=True)


@inline
def _shape_of_y(arm: Record, group: Record) -> tuple[float, float]:
    return (arm.r, arm.p) if group.weight > 0 else (arm.p, arm.r)


@inline
def _anchor(arm: Record, group: Record, pressure: float) -> float:
    """The anchor that is typical of its own tilt, at λ = `pressure`."""
    p, r = _shape_of_y(arm, group)
    p, push = max(p - _GEOMETRIC_SHIFT, p / 2), pressure * abs(group.weight)
    middle = p + r + push
    return 2 * p / (middle + math.sqrt(middle * middle - 4 * push * p))


@inline
def _anchored_sum(arm: Record, groups: np.ndarray, pressure: float) -> float:
    total = 0.0
    for g in range(len(groups)):
        total += groups[g].count * abs(groups[g].weight) * _anchor(arm, groups[g], pressure)
    return total


@inline
def _good_pressure(arm: Record, groups: np.ndarray, norm: float) -> float:
    """Nearly the λ whose anchors fill the room, or 0 if θ's bulk is too near the level."""
    n = arm.p + arm.r
    variance = norm * norm * arm.p * arm.r / (n * n * (n + 1))
    at_rest = _anchored_sum(arm, groups, 0.0)
    excess = at_rest - arm.room
    if excess <= 0:
        return 0.0
    pressure = excess / variance
    # A secant step from 0, on 1/sum, which is nearly linear in λ.
    pressed = _anchored_sum(arm, groups, pressure)
    return pressure * excess * pressed / (arm.room * (at_rest - pressed))


@kernel
def _fit(arm: Record, tilts: np.ndarray, groups: np.ndarray, norm: float) -> float:
    least = min(arm.p, arm.r)
    if least < _LEAST_SHAPE or (least < 1 and arm.room < FINEST):
        return AWAKE
    if arm.room <= 0:
        return FOR_EVER
    arm.pressure = pressure = _good_pressure(arm, groups, norm)
    if not 0 < pressure < 1e100:
        return AWAKE
    arm.slack, logged = pressure * arm.room, 0.0
    for g in range(len(groups)):
        group, tilt = groups[g], tilts[g]
        p, r = _shape_of_y(arm, group)
        tilt.anchor = _anchor(arm, group, pressure)
        tilt.strength = pressure * abs(group.weight) * tilt.anchor
        set_shape(tilt, p - tilt.strength, r)
        arm.slack -= group.count * tilt.strength
        logged += group.count * log_mass(p, r, tilt.strength, tilt.anchor)
    return nap_for(math.exp(logged + arm.slack), _DRAW_ABOVE)


class WeightedLaw(NamedTuple):
    arms: np.ndarray
    tilts: np.ndarray
    agents: np.ndarray
    groups: np.ndarray
    top: float  # the largest θ: the sum of the positive weights
    total: float
    norm: float

    @inline
    def load(self, posterior: Any, arm: int, slot: int) -> None:
        a, b = posterior.shape(arm)
        set_shape(self.arms[slot], a, b)

    @inline
    def cost(self) -> int:
        return self.agents[0].now

    @inline
    def draw(self, slot: int, rng: Generator) -> float:
        value = 0.0
        for g in range(len(self.groups)):
            value += self.groups[g].weight * draw_sum(self.arms[slot], self.groups[g].count, rng)
        return value

    @inline
    def bound(self, slot: int, level: float) -> float:
        self.arms[slot].room = self.top - level
        return _fit(self.arms[slot], self.tilts[slot], self.groups, self.norm)

    @inline
    def propose(self, slot: int, rng: Generator) -> float:
        arm, used = self.arms[slot], 0.0
        if arm.room <= 0:
            return BELOW
        for g in range(len(self.groups)):
            tilt = self.tilts[slot, g]
            total, tilt.factor, tilt.logged = draw_tilted(tilt, self.groups[g].count, rng)
            used += abs(self.groups[g].weight) * total
        # The shortfall is at least λ times the spare room, which settles most without a logarithm.
        allowed, spare, shortfall = exponential(rng), arm.room - used, arm.slack
        if min(spare, allowed - arm.pressure * spare) < 0:
            return BELOW
        for g in range(len(self.groups)):
            tilt = self.tilts[slot, g]
            shortfall -= tilt.strength * (tilt.logged + math.log(tilt.factor))
        return self.top - used if allowed >= shortfall else BELOW

    @inline
    def reach(self, slot: int, deviations: float) -> float:
        a, b = self.arms[slot].p, self.arms[slot].r
        mean = a / (a + b)
        return self.total * mean + self.norm * (rough_quantile(a, b, deviations) - mean)


def weighted_law(arms: int, weights: np.ndarray) -> WeightedLaw:
    values, counts = np.unique(weights[weights != 0], return_counts=True)
    groups = np.array(list(zip(values, counts, strict=True)), _GROUP)
    return WeightedLaw(
        shape_records(arms + 1, "room", "slack", "pressure"),
        shape_records((arms + 1, len(groups)), "anchor", "strength", "factor", "logged"),
        new_agents(len(weights)),
        groups,
        top=math.fsum(weights[weights > 0]),
        total=math.fsum(weights),
        norm=math.hypot(*weights),
    )
