"""Find the largest sample of many close Gaussian arms, from one random byte for most of them.

A sample is the normal quantile that has a uniform chance u above it, and u is read only as far as
it matters. Its first byte shows most arms to be below a threshold. The others are *marked*, and get
a second. The two name a *cell*, whose ends bracket the sample (`variates.normal_cells`). Only if
brackets overlap is the rest of u drawn.

So that the CPU need not wait for a reward, each step's arms are marked during the step before, and
the arm that was played last is valued on its own, after the others.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float64, int64, uint32, uint64

from tsvha_core.compiled.protocols import Generator, Index
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.lanes import (
    fill_bytes,
    lowest_bit,
    mark_less,
    new_lanes,
    prefetch,
    seed_lanes,
    with_low_half,
)
from tsvha_core.compiled.runtime.random import bits
from tsvha_core.compiled.samplers.candidates import CANDIDATE, best_place
from tsvha_core.compiled.variates.normal_cells import (
    LAST_BYTE_CEILING,
    byte_limit,
    cell_ceilings,
    draw_in_cell,
)

# The arms stand in rows, and a column has a byte with a mark for each row.
_COLUMNS = uint64(64)
MOST_ARMS = 8 * int(_COLUMNS)
# Covers what a value loses when `_top_two` writes its place into its last bits.
_PLACE_ROUNDING = 1 + 2.0**-19
# The played arm's centre while the others are valued. With a place in it, −∞ would be NaN.
_ASIDE = -1e300
# The threshold is the lowest winner in the last window of steps. A window is so long, or ends after
# so many misses: steps at which no listed arm is sure to reach the threshold.
_WINDOW, _MOST_MISSES = 192, 5
_BUFFERED_STEPS = 16

_STATE = np.dtype(
    [
        ("step", np.int64),  # counted from the latest `reset`
        ("window_end", np.int64),
        ("misses", np.int64),
        ("start", np.uint64),  # of the next step's bytes in the buffer
        ("last_start", np.uint64),  # in this half of the buffer
        ("columns", np.uint64),  # a bit for each that has a mark
        ("played", np.uint64),
        ("origin", np.float64),  # the window's first threshold, and the zero of `centres`
        ("rise", np.float64),  # of the threshold since
        ("pinned", np.float64),  # NaN, unless a test has fixed the origin
        ("lowest_winner", np.float64),
    ],
    align=True,
)


@inline
def _top_two(top: float, rival: float, value: float, place: uint64) -> tuple[float, float]:
    """Each carries its place in its last bits, so that no branch has to be guessed."""
    placed = uint64(with_low_half(float64(value).view(uint64), place)).view(float64)
    return max(top, placed), max(rival, min(top, placed))


@inline
def _pop(word: uint64) -> tuple[uint64, uint64]:
    """The position of the lowest bit, and the other bits."""
    return lowest_bit(word), word & (word - uint64(1))


class ByteSampler(NamedTuple):
    """A `Listener` for θ = total·mean + norm·sd·z, with total = Σc and norm = √Σc²."""

    total: float
    norm: float
    centres: np.ndarray
    spreads: np.ndarray
    limits: np.ndarray  # From this first byte on, an arm's sample is below the threshold.
    ceilings: np.ndarray  # each cell's largest z
    byte_ceilings: np.ndarray  # Every 256th, which would evict each other from the cache.
    lanes: np.ndarray  # the generators that fill the buffer
    buffer: np.ndarray  # A step takes a byte for each arm, then one for each listed arm.
    marks: np.ndarray  # on every arm whose next byte is below its limit
    listed: np.ndarray  # the played arm, and then the marked ones
    candidates: np.ndarray  # for a closer look, with cells as slots
    state: np.ndarray

    @inline
    def reset(self, posterior: Any) -> None:
        self.state[0].step = self.state[0].window_end = self.state[0].played = 0

    @inline
    def notice(self, posterior: Any, arm: Index) -> None:
        if arm != int64(self.state[0].played):
            self._refit(posterior, uint64(arm))

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> Index:
        state = self.state[0]
        if state.step >= state.window_end:
            self._begin_window(posterior, rng)
        start, played, first = state.start, state.played, uint64(0)
        count, top, rival = self._value_marked(start)

        # Mark the next step's arms. Only then is the last reward needed.
        state.step, state.start = state.step + 1, start + uint64(len(self.centres)) + count
        if state.start > state.last_start:
            self._refill()
        self._mark()
        self._refit(posterior, played)
        self.listed[first] = played
        high = self._excess(played, self._cell(start, played, first))
        top, rival = _top_two(top, rival, high, first)

        # The highest bracket wins if its lower end is above the others and the threshold.
        place = uint64(uint32(float64(top).view(uint64)))
        winner = uint64(self.listed[place])
        low = self._excess(winner, self._cell(start, winner, place) + uint64(1))
        if top > 0 and low > max(rival * _PLACE_ROUNDING, state.rise):
            state.lowest_winner = min(state.lowest_winner, state.origin + low)
        else:
            winner = uint64(self._look_closer(posterior, start, count, rng))
        # The winner's next cell may be anywhere in the table, of which only the top stays in cache.
        prefetch(self.ceilings, self._cell(state.start, winner, first))
        state.played, self.centres[winner] = winner, _ASIDE
        return int64(winner)

    @inline
    def _value_marked(self, start: uint64) -> tuple[uint64, float, float]:
        """List them from place 1 on. Returns the next place, and the two highest brackets' tops."""
        columns, place, top, rival = self.state[0].columns, uint64(1), 0.0, 0.0
        while columns:
            column, columns = _pop(columns)
            rows = uint64(self.marks[column])
            while True:
                row, rows = _pop(rows)
                arm = self.listed[place] = _COLUMNS * row + column
                high = self._excess(arm, self._cell(start, arm, place))
                (top, rival), place = _top_two(top, rival, high, place), place + uint64(1)
                if not rows:
                    break
        return place, top, rival

    @inline
    def _refill(self) -> None:
        """Fill the other half, since the present step may still need its bytes."""
        state, half = self.state[0], len(self.buffer) // 2
        start = half * (state.last_start < uint64(half))
        state.start, state.last_start = start, start + half - 2 * len(self.limits) - 1
        fill_bytes(self.lanes, self.buffer[start:], half)

    @inline
    def _mark(self) -> None:
        state, limits = self.state[0], self.limits
        state.columns = mark_less(self.buffer, state.start, limits, len(limits), self.marks)

    @inline
    def _cell(self, start: uint64, arm: Index, place: Index) -> uint64:
        second = self.buffer[start + uint64(len(self.centres)) + place]
        return uint64(self.buffer[start + arm]) << uint64(8) | uint64(second)

    @inline
    def _excess(self, arm: Index, cell: uint64) -> float:
        """Over the origin: the most that this cell gives, and the least that the last one does."""
        return self.centres[arm] + self.spreads[arm] * self.ceilings[cell]

    @inline
    def _theta(self, posterior: Any, arm: Index, z: float) -> float:
        """An origin far from the winners would round their differences away, so this has none."""
        return self.total * posterior.estimates[arm] + self.spreads[arm] * z

    @inline
    def _fit(self, posterior: Any, arm: Index, origin: float) -> float:
        """No limit is above the byte 255, so the threshold must rise to what this returns."""
        centre = self.centres[arm] = self.total * posterior.estimates[arm] - origin
        spread = self.spreads[arm] = self.norm * posterior.spread[arm]
        self.limits[arm] = byte_limit(-centre / spread)
        return centre + LAST_BYTE_CEILING * spread

    @inline
    def _refit(self, posterior: Any, arm: uint64) -> None:
        """The next step's marks are made already, and now and then the new limit adds one."""
        state, old_limit = self.state[0], self.limits[arm]
        state.rise = max(state.rise, self._fit(posterior, arm, state.origin))
        byte = self.buffer[state.start + arm]
        if (old_limit <= byte) & (byte < self.limits[arm]):
            self.marks[arm % _COLUMNS] |= uint64(1) << arm // _COLUMNS
            state.columns |= uint64(1) << arm % _COLUMNS

    @kernel
    def _look_closer(self, posterior: Any, start: uint64, listed: uint64, rng: Generator) -> int:
        """Settle a step whose brackets overlap, or a miss. Some arm is known to reach `low`."""
        state, candidates, ceilings = self.state[0], self.candidates, self.ceilings
        count, low, is_miss = 0, -math.inf, True
        for i in range(listed):
            arm, cell = self.listed[i], self._cell(start, self.listed[i], i)
            if i == 0 or arm != state.played:
                candidates[count].arm, candidates[count].slot, count = arm, cell, count + 1
                low = max(low, self._theta(posterior, arm, ceilings[cell + uint64(1)]))
                is_miss &= self._excess(arm, cell + uint64(1)) <= state.rise
        if is_miss:
            state.misses += 1
            state.window_end *= state.misses < _MOST_MISSES
            for arm in range(uint64(len(self.centres))):
                byte = self.buffer[start + arm]
                may_win = self._theta(posterior, arm, self.byte_ceilings[byte]) >= low
                if may_win and not self._is_listed(arm, listed):
                    cell = uint64(byte) << uint64(8) | bits(rng) >> uint64(56)
                    candidates[count].arm, candidates[count].slot, count = arm, cell, count + 1
                    low = max(low, self._theta(posterior, arm, ceilings[cell + uint64(1)]))
        state.lowest_winner = min(state.lowest_winner, low)
        return self._refine(posterior, count, low, rng)

    @inline
    def _is_listed(self, arm: Index, listed: uint64) -> bool:
        found = False
        for i in range(listed):
            found |= self.listed[i] == arm
        return found

    @inline
    def _refine(self, posterior: Any, count: Index, low: float, rng: Generator) -> int:
        """Draw the rest of u for the candidates that may reach `low`, and return the winner."""
        candidates, kept = self.candidates, 0
        for i in range(count):
            if self._theta(posterior, candidates[i].arm, self.ceilings[candidates[i].slot]) >= low:
                candidates[kept].arm, candidates[kept].slot = candidates[i].arm, candidates[i].slot
                kept += 1
        for i in range(kept if kept > 1 else 0):
            z = draw_in_cell(self.ceilings, candidates[i].slot, rng)
            candidates[i].value = self._theta(posterior, candidates[i].arm, z)
        return candidates[best_place(candidates, kept, rng)].arm

    @kernel
    def _begin_window(self, posterior: Any, rng: Generator) -> None:
        state = self.state[0]
        if state.step == 0:
            seed_lanes(self.lanes, rng)
            self._refill()
            guess = self.total * posterior.estimates[0] + 2 * self.norm * posterior.spread[0]
            state.lowest_winner = guess
        origin = state.origin = state.lowest_winner if math.isnan(state.pinned) else state.pinned
        state.lowest_winner, state.misses = math.inf, 0
        state.window_end = state.step + min(_WINDOW, 8 + 2 * state.step)
        # Above 0, floats are ordered as their bits are, and a maximum of those is vectorised.
        rise = int64(0)
        for arm in range(len(self.centres)):
            rise = max(rise, float64(self._fit(posterior, arm, origin)).view(int64))
        state.rise, self.centres[state.played] = int64(rise).view(float64), _ASIDE
        self._mark()


def byte_sampler(arms: int, weights: np.ndarray) -> ByteSampler:
    places = arms + -arms % int(_COLUMNS)
    state = np.zeros(1, _STATE)
    state["pinned"] = math.nan
    return ByteSampler(
        total=math.fsum(weights),
        norm=math.hypot(*weights),
        centres=np.zeros(arms),
        spreads=np.zeros(arms),
        limits=np.zeros(places, np.uint8),
        ceilings=cell_ceilings(),
        byte_ceilings=cell_ceilings()[::256].copy(),
        lanes=new_lanes(),
        buffer=np.zeros(2 * _BUFFERED_STEPS * places, np.uint8),
        marks=np.zeros(_COLUMNS, np.uint8),
        listed=np.zeros(arms + 1, np.uint32),
        candidates=np.zeros(arms, CANDIDATE),
        state=state,
    )
