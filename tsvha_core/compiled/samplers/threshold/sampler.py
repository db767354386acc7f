"""One step: find the largest combined sample, while most arms sleep below a threshold."""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.samplers.candidates import (
    ENTRY,
    NO_LEAD,
    Lead,
    challenge,
    largest_entry,
    swap,
)
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, BELOW, Law, level_of
from tsvha_core.compiled.samplers.few_arms import Crowd, NoCrowd, new_crowd
from tsvha_core.compiled.samplers.threshold.epochs import (
    begin_epoch,
    is_over,
    new_epoch,
    note_miss,
    note_winner,
)
from tsvha_core.compiled.samplers.threshold.leader import NO_DIP, Lease, NoLease
from tsvha_core.compiled.samplers.threshold.misses import enter_sleepers, value_everyone
from tsvha_core.compiled.samplers.threshold.wheel import NOBODY, Wheel, new_wheel

_STATE = np.dtype(
    [
        ("step", np.int64),  # counted from the latest `reset`
        ("news", np.int64),  # arms that have changed since their bounds were made
        ("count", np.int64),  # entries in the lineup
        ("drawn", np.int64),  # the first so many are of arms that never sleep
        ("played", np.int64),  # the entry that the chooser played, which is likeliest to change
        ("least_agents", np.int64),  # the N for the next epoch's bounds
        ("ask_again", np.float64),  # the work after which a refused lease is tried again
        ("crowded_until", np.int64),  # before this step no arm sleeps, and entry i is arm i
        ("unopposed_until", np.int64),  # before this step the lineup is one arm, under its lease
    ],
    align=True,
)

_ASK_EVERY = 32
# A crowd's spell lasts this many steps, and an eighth of the steps so far.
_SHORTEST_SPELL = 32
# Taking in n changed arms costs about n² comparisons, and a new epoch so many for each arm.
_EPOCH_COMPARISONS = 100


