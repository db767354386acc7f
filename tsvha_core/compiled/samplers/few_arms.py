"""Draw every one of a few close Beta arms, where the threshold sampler finds that few could sleep.

It takes over for some steps at a time. Each step then waits for the last one's reward, so the work
between the two is kept short.
"""

from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.samplers.candidates import NO_LEAD, best_place, challenge
from tsvha_core.compiled.samplers.look_ahead import LookAhead, new_look_ahead
from tsvha_core.compiled.variates.beta import draw_weighted, set_shape, shape_records
from tsvha_core.compiled.variates.gamma import root_of

# An arm that sleeps saves its draws, but a threshold's bookkeeping costs about this many.
_THRESHOLD_DRAWS = 8
# Among more arms, a threshold soon lets most of them sleep.
_MOST_ARMS = 8
# Before so many steps for each arm, rewards move the samples too far for looking ahead to pay.
_LOOK_AHEAD_FROM = 800


class FewArms(NamedTuple):
    arms: np.ndarray
    weights: np.ndarray
    favourite: np.ndarray  # the most played arm
    ahead: LookAhead

    @inline
    def take_over(self, posterior: Any, sleepers: int) -> bool:
        """False if it is quicker to let so many arms sleep, or if a shape is below 1."""
        if len(self.arms) > _MOST_ARMS or sleepers * len(self.weights) > _THRESHOLD_DRAWS:
            return False
        self.favourite[0] = 0
        self.ahead.drop()
        for arm in range(len(self.arms)):
            p, r = posterior.shape(arm)
            if min(p, r) < 1:
                return False
            set_shape(self.arms[arm], p, r)
            if posterior.pulls[arm] > posterior.pulls[self.favourite[0]]:
                self.favourite[0] = arm
        return True

    @inline
    def notice(self, posterior: Any, arm: int) -> None:
        """Beta shapes only grow, so the quick-accept regions of `take_over` stay valid."""
        if self.ahead.state[0].is_on:
            self.ahead.notice(posterior, arm)
        else:
            record, (p, r) = self.arms[np.uint32(arm)], posterior.shape(arm)
            record.p_root, record.r_root = root_of(p), root_of(r)

    @inline
    def looks_ahead(self, t: int) -> bool:
        return t >= _LOOK_AHEAD_FROM * len(self.arms) and len(self.ahead.words) > 0

    @inline
    def pick(self, posterior: Any, candidates: np.ndarray, rng: Generator) -> int:
        """The winner, without any values. No `draw` may follow until the next `take_over`."""
        return self.ahead.pick(posterior, candidates, rng)

    @inline
    def draw(self, candidates: np.ndarray, rng: Generator) -> int:
        """Give candidate i the value of arm i, and return the winner."""
        favourite, lead = self.favourite[0], NO_LEAD
        for arm in range(len(self.arms)):
            value = candidates[arm].value = draw_weighted(self.arms[arm], self.weights, rng)
            if arm != favourite:
                lead = challenge(lead, arm, value)
        # On this branch the CPU guesses, and starts the next step before the values are known.
        if candidates[favourite].value > lead[0]:
            return favourite
        _, winner, tied = challenge(lead, favourite, candidates[favourite].value)
        return best_place(candidates, len(candidates), rng) if tied else winner


def new_few_arms(arms: int, weights: np.ndarray) -> FewArms:
    ahead = new_look_ahead(arms if arms <= _MOST_ARMS else 0, weights)
    return FewArms(shape_records(arms), np.array(weights), np.zeros(1, np.uint32), ahead)
