"""What the threshold sampler asks of the law of an arm's combined sample, θ.

An *envelope* is a function that lies above θ's density beyond some level, and is easy to draw from.
Its mass m bounds the chance that θ reaches the level. So the arm can *sleep*, with nothing drawn,
and wake with chance m at each step to propose a value by rejection sampling.
"""

import math
from typing import Any, Protocol

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline

# A chance m is kept as the mean of an exponential wait, which ends within one step with chance m.
# These are the waits of an arm that is drawn at every step, and of one that cannot reach its level.
AWAKE, FOR_EVER = 0.0, 1e300

# N at this step, and the least N for which the envelopes hold. They differ only under C3.
AGENTS = np.dtype([("now", np.int64), ("least", np.int64)], align=True)


def new_agents(count: int) -> np.ndarray:
    return np.array([(count, count)], AGENTS)


@inline
def mean_wait(chance: float, limit: float) -> float:
    """For an arm that wakes with this chance. From `limit` on, drawing it always is cheaper."""
    return min(-1 / math.log1p(-chance), FOR_EVER) if chance < limit else AWAKE


class Law(Protocol):
    """It has a *slot* for each arm's posterior, and a last one that all unplayed arms share."""

    @property
    def agents(self) -> np.ndarray: ...

    def load(self, posterior: Any, arm: int, slot: int) -> None: ...

    def cost(self) -> int:
        """How many variates one θ takes."""

    def draw(self, slot: int, rng: Generator) -> float: ...

    def fit(self, slot: int, level: float) -> float:
        """Fit an envelope above `level`, and return the mean wait for its mass."""

    def propose(self, slot: int, wanted: float, rng: Generator) -> float:
        """Draw under the envelope: a value if the point is under θ's density, else BELOW.

        BELOW may also stand for a value under `wanted`, which then needs no test.
        """

    def quantile(self, slot: int, deviations: float) -> float:
        """Roughly θ's quantile at this z-score. Only speed depends on it."""