class Race(NamedTuple):
    law: Law
    lease: Lease | NoLease
    crowd: Crowd | NoCrowd
    wheel: Wheel
    lineup: np.ndarray
    news: np.ndarray
    state: np.ndarray
    epoch: np.ndarray
    depth: float  # Played arms' values are needed down to this far below the largest.

    @inline
    def reset(self) -> None:
        self.state[0].step = self.state[0].crowded_until = self.state[0].unopposed_until = 0

    @inline
    def notice(self, posterior: Posterior, arm: int) -> None:
        state, sleeper = self.state[0], self.wheel.arms[np.uint32(arm)]
        if state.step < state.crowded_until:
            self.crowd.load(posterior, arm)
        elif not sleeper.has_news:
            sleeper.has_news, self.news[np.uint32(state.news)] = True, arm
            state.news += 1
            state.unopposed_until *= arm == self.lineup[0].arm

    @inline
    def tick(self) -> int:
        """Begin a step, and return its number, which the other methods take as `t`."""
        self.state[0].step += 1
        return self.state[0].step

    @inline
    def entry_of(self, arm: int) -> int:
        """The arm's place in the lineup, or the lineup's length if it sleeps."""
        state = self.state[0]
        if self.lineup[np.uint32(state.played)].arm == arm:
            return state.played
        place = 0
        while place < state.count and self.lineup[np.uint32(place)].arm != arm:
            place += 1
        return place

    @inline
    def is_planned(self, t: int) -> bool:
        """Whether `crowd.pick` can name the winner, for a chooser that needs no values."""
        return t < self.state[0].crowded_until and self.crowd.plans(t)

    @inline
    def is_unopposed(self, posterior: Posterior, t: int) -> bool:
        """Whether the last step's only contender is sure to win again, with nothing drawn."""
        return (
            t < self.state[0].unopposed_until
            and self.lease.allows_failures(posterior, self.lineup[0].arm)
            and self.wheel.is_quiet(t - self.epoch[0].start)
        )

    @inline
    def run(self, posterior: Posterior, t: int, floor: float, rng: Generator) -> int:
        """The winning entry. Its value may be a mere lower bound, if that is above `floor`."""
        state, epoch = self.state[0], self.epoch[0]
        leased = t >= state.crowded_until and self._line_up(posterior, t, rng)
        if t < state.crowded_until:
            return self.crowd.draw(self.lineup, rng)
        lead = self._wake(self._draw(leased, rng), t, rng)
        epoch.work += float(state.count - leased) * self.law.cost()
        state.unopposed_until = 0
        if leased:
            value_matters = lead[0] >= epoch.threshold - self.depth or epoch.threshold <= floor
            lead = challenge(lead, 0, self._value_leader(posterior, t, value_matters, rng))

        top, winner, tied = lead
        if top < epoch.threshold:
            return self._finish_miss(t, rng)
        note_winner(epoch, top)
        return largest_entry(self.lineup, state.count, rng) if tied else winner

    @inline
    def play(self, entry: int) -> int:
        self.state[0].played = entry
        return int(self.lineup[np.uint32(entry)].arm)

    @inline
    def restart(self) -> None:
        self.epoch[0].end = self.state[0].unopposed_until = 0

    @inline
    def set_agents(self, count: int) -> None:
        """For an N that changes. Bounds are made for half of it, and hold down to there."""
        agents = self.law.agents[0]
        agents.now, self.state[0].least_agents = count, (count + 1) // 2
        if count < agents.least:
            self.restart()

    @inline
    def _line_up(self, posterior: Posterior, t: int, rng: Generator) -> bool:
        """Leave the arms that never sleep in the lineup. Is that one arm, under a lease?"""
        state, epoch = self.state[0], self.epoch[0]
        is_little_news = state.news * state.news <= _EPOCH_COMPARISONS * len(self.lineup)
        if t > 1 and is_little_news and not is_over(epoch, t):
            self._settle(posterior, t, rng)
            leased = self._is_leased(posterior, t, rng)
            # Under a large N, a new threshold costs less than one needless draw.
            if epoch.work + float(state.drawn - leased) * self.law.cost() <= epoch.budget:
                return leased
        self._new_epoch(posterior, t, rng)
        return self._is_leased(posterior, t, rng)

    @inline
    def _settle(self, posterior: Posterior, t: int, rng: Generator) -> None:
        """Take in the news, and send the arms that woke back to sleep."""
        state, epoch = self.state[0], self.epoch[0]
        for i in range(state.news):
            self._take_in(posterior, self.news[np.uint32(i)])
        state.news = 0
        for i in range(state.drawn, state.count):
            self.wheel.send_to_sleep(self.lineup[np.uint32(i)].arm, t - epoch.start, rng)

    @inline
    def _take_in(self, posterior: Posterior, arm: int) -> None:
        state, sleeper, place = self.state[0], self.wheel.arms[arm], self.entry_of(arm)
        entry, was_drawn, pulls = (
            self.lineup[np.uint32(place)],
            place < state.drawn,
            posterior.pulls[arm],
        )
        if place == state.count:
            # Its wait has no memory, so it may be drawn again under the new bound.
            self.wheel.wake_early(arm)
            entry.arm, state.count = arm, place + 1
        self.law.load(posterior, arm, arm)
        entry.slot, sleeper.slot, sleeper.has_news = arm, arm, False
        # Drawing an arm is always right, so a well-known contender is seldom refitted.
        if not was_drawn or pulls < 16 or pulls % (4 if pulls < 256 else 32) == 0:
            sleeper.nap = self.law.bound(arm, self.epoch[0].threshold - self.depth)
            if was_drawn != (sleeper.nap == AWAKE):
                swap(entry, self.lineup[state.drawn - was_drawn])
                state.drawn += -1 if was_drawn else 1

    @kernel
    def _new_epoch(self, posterior: Posterior, t: int, rng: Generator) -> None:
        self.law.agents[0].least = self.state[0].least_agents
        shared, any_unplayed = len(self.lineup), False
        self.state[0].news = 0
        for arm in range(shared):
            self.wheel.arms[arm].has_news = False
            slot = self.wheel.arms[arm].slot = arm if posterior.pulls[arm] else shared
            if slot != shared or not any_unplayed:
                self.law.load(posterior, arm, slot)
            any_unplayed |= slot == shared
        begin_epoch(self.epoch[0], self.law, posterior.pulls, t, self.wheel.steps())
        self.lease.cancel()
        self.state[0].ask_again = 0.0
        self._bound_everyone(rng)
        drawn, is_free = self.state[0].drawn, math.isnan(self.epoch[0].pinned)
        if drawn > 1 and is_free and self.crowd.gather(posterior, shared - drawn):
            self._wake_everyone(t)

    @inline
    def _wake_everyone(self, t: int) -> None:
        state = self.state[0]
        for arm in range(len(self.lineup)):
            self.lineup[arm].arm = arm
        state.drawn = state.count = len(self.lineup)
        state.crowded_until = t + _SHORTEST_SPELL + t // 8
        self.restart()

    @inline
    def _bound_everyone(self, rng: Generator) -> None:
        state, shared, shared_nap = self.state[0], len(self.lineup), -1.0
        self.wheel.clear()
        state.drawn = 0
        for arm in range(shared):
            sleeper = self.wheel.arms[arm]
            sleeper.nap = shared_nap
            if sleeper.slot != shared or shared_nap < 0:
                level = level_of(sleeper.slot, shared, self.epoch[0].threshold, self.depth)
                sleeper.nap = self.law.bound(sleeper.slot, level)
                shared_nap = sleeper.nap if sleeper.slot == shared else shared_nap
            if sleeper.nap == AWAKE:
                self.lineup[state.drawn].arm, self.lineup[state.drawn].slot = arm, sleeper.slot
                state.drawn += 1
            else:
                self.wheel.send_to_sleep(arm, 0, rng)

    @inline
    def _is_leased(self, posterior: Posterior, t: int, rng: Generator) -> bool:
        state, epoch, arm = self.state[0], self.epoch[0], self.lineup[0].arm
        if state.drawn != 1:
            return False
        if self.lease.covers(posterior, arm, t):
            return True
        if epoch.work < state.ask_again:
            return False
        if self.lease.grant(posterior, arm, epoch.threshold, self.law.agents[0], t, rng):
            return True
        state.ask_again = epoch.work + _ASK_EVERY
        return False

    @inline
    def _draw(self, first: int, rng: Generator) -> Lead:
        lead = NO_LEAD
        for i in range(first, self.state[0].drawn):
            entry = self.lineup[np.uint32(i)]
            entry.value = self.law.draw(entry.slot, rng)
            lead = challenge(lead, i, entry.value)
        return lead

    @inline
    def _wake(self, lead: Lead, t: int, rng: Generator) -> Lead:
        count, arm = self.state[0].drawn, self.wheel.take(t - self.epoch[0].start)
        while arm != NOBODY:
            entry, sleeper = self.lineup[np.uint32(count)], self.wheel.arms[arm]
            entry.arm, entry.slot = arm, sleeper.slot
            entry.value = self.law.propose(sleeper.slot, lead[0] - self.depth, rng)
            lead = challenge(lead, count, entry.value)
            count, arm = count + 1, sleeper.next
        self.state[0].count = count
        return lead

    @inline
    def _value_leader(self, posterior: Posterior, t: int, matters: bool, rng: Generator) -> float:
        """The leased arm's value, or just the threshold if it is above that and does not matter."""
        state, leader, threshold = self.state[0], self.lineup[0], self.epoch[0].threshold
        leader.value = self.lease.dip(posterior, leader.arm, self.law.agents[0], t, rng)
        if leader.value == NO_DIP:
            leader.value = BELOW if matters else threshold
            while leader.value < threshold:
                leader.value = self.law.draw(leader.slot, rng)
            if state.count == 1 and not matters:
                state.unopposed_until = self.lease.calm_until(self.epoch[0].end)
        return leader.value

    @inline
    def _finish_miss(self, t: int, rng: Generator) -> int:
        state, epoch = self.state[0], self.epoch[0]
        enter_sleepers(self.lineup, state.count, self.wheel.arms)
        state.count = len(self.lineup)
        value_everyone(self.law, self.lineup, epoch.threshold, self.depth, rng)
        winner = largest_entry(self.lineup, state.count, rng)
        note_miss(epoch, t, self.lineup[winner].value)
        return winner


def new_race(posterior: Any, weights: np.ndarray | None, depth: float = 0.0) -> Race:
    """For the sum of samples under these weights, or for None, their mean under a changing N."""
    arms, (law, lease) = len(posterior.pulls), posterior.lazy_law(weights)
    wheel = new_wheel(arms, steps=min(max(64 * arms, 4096), 2**20))
    state = np.zeros(1, _STATE)
    state["least_agents"] = law.agents["least"]
    lineup, news = np.zeros(arms, ENTRY), np.zeros(arms, np.uint32)
    is_beta = getattr(posterior, "is_beta", False)
    crowd = new_crowd(arms, weights) if is_beta and weights is not None else NoCrowd()
    return Race(law, lease, crowd, wheel, lineup, news, state, new_epoch(), depth)
