"""Many Gaussian arms, drawn by inversion: a sample is the quantile that has the chance u above it.

The first byte of u shows most arms to be below the threshold. The others get a second, and a table
then brackets their samples. Only if brackets overlap is the rest of u drawn.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import int64, uint32, uint64

from tsvha_core.compiled.lazy.lineup import ENTRY, largest_entry
from tsvha_core.compiled.lazy.normal_cells import cell_ceilings, draw_in_cell
from tsvha_core.compiled.protocols import Generator, Index
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.lanes import (
    are_less,
    bit_count,
    fill_bytes,
    lowest_bit,
    new_lanes,
    prefetch,
    seed_lanes,
)
from tsvha_core.compiled.runtime.random import bits

# An arm's number must fit in a tag.
MOST_ARMS = 2**16
# More than a tag may take off a value.
_TAG_ROUNDING = 1 + 2.0**-19
# For a threshold so many deviations above an arm: only bytes below this limit may reach it.
_PER_DEVIATION, _REACH = 64, 2.625
_LEVELS = np.arange(-_REACH, 3, 1 / _PER_DEVIATION)
_LIMITS = np.array([1 + 128 * math.erfc(z / math.sqrt(2)) for z in _LEVELS]).astype(np.uint8)
# The threshold is the lowest winner of the last watch, which is so long, or has so many misses.
_WATCH, _MOST_MISSES = 192, 5
_STOCKED_STEPS = 16
# Few pass among so few arms, when they are left over from groups of 64.
_FEW = 12

_ARM = np.dtype([("centre", np.float64), ("spread", np.float64)], align=True)
_STATE = np.dtype(
    [
        ("step", np.int64),  # counted from the latest `reset`
        ("watch_end", np.int64),
        ("misses", np.int64),
        ("used", np.uint64),  # bytes of the stock
        ("played", np.uint64),  # It is likeliest to change, so it passes without a limit.
        ("origin", np.float64),  # the watch's first threshold, from which centres are measured
        ("rise", np.float64),  # of the threshold since
        ("pinned", np.float64),  # NaN, unless a test has fixed the origin
        ("lowest_winner", np.float64),
    ],
    align=True,
)


@inline
def _tagged(value: float, arm: Index, cell: uint64) -> float:
    """The last bits carry the arm and the cell through `max`, so that no branch is guessed."""
    head = np.float64(value).view(uint64) & uint64(0xFFFF_FFFF_0000_0000)
    return uint64(head | arm << uint64(16) | cell).view(np.float64)


class Sieve(NamedTuple):
    """θ = total·mean + norm·sd·z."""

    total: float
    norm: float
    arms: np.ndarray
    limits: np.ndarray
    ceilings: np.ndarray
    byte_ceilings: np.ndarray  # Every 256th, which would evict each other from the cache.
    lanes: np.ndarray
    stock: np.ndarray  # A step takes a byte for each arm, and then one for each that passes.
    passed: np.ndarray
    lineup: np.ndarray  # for a closer look, with cells as slots
    state: np.ndarray

    @inline
    def reset(self, posterior: Any) -> None:
        self.state[0].step = self.state[0].watch_end = self.state[0].played = 0

    @inline
    def notice(self, posterior: Any, arm: Index) -> None:
        self._load(posterior, uint32(arm))
        if arm != int64(self.state[0].played):
            self._fit(uint32(arm))

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> Index:
        state = self.state[0]
        if state.step >= state.watch_end:
            self._begin_watch(posterior, rng)
        start, count = state.used, self._sift(state.used)
        state.step, state.used = state.step + 1, start + uint64(len(self.arms)) + count

        top = rival = 0.0
        for i in range(count):
            arm = uint64(self.passed[i])
            cell = self._cell(start, arm, i)
            high = _tagged(self._excess(arm, cell), arm, cell)
            top, rival = max(top, high), max(rival, min(top, high))
        tag = np.float64(top).view(uint64)
        winner, cell = tag >> uint64(16) & uint64(0xFFFF), tag & uint64(0xFFFF)
        low = self._excess(winner, cell + uint64(1))
        if top > 0 and low > max(rival * _TAG_ROUNDING, state.rise):
            state.lowest_winner = min(state.lowest_winner, state.origin + low)
        else:
            winner = uint64(self._look_closer(posterior, start, count, rng))
        if state.used > uint64(len(self.stock) - 2 * len(self.limits)):
            self._restock()
        # The winner's next cell may be anywhere in the table, of which only the top stays in cache.
        prefetch(self.ceilings, self._cell(state.used, winner, uint64(0)))
        self._fit(state.played)
        state.played, self.limits[winner] = winner, 0
        return int64(winner)

    @inline
    def _restock(self) -> None:
        self.state[0].used = 0
        fill_bytes(self.lanes, self.stock, len(self.stock))

    @inline
    def _cell(self, start: uint64, arm: Index, place: Index) -> uint64:
        second = self.stock[start + uint64(len(self.arms)) + place]
        return uint64(self.stock[start + arm]) << uint64(8) | uint64(second)

    @inline
    def _excess(self, arm: Index, cell: uint64) -> float:
        """Over the origin: the most that this cell gives, and the least that the last one does."""
        return self.arms[arm].centre + self.arms[arm].spread * self.ceilings[cell]

    @inline
    def _theta(self, posterior: Any, arm: Index, z: float) -> float:
        """An origin far from the winners would round their differences away, so this has none."""
        return self.total * posterior.estimates[arm] + self.arms[arm].spread * z

    @inline
    def _load(self, posterior: Any, arm: Index) -> None:
        self.arms[arm].centre = self.total * posterior.estimates[arm] - self.state[0].origin
        self.arms[arm].spread = self.norm * posterior.spread[arm]

    @inline
    def _fit(self, arm: Index) -> None:
        """No limit lets the last byte pass, so the threshold rises to stay above what it gives."""
        state, record = self.state[0], self.arms[arm]
        state.rise = max(state.rise, record.centre - _REACH * record.spread)
        row = (_REACH - record.centre / record.spread) * _PER_DEVIATION
        self.limits[arm] = _LIMITS[uint32(min(max(0.0, row), len(_LEVELS) - 1.0))]

    @inline
    def _sift(self, start: uint64) -> uint64:
        """List the arms that may reach the threshold, and count them."""
        count, self.passed[0] = uint64(1), self.state[0].played
        first, arms = uint64(0), uint64(len(self.arms))
        while first + uint64(_FEW) < arms:
            count, first = self._list(start, first, count, 5), first + uint64(64)
        return self._list(start, first, count, 2) if first < arms else count

    @inline
    def _list(self, start: uint64, first: uint64, count: uint64, at_once: int) -> uint64:
        """Writing so many at once, even past the count, costs less than a branch for each."""
        mask = are_less(self.stock, start + first, self.limits, first)
        place, count = count, count + bit_count(mask)
        while True:
            for _ in range(at_once):
                self.passed[place] = first + lowest_bit(mask)
                mask, place = mask & (mask - uint64(1)), place + uint64(1)
            if not mask:
                return count

    @kernel
    def _look_closer(self, posterior: Any, start: uint64, passed: uint64, rng: Generator) -> int:
        """`low` is what some arm is known to reach."""
        state, lineup, ceilings = self.state[0], self.lineup, self.ceilings
        count, low, is_miss = int64(passed), -math.inf, True
        for i in range(passed):
            arm, cell = self.passed[i], self._cell(start, self.passed[i], i)
            lineup[i].arm, lineup[i].slot = arm, cell
            low = max(low, self._theta(posterior, arm, ceilings[cell + uint64(1)]))
            is_miss &= self._excess(arm, cell + uint64(1)) <= state.rise
        if is_miss:
            state.misses += 1
            state.watch_end *= state.misses < _MOST_MISSES
            for arm in range(uint64(len(self.arms))):
                byte = self.stock[start + arm]
                may_win = self._theta(posterior, arm, self.byte_ceilings[byte]) >= low
                if may_win and byte >= self.limits[arm] and arm != state.played:
                    cell = uint64(byte) << uint64(8) | bits(rng) >> uint64(56)
                    lineup[count].arm, lineup[count].slot, count = arm, cell, count + 1
                    low = max(low, self._theta(posterior, arm, ceilings[cell + uint64(1)]))
        state.lowest_winner = min(state.lowest_winner, low)
        return self._refine(posterior, count, low, rng)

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
        state.origin = state.lowest_winner if math.isnan(state.pinned) else state.pinned
        state.rise, state.lowest_winner, state.misses = 0.0, math.inf, 0
        state.watch_end = state.step + min(_WATCH, 8 + 2 * state.step)
        for arm in range(len(self.arms)):
            self._load(posterior, arm)
            self._fit(arm)
        self.limits[state.played] = 0


def new_sieve(arms: int, weights: np.ndarray) -> Sieve:
    places = -(-arms // 64) * 64
    state = np.zeros(1, _STATE)
    state["pinned"] = math.nan
    return Sieve(
        total=math.fsum(weights),
        norm=math.hypot(*weights),
        arms=np.zeros(arms, _ARM),
        limits=np.zeros(places, np.uint8),
        ceilings=cell_ceilings(),
        byte_ceilings=cell_ceilings()[::256].copy(),
        lanes=new_lanes(),
        stock=np.zeros(_STOCKED_STEPS * places, np.uint8),
        passed=np.zeros(places + 8, np.uint32),
        lineup=np.zeros(arms, ENTRY),
        state=state,
    )
