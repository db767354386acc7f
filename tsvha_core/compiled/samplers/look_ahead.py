"""Decide the next 64 steps among a few Beta arms together, before their rewards are known.

The steps' random words are drawn first, and give *rough* samples: in single precision, and at the
present shapes. The *slack* bounds how far rounding and the rewards since then can have moved two
samples apart. If a step's rough winner leads by more than that, it wins. Any other step is valued
in full, from the same words and the shapes of its own time.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32, uint32, uint64

from tsvha_core.compiled.protocols import BELOW, Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.lanes import fill_bytes, new_lanes, seed_lanes
from tsvha_core.compiled.samplers.candidates import NO_LEAD, best_place, challenge
from tsvha_core.compiled.variates.beta import (
    finish_pair,
    gamma_share,
    set_shape,
    shape_records,
)
from tsvha_core.compiled.variates.gamma import (
    EDGE,
    is_quick,
    point,
    root_of,
    rough_entry,
    rough_point,
)

_STEPS = 64
# Among more samples than this, most steps have a variate that is not accepted quickly.
_MOST_SAMPLES = 64
# Above the relative error of a gamma variate in single precision, times its root 1 + y/s.
_ROUNDING = 2e-6
# In a quick-accept region, that root is never smaller.
_LEAST_ROOT = 0.01
# Above what each agent's term adds to the error of a sum.
_SUM_ROUNDING = 2.0**-23

_STATE = np.dtype([("next", np.uint64), ("slack", np.float64), ("is_on", np.bool_)], align=True)
# The first rows of `rough`, which has a column for each step. A row for each arm follows.
_TOP, _SECOND, _WINNER, _ARMS = range(4)


@inline
def _gamma_range(shape: float, root: float) -> tuple[float, float, float]:
    """Over all quick-accept regions: the least and the largest variate, and the largest |y/s|."""
    swing = EDGE / root
    low, high = max(1 - swing, 0.0), 1 + swing
    return (shape - 1 / 3) * low * low * low, (shape - 1 / 3) * high * high * high, swing


@inline
def _bound_shifts(arm: Record) -> float:
    """Prepare `notice` for this arm, and return the most that rounding may move its samples.

    x = G/(G + H) moves by (ΔG·(1 − x) − ΔH·x)/(G + H + ΔG + ΔH). For a fixed point y, a gamma
    variate rises with its shape at a rate within 1 ± 1.5·|y/s|. So each success or
    failure shifts x by a slope, give or take an error.
    """
    g_low, g_high, p_swing = _gamma_range(arm.p, arm.p_root)
    h_low, h_high, r_swing = _gamma_range(arm.r, arm.r_root)
    low, high = g_low / (g_low + h_high), g_high / (g_high + h_low)
    middle, scale = (low + high) / 2, 1 / (g_low + h_low)
    arm.rough_p, arm.rough_r, arm.shift = arm.p, arm.r, 0.0
    arm.p_slope, arm.r_slope = scale * (1 - middle), scale * middle
    arm.p_error = scale * (1.5 * p_swing * (1 - low) + high - middle)
    arm.r_error = scale * (1.5 * r_swing * high + high - middle)
    return 2 * _ROUNDING * high / max(1 - max(p_swing, r_swing), _LEAST_ROOT)


class LookAhead(NamedTuple):
    arms: np.ndarray
    weights: np.ndarray
    shares: np.ndarray  # the weights over Σ|c|, the unit of rough values
    lanes: np.ndarray
    words: np.ndarray  # for each arm and agent, two for each step
    entries: np.ndarray  # scratch, for the table entries of one row of words
    rough: np.ndarray
    state: np.ndarray

    @inline
    def drop(self) -> None:
        self.state[0].next, self.state[0].is_on = _STEPS, False

    @inline
    def notice(self, posterior: Any, arm: int) -> None:
        record, (p, r) = self.arms[uint32(arm)], posterior.shape(uint32(arm))
        wins, losses = p - record.rough_p, r - record.rough_r
        shift = abs(wins * record.p_slope - losses * record.r_slope)
        shift += wins * record.p_error + losses * record.r_error
        self.state[0].slack += shift - record.shift
        record.p, record.r, record.shift = p, r, shift

    @inline
    def pick(self, posterior: Any, candidates: np.ndarray, rng: Generator) -> int:
        state = self.state[0]
        if state.next == uint64(_STEPS):
            if not state.is_on:
                seed_lanes(self.lanes, rng)
                for arm in range(len(self.arms)):
                    self.arms[arm].p, self.arms[arm].r = posterior.shape(arm)
            self._value_roughly()
        step = state.next
        state.next = step + uint64(1)
        if self.rough[_TOP, step] - self.rough[_SECOND, step] > state.slack:
            return int(self.rough[_WINNER, step])
        return self._value_in_full(step, candidates, rng)

    @kernel
    def _value_roughly(self) -> None:
        state, rough, agents = self.state[0], self.rough, len(self.weights)
        state.next, state.slack, state.is_on = 0, 0.0, True
        fill_bytes(self.lanes, self.words, 8 * self.words.size)
        for step in range(_STEPS):
            rough[_TOP, step] = rough[_SECOND, step] = -2
        for arm in range(len(self.arms)):
            record = self.arms[arm]
            set_shape(record, record.p, record.r)
            state.slack += _bound_shifts(record) + _SUM_ROUNDING * agents
            values = rough[_ARMS + arm]
            for step in range(_STEPS):
                values[step] = 0
            for n in range(agents):
                self._add_samples(record, self.shares[n], self.words[arm, n], values)
            for step in range(_STEPS):
                value, top, second = values[step], rough[_TOP, step], rough[_SECOND, step]
                winner = rough[_WINNER, step]
                rough[_WINNER, step] = winner + float32(value > top) * (float32(arm) - winner)
                # A point that is not accepted quickly is NaN, which so spoils the step's lead.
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
    def _value_in_full(self, step: uint64, candidates: np.ndarray, rng: Generator) -> int:
        lead, beaten = NO_LEAD, self.rough[_TOP, step] - self.state[0].slack
        for arm in range(len(self.arms)):
            record, value, candidates[arm].value = self.arms[arm], -0.0, BELOW
            if self.rough[_ARMS + arm, step] < beaten:
                continue
            record.p_root, record.r_root = root_of(record.p), root_of(record.r)
            for n in range(len(self.weights)):
                one, other = self.words[arm, n, step], self.words[arm, n, step + uint64(_STEPS)]
                if is_quick(record.p_row, one) and is_quick(record.r_row, other):
                    x = gamma_share(record, point(one), point(other))
                else:
                    x = finish_pair(record, one, other, 1.0, rng)
                value += self.weights[n] * x
            candidates[arm].value, lead = value, challenge(lead, arm, value)
        _, winner, tied = lead
        return best_place(candidates, len(candidates), rng) if tied else winner


def new_look_ahead(arms: int, weights: np.ndarray) -> LookAhead:
    """It has no words if there are too many samples."""
    arms, size = arms * (arms * len(weights) <= _MOST_SAMPLES), np.abs(weights).sum()
    fields = ("rough_p", "rough_r", "p_slope", "r_slope", "p_error", "r_error", "shift")
    return LookAhead(
        arms=shape_records(arms, *fields),
        weights=np.array(weights),
        shares=(weights / (size or 1)).astype(float32),
        lanes=new_lanes(),
        words=np.zeros((arms, len(weights), 2 * _STEPS), uint64),
        entries=np.zeros(2 * _STEPS, uint64),
        rough=np.zeros((_ARMS + arms, _STEPS), float32),
        state=np.zeros(1, _STATE),
    )
