"""A weighted sum of Beta samples, with weights of either sign (C2 and plug-ins).

Let y = 1 − x under a positive weight and y = x under a negative one. Then θ ≥ level means
Σ|c|·y ≤ room, where the room is the largest θ less the level. Give each y a conjugate tilt of
strength s = λ·|c|·anchor. Since ln u ≤ u − 1, Σ s·ln(y/anchor) ≤ λ·(room − Σ|c|·anchor) there, for
any multiplier λ > 0 and any anchors. The right side is the slack.

One sample may take a tangent instead: a power of y that touches its density, and is drawn only over
the room that the others leave. Its mass is a power of that room, so the same inequality covers it.
"""

import math
from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import BELOW, Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.samplers.envelopes.beta_shapes import (
    FINEST,
    load_shapes,
    rough_quantile,
)
from tsvha_core.compiled.samplers.envelopes.conjugate_tilt import draw_tilted
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, FOR_EVER, mean_wait, new_agents
from tsvha_core.compiled.samplers.envelopes.stirling import common_part, log_density, tilted_part
from tsvha_core.compiled.variates.beta import (
    draw_irregular,
    draw_weighted,
    set_shape,
    shape_records,
)

# An arm whose envelope has more mass stays awake.
_DRAW_ABOVE = 0.3
# exp(E ln y) is about (p − this)/(p + r − this).
_GEOMETRIC_SHIFT = 0.4
# Under a smaller shape, a tilted sample may underflow, and with it the chance of keeping it.
_LEAST_SHAPE = 0.25

# Agents with equal weights share a tilt. The heaviest come first.
_GROUP = np.dtype([("weight", np.float64), ("count", np.int64)], align=True)


@inline
def _shape_of_y(arm: Record, group: Record) -> tuple[float, float]:
    return (arm.r, arm.p) if group.weight > 0 else (arm.p, arm.r)


@inline
def _anchor(arm: Record, group: Record, multiplier: float) -> float:
    """The anchor that is typical of its own tilt, at λ = `multiplier`."""
    p, r = _shape_of_y(arm, group)
    p, push = max(p - _GEOMETRIC_SHIFT, p / 2), multiplier * abs(group.weight)
    middle = p + r + push
    if multiplier == 0:
        return p / middle
    return 2 * p / (middle + math.sqrt(middle * middle - 4 * push * p))


@inline
def _anchored_sum(arm: Record, groups: np.ndarray, multiplier: float) -> float:
    total = 0.0
    for g in range(len(groups)):
        total += groups[g].count * abs(groups[g].weight) * _anchor(arm, groups[g], multiplier)
    return total


@inline
def _good_multiplier(arm: Record, groups: np.ndarray, norm: float) -> float:
    """Nearly the λ whose anchors fill the room, or 0 if θ's bulk is too near the level."""
    n = arm.p + arm.r
    variance = norm * norm * arm.p * arm.r / (n * n * (n + 1))
    untilted = _anchored_sum(arm, groups, 0.0)
    excess = untilted - arm.room
    if excess <= 0:
        return 0.0
    multiplier = excess / variance
    # A secant step from 0, on 1/sum, which is nearly linear in λ.
    tilted = _anchored_sum(arm, groups, multiplier)
    return multiplier * excess * tilted / (arm.room * (untilted - tilted))


@inline
def _fit_tangent(arm: Record, groups: np.ndarray, norm: float) -> float:
    """Give one of the heaviest samples a tangent where it can have one, and return its log mass."""
    arm.power, weight = 0.0, abs(groups[0].weight)
    p, r = _shape_of_y(arm, groups[0])
    spare = arm.room - _anchored_sum(arm, groups, arm.multiplier)
    # The anchors should fill the room, and this one takes its share of what is left.
    anchor = _anchor(arm, groups[0], arm.multiplier) + spare * weight / (norm * norm)
    power = p - (r - 1) * anchor / (1 - anchor)
    is_valid = r >= 1 and FINEST < anchor < 1 - FINEST and power > 0
    # For a weak power, as when many agents share the weight, the tilt is tighter.
    if not (is_valid and 2 * math.pi * (1 - anchor) * power * power > p - power):
        return 0.0
    arm.touch, arm.power, arm.multiplier = anchor, power, power / (weight * anchor)
    return log_density(p, r, anchor) + math.log(anchor / power)


@inline
def _tilted_count(arm: Record, groups: np.ndarray, g: int) -> int:
    return groups[g].count - (g == 0 and arm.power > 0)


