"""What the race asks of the distribution of an arm's combined sample, θ."""

import math
from typing import Any, Protocol

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline

# Stands for a sample that is known only to be below its level.
BELOW = -math.inf

# An arm wakes at a step with chance 1 − exp(−1/nap). These two naps are the extremes.
AWAKE, FOR_EVER = 0.0, 1e300

# N at this step, and the least N that the bounds were made for. They differ only under C3.
AGENTS = np.dtype([("now", np.int64), ("least", np.int64)], align=True)


def new_agents(count: int) -> np.ndarray:
    return np.array([(count, count)], AGENTS)


@inline
def nap_for(chance: float, limit: float) -> float:
    """The nap that wakes an arm with this chance. Above `limit`, plain draws are cheaper."""
    return min(-1 / math.log1p(-chance), FOR_EVER) if chance < limit else AWAKE


@inline
def level_of(slot: int, arms: int, threshold: float, depth: float) -> float:
    """The value below which an arm's sample cannot matter, unless the step is a miss."""
    return threshold if slot == arms else threshold - depth


class Law(Protocol):
    """A slot holds one arm's posterior. All unplayed arms share the last slot."""

    @property
    def agents(self) -> np.ndarray: ...

    def load(self, posterior: Any, arm: int, slot: int) -> None: ...

    def cost(self) -> int:
        """How many variates one θ takes."""

    def draw(self, slot: int, rng: Generator) -> float: ...

    def bound(self, slot: int, level: float) -> float:
        """Fit an envelope over θ's density above `level`. Return the nap for its mass."""

    def propose(self, slot: int, wanted: float, rng: Generator) -> float:
        """Draw under the envelope: a value if the point is under θ's density, else BELOW.

        BELOW may also stand for a value under `wanted`, which then needs no test.
        """

    def reach(self, slot: int, deviations: float) -> float:
        """Roughly θ's quantile at this z-score. Only speed depends on it."""
