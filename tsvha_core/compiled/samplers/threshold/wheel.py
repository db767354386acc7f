"""A timing wheel: for each step of an epoch, a linked list of the sleeping arms that wake then."""

from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import exponential

NOBODY = 2**32 - 1

_ARM = np.dtype(
    [
        ("wait", np.float64),  # the mean of its waits, by its envelope
        ("next", np.uint32),  # on its list
        ("due", np.uint32),  # the step at which it wakes
        ("slot", np.uint32),
        ("is_candidate", np.bool_),  # scratch, for a miss
        ("has_changed", np.bool_),  # since the last step
    ],
    align=True,
)


class Wheel(NamedTuple):
    """The last list is for arms that sleep past the epoch's end. It is never read."""

    heads: np.ndarray
    arms: np.ndarray

    @inline
    def steps(self) -> int:
        return len(self.heads) - 1

    @inline
    def clear(self) -> None:
        for arm in range(len(self.arms)):
            self.heads[self.arms[arm].due] = NOBODY

    @inline
    def send_to_sleep(self, arm: int, step: int, rng: Generator) -> None:
        """Wake `arm` after a geometric wait, at `step` at the earliest."""
        sleeper = self.arms[arm]
        due = np.uint32(min(step + exponential(rng) * sleeper.wait, float(self.steps())))
        sleeper.due, sleeper.next = due, self.heads[due]
        self.heads[due] = arm

    @inline
    def wake_early(self, arm: int) -> None:
        """Take a sleeping arm off its list."""
        sleeper = self.arms[arm]
        before = self.heads[sleeper.due]
        if before == arm:
            self.heads[sleeper.due] = sleeper.next
        elif sleeper.due < self.steps():
            while self.arms[before].next != arm:
                before = self.arms[before].next
            self.arms[before].next = sleeper.next

    @inline
    def is_quiet(self, step: int) -> bool:
        return self.heads[np.uint32(step)] == NOBODY

    @inline
    def take(self, step: int) -> int:
        """Empty this step's list, and return its first arm."""
        first = self.heads[np.uint32(step)]
        self.heads[np.uint32(step)] = NOBODY
        return first


def new_wheel(arms: int, steps: int) -> Wheel:
    return Wheel(np.full(steps + 1, NOBODY, np.uint32), np.zeros(arms, _ARM))
