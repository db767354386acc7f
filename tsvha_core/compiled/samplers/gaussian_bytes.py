"""Many Gaussian arms, drawn by inversion: a sample is the quantile that has the chance u above it.

The first byte of u shows most arms to be below the threshold. The others get a second, and a table
then brackets their samples. Only if brackets overlap is the rest of u drawn.

So that the CPU need not wait for a reward, each step is sifted during the one before, and the arm
that was played last is valued on its own, after the others.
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
from tsvha_core.compiled.samplers.candidates import ENTRY, largest_entry
from tsvha_core.compiled.variates.normal_cells import (
    LAST_BYTE_CEILING,
    byte_limit,
    cell_ceilings,
    draw_in_cell,
)

# The arms stand in rows, and a column has a byte with a mark for each row.
_COLUMNS = uint64(64)
MOST_ARMS = 8 * int(_COLUMNS)
# More than a tag may take off a value.
_TAG_ROUNDING = 1 + 2.0**-19
# The played arm's centre while the others are valued. A tag would make NaN of −∞.
_ASIDE = -1e300
# The threshold is the lowest winner of the last watch, which is so long, or has so many misses.
_WATCH, _MOST_MISSES = 192, 5
_STOCKED_STEPS = 16

_STATE = np.dtype(
    [
        ("step", np.int64),  # counted from the latest `reset`
        ("watch_end", np.int64),
        ("misses", np.int64),
        ("start", np.uint64),  # of the next step's bytes in the stock
        ("last_start", np.uint64),  # in this half of the stock
        ("columns", np.uint64),  # a bit for each that has a mark
        ("played", np.uint64),
        ("origin", np.float64),  # the watch's first threshold, from which centres are measured
        ("rise", np.float64),  # of the threshold since
        ("pinned", np.float64),  # NaN, unless a test has fixed the origin
        ("lowest_winner", np.float64),
    ],
    align=True,
)


@inline
def _ranked(top: float, rival: float, value: float, place: uint64) -> tuple[float, float]:
    """The two largest. A tag in the last bits carries the place, so that no branch is guessed."""
    tagged = uint64(with_low_half(float64(value).view(uint64), place)).view(float64)
    return max(top, tagged), max(rival, min(top, tagged))


@inline
def _pop(word: uint64) -> tuple[uint64, uint64]:
    """The position of the lowest bit, and the other bits."""
    return lowest_bit(word), word & (word - uint64(1))


class Sieve(NamedTuple):
    """θ = total·mean + norm·sd·z."""

    total: float
    norm: float
    centres: np.ndarray
    spreads: np.ndarray
    limits: np.ndarray
    ceilings: np.ndarray
    byte_ceilings: np.ndarray  # Every 256th, which would evict each other from the cache.
    lanes: np.ndarray
    stock: np.ndarray  # A step takes a byte for each arm, and then one for each place in `passed`.
    marks: np.ndarray  # on every arm whose next byte is below its limit
    passed: np.ndarray  # the played arm, and then the marked ones
    lineup: np.ndarray  # for a closer look, with cells as slots
    state: np.ndarray

    @inline
    def reset(self, posterior: Any) -> None:
        self.state[0].step = self.state[0].watch_end = self.state[0].played = 0

    @inline
    def notice(self, posterior: Any, arm: Index) -> None:
        if arm != int64(self.state[0].played):
            self._refit(posterior, uint64(arm))

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> Index:
        state = self.state[0]
        if state.step >= state.watch_end:
            self._begin_watch(posterior, rng)
        start, played, first = state.start, state.played, uint64(0)
        count, top, rival = self._value_marked(start)

        state.step, state.start = state.step + 1, start + uint64(len(self.centres)) + count
        if state.start > state.last_start:
            self._restock()
        self._sift()
        self._refit(posterior, played)
        self.passed[first] = played
        high = self._excess(played, self._cell(start, played, first))
        top, rival = _ranked(top, rival, high, first)

        place = uint64(uint32(float64(top).view(uint64)))
        winner = uint64(self.passed[place])
        low = self._excess(winner, self._cell(start, winner, place) + uint64(1))
        if top > 0 and low > max(rival * _TAG_ROUNDING, state.rise):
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
                arm = self.passed[place] = _COLUMNS * row + column
                high = self._excess(arm, self._cell(start, arm, place))
                (top, rival), place = _ranked(top, rival, high, place), place + uint64(1)
                if not rows:
                    break
        return place, top, rival

    @inline
    def _restock(self) -> None:
        """Fill the other half, since the present step may still need its bytes."""
        state, half = self.state[0], len(self.stock) // 2
        start = half * (state.last_start < uint64(half))
        state.start, state.last_start = start, start + half - 2 * len(self.limits) - 1
        fill_bytes(self.lanes, self.stock[start:], half)

    @inline
    def _sift(self) -> None:
        state, limits = self.state[0], self.limits
        state.columns = mark_less(self.stock, state.start, limits, len(limits), self.marks)

    @inline
    def _cell(self, start: uint64, arm: Index, place: Index) -> uint64:
        second = self.stock[start + uint64(len(self.centres)) + place]
        return uint64(self.stock[start + arm]) << uint64(8) | uint64(second)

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
        """No limit lets the last byte pass, so the threshold must rise to what this returns."""
        centre = self.centres[arm] = self.total * posterior.estimates[arm] - origin
        spread = self.spreads[arm] = self.norm * posterior.spread[arm]
        self.limits[arm] = byte_limit(-centre / spread)
        return centre + LAST_BYTE_CEILING * spread

    @inline
    def _refit(self, posterior: Any, arm: uint64) -> None:
        """The next step is sifted already, and now and then the new limit lets this arm pass."""
        state, old_limit = self.state[0], self.limits[arm]
        state.rise = max(state.rise, self._fit(posterior, arm, state.origin))
        byte = self.stock[state.start + arm]
        if (old_limit <= byte) & (byte < self.limits[arm]):
            self.marks[arm % _COLUMNS] |= uint64(1) << arm // _COLUMNS
            state.columns |= uint64(1) << arm % _COLUMNS

    @kernel
    def _look_closer(self, posterior: Any, start: uint64, passed: uint64, rng: Generator) -> int:
        """`low` is what some arm is known to reach."""
        state, lineup, ceilings = self.state[0], self.lineup, self.ceilings
        count, low, is_miss = 0, -math.inf, True
        for i in range(passed):
            arm, cell = self.passed[i], self._cell(start, self.passed[i], i)
            if i == 0 or arm != state.played:
                lineup[count].arm, lineup[count].slot, count = arm, cell, count + 1
                low = max(low, self._theta(posterior, arm, ceilings[cell + uint64(1)]))
                is_miss &= self._excess(arm, cell + uint64(1)) <= state.rise
        if is_miss:
            state.misses += 1
            state.watch_end *= state.misses < _MOST_MISSES
            for arm in range(uint64(len(self.centres))):
                byte = self.stock[start + arm]
                may_win = self._theta(posterior, arm, self.byte_ceilings[byte]) >= low
                if may_win and not self._has_passed(arm, passed):
                    cell = uint64(byte) << uint64(8) | bits(rng) >> uint64(56)
                    lineup[count].arm, lineup[count].slot, count = arm, cell, count + 1
                    low = max(low, self._theta(posterior, arm, ceilings[cell + uint64(1)]))
        state.lowest_winner = min(state.lowest_winner, low)
        return self._refine(posterior, count, low, rng)

    @inline
    def _has_passed(self, arm: Index, passed: uint64) -> bool:
        found = False
        for i in range(passed):
            found |= self.passed[i] == arm
        return found

    @inline
    def _refine(self, posterior: Any, count: Index, low: float, rng: Generator) -> int:
        lineup, kept = self.lineup, 0
        for i in range(count):
            if self._theta(posterior, lineup[i].arm, self.ceilings[lineup[i].slot]) >= low:
                lineup[kept].arm, lineup[kept].slot, kept = lineup[i].arm, lineup[i].slot, kept + 1
        for i in range(kept if kept > 1 else 0):
            z = draw_in_cell(self.ceilings, lineup[i].slot, rng)
            lineup[i].value = self._theta(posterior, lineup[i].arm, z)
        return lineup[largest_entry(lineup, kept, rng)].arm

    @kernel
    def _begin_watch(self, posterior: Any, rng: Generator) -> None:
        state = self.state[0]
        if state.step == 0:
            seed_lanes(self.lanes, rng)
            self._restock()
            guess = self.total * posterior.estimates[0] + 2 * self.norm * posterior.spread[0]
            state.lowest_winner = guess
        origin = state.origin = state.lowest_winner if math.isnan(state.pinned) else state.pinned
        state.lowest_winner, state.misses = math.inf, 0
        state.watch_end = state.step + min(_WATCH, 8 + 2 * state.step)
        # Above 0, floats are ordered as their bits are, and a maximum of those is vectorised.
        rise = int64(0)
        for arm in range(len(self.centres)):
            rise = max(rise, float64(self._fit(posterior, arm, origin)).view(int64))
        state.rise, self.centres[state.played] = int64(rise).view(float64), _ASIDE
        self._sift()


def new_sieve(arms: int, weights: np.ndarray) -> Sieve:
    places = arms + -arms % int(_COLUMNS)
    state = np.zeros(1, _STATE)
    state["pinned"] = math.nan
    return Sieve(
        total=math.fsum(weights),
        norm=math.hypot(*weights),
        centres=np.zeros(arms),
        spreads=np.zeros(arms),
        limits=np.zeros(places, np.uint8),
        ceilings=cell_ceilings(),
        byte_ceilings=cell_ceilings()[::256].copy(),
        lanes=new_lanes(),
        stock=np.zeros(2 * _STOCKED_STEPS * places, np.uint8),
        marks=np.zeros(_COLUMNS, np.uint8),
        passed=np.zeros(arms + 1, np.uint32),
        lineup=np.zeros(arms, ENTRY),
        state=state,
    )
