"""A few close Beta arms, of which none can sleep: for a spell, all are drawn at every step.

Each step then waits for the last one's reward, so the work between the two is kept short.
"""

from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.samplers.candidates import NO_LEAD, challenge, largest_entry
from tsvha_core.compiled.samplers.look_ahead import Plan, new_plan
from tsvha_core.compiled.variates.beta_draws import draw_weighted, set_shape, shape_records
from tsvha_core.compiled.variates.cube_root import root_of

# An arm that sleeps saves its draws, but a race's bookkeeping costs about this many.
_RACE_DRAWS = 8
# Among more arms, the race soon finds a threshold that lets most of them sleep.
_MOST_ARMS = 8
# Before so many steps for each arm, rewards move the samples too far for a plan to pay.
_PLAN_FROM = 800


class Crowd(NamedTuple):
    arms: np.ndarray
    weights: np.ndarray
    favourite: np.ndarray
    plan: Plan

    @inline
    def gather(self, posterior: Any, sleepers: int) -> bool:
        """Begin a spell, unless the race would be quicker or a shape is below 1."""
        if len(self.arms) > _MOST_ARMS or sleepers * len(self.weights) > _RACE_DRAWS:
            return False
        self.favourite[0] = 0
        self.plan.drop()
        for arm in range(len(self.arms)):
            p, r = posterior.shape(arm)
            if min(p, r) < 1:
                return False
            set_shape(self.arms[arm], p, r)
            if posterior.pulls[arm] > posterior.pulls[self.favourite[0]]:
                self.favourite[0] = arm
        return True

    @inline
    def load(self, posterior: Any, arm: int) -> None:
        """Shapes only grow during a spell, so the cores of its start still hold."""
        if self.plan.is_on():
            self.plan.notice(posterior, arm)
        else:
            record, (p, r) = self.arms[np.uint32(arm)], posterior.shape(arm)
            record.p_root, record.r_root = root_of(p), root_of(r)

    @inline
    def plans(self, t: int) -> bool:
        return t >= _PLAN_FROM * len(self.arms) and self.plan.is_possible()

    @inline
    def pick(self, posterior: Any, lineup: np.ndarray, rng: Generator) -> int:
        """The winner alone. No `draw` may follow in the same spell."""
        return self.plan.pick(posterior, lineup, rng)

    @inline
    def draw(self, lineup: np.ndarray, rng: Generator) -> int:
        """Give entry i the value of arm i, and return the winner."""
        favourite, lead = self.favourite[0], NO_LEAD
        for arm in range(len(self.arms)):
            value = lineup[arm].value = draw_weighted(self.arms[arm], self.weights, rng)
            if arm != favourite:
                lead = challenge(lead, arm, value)
        # On this branch the CPU guesses, and starts the next step before the values are known.
        if lineup[favourite].value > lead[0]:
            return favourite
        _, winner, tied = challenge(lead, favourite, lineup[favourite].value)
        return largest_entry(lineup, len(lineup), rng) if tied else winner


class NoCrowd(NamedTuple):
    """For arms that are not Beta, or an N that changes."""

    @inline
    def gather(self, posterior: Any, sleepers: int) -> bool:
        return False

    @inline
    def load(self, posterior: Any, arm: int) -> None:
        pass

    @inline
    def draw(self, lineup: np.ndarray, rng: Generator) -> int:
        return 0

    @inline
    def plans(self, t: int) -> bool:
        return False

    @inline
    def pick(self, posterior: Any, lineup: np.ndarray, rng: Generator) -> int:
        return 0


def new_crowd(arms: int, weights: np.ndarray) -> Crowd:
    plan = new_plan(arms if arms <= _MOST_ARMS else 0, weights)
    return Crowd(shape_records(arms), np.array(weights), np.zeros(1, np.uint32), plan)
