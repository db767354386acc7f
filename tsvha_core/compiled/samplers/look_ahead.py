"""A crowd's next steps, decided together before their rewards are known.

Their random words are drawn first, and valued roughly at the present shapes. The rewards that then
come move each sample by a bounded amount. A step whose winner led by more than that is decided.
Any other is valued in full, from the same words and the shapes of its own time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32, uint64

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.lanes import fill_bytes, new_lanes, seed_lanes
from tsvha_core.compiled.samplers.candidates import NO_LEAD, challenge, largest_entry
from tsvha_core.compiled.samplers.envelopes.law import BELOW
from tsvha_core.compiled.variates.beta_draws import (
    finish_pair,
    gamma_share,
    set_shape,
    shape_records,
)
from tsvha_core.compiled.variates.cube_root import (
    EDGE,
    is_in_core,
    point,
    root_of,
    rough_entry,
    rough_point,
)

_STEPS = 64
# Among more samples than this, most steps have a point outside its core, and are valued in full.
_MOST_SAMPLES = 64
# Above the relative error of a gamma variate in single precision, times its root 1 + y/s.
_ROUNDING = 2e-6
# In a core, that root is never smaller.
_LEAST_ROOT = 0.01
# Above what each agent's term adds to the error of a sum.
_SUM_ROUNDING = 2.0**-23

_STATE = np.dtype([("next", np.uint64), ("slack", np.float64), ("is_on", np.bool_)], align=True)
# The rows of rough values. Each arm's own follows.
_TOP, _SECOND, _WINNER, _ARMS = range(4)


@inline
def _gamma_range(shape: float, root: float) -> tuple[float, float, float]:
    """Over all cores: the least and the largest variate, and the largest |y/s|."""
    swing = EDGE / root
    low, high = max(1 - swing, 0.0), 1 + swing
    return (shape - 1 / 3) * low * low * low, (shape - 1 / 3) * high * high * high, swing


@inline
def _bound_drift(arm: Record) -> float:
    """Prepare `notice` for this arm, and return the most that rounding may move its samples.

    x = G/(G + H) moves by (ΔG·(1 − x) − ΔH·x)/(G + H + ΔG + ΔH). For a fixed point y, a gamma
    variate rises with its shape at a rate within 1 ± 1.5·|y/s|.
    """
    g_low, g_high, p_swing = _gamma_range(arm.p, arm.p_root)
    h_low, h_high, r_swing = _gamma_range(arm.r, arm.r_root)
    low, high = g_low / (g_low + h_high), g_high / (g_high + h_low)
    middle, scale = (low + high) / 2, 1 / (g_low + h_low)
    arm.planned_p, arm.planned_r, arm.drift = arm.p, arm.r, 0.0
    arm.p_push, arm.r_push = scale * (1 - middle), scale * middle
    arm.p_doubt = scale * (1.5 * p_swing * (1 - low) + high - middle)
    arm.r_doubt = scale * (1.5 * r_swing * high + high - middle)
    return 2 * _ROUNDING * high / max(1 - max(p_swing, r_swing), _LEAST_ROOT)


class Plan(NamedTuple):
    arms: np.ndarray
    weights: np.ndarray
    shares: np.ndarray  # the weights over Σ|c|, the unit of rough values
    lanes: np.ndarray
    words: np.ndarray  # for each arm and agent, two for each step
    entries: np.ndarray
    rough: np.ndarray
    state: np.ndarray

    @inline
    def is_possible(self) -> bool:
        return len(self.words) > 0

    @inline
    def is_on(self) -> bool:
        return self.state[0].is_on

    @inline
    def drop(self) -> None:
        self.state[0].next, self.state[0].is_on = _STEPS, False

    @inline
    def notice(self, posterior: Any, arm: int) -> None:
        record, (p, r) = self.arms[uint32(arm)], posterior.shape(uint32(arm))
        wins, losses = p - record.planned_p, r - record.planned_r
        drift = abs(wins * record.p_push - losses * record.r_push)
        drift += wins * record.p_doubt + losses * record.r_doubt
        self.state[0].slack += drift - record.drift
        record.p, record.r, record.drift = p, r, drift

    @inline
    def pick(self, posterior: Any, lineup: np.ndarray, rng: Generator) -> int:
        state = self.state[0]
        if state.next == uint64(_STEPS):
            if not state.is_on:
                seed_lanes(self.lanes, rng)
                for arm in range(len(self.arms)):
                    self.arms[arm].p, self.arms[arm].r = posterior.shape(arm)
            self._look_ahead()
        step = state.next
        state.next = step + uint64(1)
        if self.rough[_TOP, step] - self.rough[_SECOND, step] > state.slack:
            return int(self.rough[_WINNER, step])
        return self._value_in_full(step, lineup, rng)

    @kernel
    def _look_ahead(self) -> None:
        state, rough, agents = self.state[0], self.rough, len(self.weights)
        state.next, state.slack, state.is_on = 0, 0.0, True
        fill_bytes(self.lanes, self.words, 8 * self.words.size)
        for step in range(_STEPS):
            rough[_TOP, step] = rough[_SECOND, step] = -2
        for arm in range(len(self.arms)):
            record = self.arms[arm]
            set_shape(record, record.p, record.r)
            state.slack += _bound_drift(record) + _SUM_ROUNDING * agents
            values = rough[_ARMS + arm]
            for step in range(_STEPS):
                values[step] = 0
            for n in range(agents):
                self._add_samples(record, self.shares[n], self.words[arm, n], values)
            for step in range(_STEPS):
                value, top, second = values[step], rough[_TOP, step], rough[_SECOND, step]
                winner = rough[_WINNER, step]
                rough[_WINNER, step] = winner + float32(value > top) * (float32(arm) - winner)
                # The NaN of a point outside its core stays in the margin.
                rough[_TOP, step] = max(top, value)
                rough[_SECOND, step] = max(second, min(top, value)) + (value - value)

    @inline
    def _add_samples(
        self, arm: Record, share: float32, words: np.ndarray, values: np.ndarray
    ) -> None:
        entries, p_row, r_row = self.entries, arm.p_row, arm.r_row
        for step in range(_STEPS):
            entries[step] = rough_entry(p_row, words[step])
            entries[_STEPS + step] = rough_entry(r_row, words[_STEPS + step])
        p_scale, r_scale = float32(1 / arm.p_root), float32(1 / arm.r_root)
        odds = float32((arm.r - 1 / 3) / (arm.p - 1 / 3))
        for step in range(_STEPS):
            v = float32(1) + p_scale * rough_point(entries[step], words[step])
            w = float32(1) + r_scale * rough_point(entries[_STEPS + step], words[_STEPS + step])
            values[step] += share * (v * v * v) / (v * v * v + odds * w * (w * w))

    @inline
    def _value_in_full(self, step: uint64, lineup: np.ndarray, rng: Generator) -> int:
        lead, beaten = NO_LEAD, self.rough[_TOP, step] - self.state[0].slack
        for arm in range(len(self.arms)):
            record, value, lineup[arm].value = self.arms[arm], -0.0, BELOW
            if self.rough[_ARMS + arm, step] < beaten:
                continue
            record.p_root, record.r_root = root_of(record.p), root_of(record.r)
            for n in range(len(self.weights)):
                one, other = self.words[arm, n, step], self.words[arm, n, step + uint64(_STEPS)]
                if is_in_core(record.p_row, one) and is_in_core(record.r_row, other):
                    x = gamma_share(record, point(one), point(other))
                else:
                    x = finish_pair(record, one, other, 1.0, rng)
                value += self.weights[n] * x
            lineup[arm].value, lead = value, challenge(lead, arm, value)
        _, winner, tied = lead
        return largest_entry(lineup, len(lineup), rng) if tied else winner


def new_plan(arms: int, weights: np.ndarray) -> Plan:
    arms, size = arms * (arms * len(weights) <= _MOST_SAMPLES), np.abs(weights).sum()
    fields = ("planned_p", "planned_r", "p_push", "r_push", "p_doubt", "r_doubt", "drift")
    return Plan(
        arms=shape_records(arms, *fields),
        weights=np.array(weights),
        shares=(weights / (size or 1)).astype(float32),
        lanes=new_lanes(),
        words=np.zeros((arms, len(weights), 2 * _STEPS), uint64),
        entries=np.zeros(2 * _STEPS, uint64),
        rough=np.zeros((_ARMS + arms, _STEPS), float32),
        state=np.zeros(1, _STATE),
    )
