"""When rewards reach the policy."""

from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.runtime.jit import inline

AWAITED = np.dtype([("reward", np.float64), ("arm", np.uint32)])


class AtOnce(NamedTuple):
    @inline
    def post(self, step: int, arm: int, reward: float) -> int:
        """Take this step's reward. Returns how many are to be learned before the next step."""
        return step

    @inline
    def collect(self, step: int, arm: int, reward: float) -> tuple[int, float]:
        """The arm and reward of `step`, given the latest ones."""
        return arm, reward


class Late(NamedTuple):
    """Rewards wait in a ring. Those after step `last` would come too late, and are not kept."""

    batch: int
    delay: int
    last: int
    ring: np.ndarray

    @inline
    def post(self, step: int, arm: int, reward: float) -> int:
        if step <= self.last:
            awaited = self.ring[step % len(self.ring)]
            awaited.arm, awaited.reward = arm, reward
        return step - step % self.batch - self.delay

    @inline
    def collect(self, step: int, arm: int, reward: float) -> tuple[int, float]:
        awaited = self.ring[step % len(self.ring)]
        return int(awaited.arm), awaited.reward