@kernel
def _fit_envelope(arm: Record, tilts: np.ndarray, groups: np.ndarray, norm: float) -> float:
    least = min(arm.p, arm.r)
    if least < _LEAST_SHAPE or (least < 1 and arm.room < FINEST):
        return AWAKE
    if arm.room <= 0:
        return FOR_EVER
    arm.multiplier = _good_multiplier(arm, groups, norm)
    if not 0 < arm.multiplier < 1e100:
        return AWAKE
    logged = _fit_tangent(arm, groups, norm)
    arm.slack = arm.multiplier * arm.room - arm.power
    of_samples, of_distances = common_part(arm.p, arm.r), common_part(arm.r, arm.p)
    for g in range(len(groups)):
        group, tilt, count = groups[g], tilts[g], _tilted_count(arm, groups, g)
        if count:
            p, r = _shape_of_y(arm, group)
            tilt.anchor = _anchor(arm, group, arm.multiplier)
            tilt.strength = arm.multiplier * abs(group.weight) * tilt.anchor
            set_shape(tilt, p - tilt.strength, r)
            arm.slack -= count * tilt.strength
            common = of_distances if group.weight > 0 else of_samples
            logged += count * (tilted_part(p, r, tilt.strength, tilt.anchor) + common)
    return mean_wait(math.exp(logged + arm.slack), _DRAW_ABOVE)


class WeightedLaw(NamedTuple):
    arms: np.ndarray
    tilts: np.ndarray
    agents: np.ndarray
    groups: np.ndarray
    weights: np.ndarray  # in the order of their groups
    top: float  # the largest θ: the sum of the positive weights
    total: float
    norm: float

    load = load_shapes  # type: ignore[misc]

    @inline
    def cost(self) -> int:
        return self.agents[0].now

    @inline
    def draw(self, slot: int, rng: Generator) -> float:
        arm, value = self.arms[slot], 0.0
        if arm.is_regular:
            return draw_weighted(arm, self.weights, rng)
        for n in range(len(self.weights)):
            value += self.weights[n] * draw_irregular(arm, rng)
        return value

    @inline
    def fit(self, slot: int, level: float) -> float:
        self.arms[slot].room = self.top - level
        return _fit_envelope(self.arms[slot], self.tilts[slot], self.groups, self.norm)

    @inline
    def propose(self, slot: int, wanted: float, rng: Generator) -> float:
        arm, used = self.arms[slot], 0.0
        if arm.room <= 0:
            return BELOW
        for g in range(len(self.groups)):
            tilt, count = self.tilts[slot, g], _tilted_count(arm, self.groups, g)
            total, tilt.factor, tilt.logged = draw_tilted(tilt, count, rng)
            used += abs(self.groups[g].weight) * total
        weight, (_, r) = abs(self.groups[0].weight), _shape_of_y(arm, self.groups[0])
        most, depth, y = (arm.room - used) / weight, 0.0, 0.0
        if most <= 0 or self.top - used < wanted:
            return BELOW
        if arm.power > 0:
            depth = exponential(rng) / arm.power
            y = most * math.exp(-depth)
        # The shortfall is the log of the envelope over the density.
        value, shortfall = self.top - used - weight * y, arm.slack
        if y >= 1 or value < wanted:
            return BELOW
        for g in range(len(self.groups)):
            tilt = self.tilts[slot, g]
            if _tilted_count(arm, self.groups, g):
                shortfall -= tilt.strength * (tilt.logged + math.log(tilt.factor))
        if arm.power > 0:
            logged, odds = math.log(most / arm.touch), arm.touch / (1 - arm.touch)
            bend = math.log((1 - y) / (1 - arm.touch)) + (logged - depth) * odds
            shortfall -= arm.power * logged + (r - 1) * bend
        return value if exponential(rng) >= shortfall else BELOW

    @inline
    def quantile(self, slot: int, deviations: float) -> float:
        a, b = self.arms[slot].p, self.arms[slot].r
        mean = a / (a + b)
        return self.total * mean + self.norm * (rough_quantile(a, b, deviations) - mean)


def weighted_law(arms: int, weights: np.ndarray) -> WeightedLaw:
    values, counts = np.unique(weights[weights != 0], return_counts=True)
    groups = np.array(sorted(zip(values, counts, strict=True), key=lambda g: -abs(g[0])), _GROUP)
    records = shape_records(arms + 1, "room", "slack", "multiplier", "touch", "power")
    tilts = shape_records((arms + 1, len(groups)), "anchor", "strength", "factor", "logged")
    ordered = np.repeat(groups["weight"], groups["count"])
    sums = math.fsum(weights[weights > 0]), math.fsum(weights), math.hypot(*weights)
    return WeightedLaw._make((records, tilts, new_agents(len(weights)), groups, ordered, *sums))
