"""How rewards reach a policy in real use: in batches, late, or fading with age."""

from dataclasses import dataclass

import numpy as np

from tsvha_core.compiled.feedback import AWAITED, AtOnce, Late
from tsvha_core.compiled.posteriors.tally import retention
from tsvha_core.validation import settle, whole


@dataclass(frozen=True)
class Traffic:
    """`simulate` describes the fields. The defaults are the paper's world."""

    batch: int = 1
    delay: int = 0
    half_life: float | None = None

    def __post_init__(self) -> None:
        settle(self, batch=whole("batch", self.batch, 1), delay=whole("delay", self.delay, 0))
        retention(self.half_life)

    def most_awaited(self, horizon: int) -> int:
        return min(self.batch + self.delay, self._last_learned(horizon))

    def feedback(self, horizon: int) -> AtOnce | Late:
        if (self.batch, self.delay) == (1, 0):
            return AtOnce()
        ring = np.zeros(self.most_awaited(horizon), AWAITED)
        return Late(self.batch, self.delay, self._last_learned(horizon), ring)

    def _last_learned(self, horizon: int) -> int:
        return max(0, horizon - horizon % self.batch - self.delay)
