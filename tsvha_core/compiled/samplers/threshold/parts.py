"""What a posterior gives the threshold sampler: a law, and two shortcuts that only Beta arms have.

The stand-ins here never apply, so the compiler drops the code that would use them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.samplers.envelopes.law import Law

# Stands for a sample that is known only to be above the threshold.
ABOVE = math.inf


class NoLeaderBound(NamedTuple):
    """For `leader.LeaderBound`, where a draw is cheap or the weights are uneven."""

    @inline
    def cancel(self) -> None:
        pass

    @inline
    def fit(
        self, posterior: Any, arm: int, threshold: float, agents: Record, t: int, rng: Generator
    ) -> bool:
        return False

    @inline
    def covers(self, posterior: Any, arm: int, t: int) -> bool:
        return False

    @inline
    def allows_failures(self, posterior: Any, arm: int) -> bool:
        return False

    @inline
    def next_proposal(self, latest: int) -> int:
        return 0

    @inline
    def propose(self, posterior: Any, arm: int, agents: Record, t: int, rng: Generator) -> float:
        return ABOVE


class NoFewArms(NamedTuple):
    """For `few_arms.FewArms`, where the arms are not Beta or N changes."""

    @inline
    def take_over(self, posterior: Any, sleepers: int) -> bool:
        return False

    @inline
    def notice(self, posterior: Any, arm: int) -> None:
        pass

    @inline
    def draw(self, candidates: np.ndarray, rng: Generator) -> int:
        return 0

    @inline
    def looks_ahead(self, t: int) -> bool:
        return False

    @inline
    def pick(self, posterior: Any, candidates: np.ndarray, rng: Generator) -> int:
        return 0


class Parts(NamedTuple):
    law: Law
    leader: Any = NoLeaderBound()
    few_arms: Any = NoFewArms()
