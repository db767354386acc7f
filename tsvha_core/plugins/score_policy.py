"""A policy that is any function of what has been learned."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import allocating, inline
from tsvha_core.compiled.runtime.random import GENERATOR, uniform
from tsvha_core.compiled.runtime.vectors import argmax, read_only
from tsvha_core.policies.policy import Policy


class ScorePolicy(Policy):
    """Play the arm with the largest score. A subclass needs only `label` and `scores`.

    >>> class InTurn(ScorePolicy):
    ...     label = "In-turn"
    ...     def scores(self, arms, t):
    ...         return -arms.pulls
    >>> InTurn().label
    'In-turn'
    """

    label: ClassVar[str]

    @abstractmethod
    def scores(self, arms: Any, t: int) -> np.ndarray:
        """One score for each arm once t − 1 rewards have been learned. Numba compiles this.

        `arms` has the read-only arrays `pulls`, `sums` and `estimates`. `arms.sample()` draws
        every arm from the posterior, and `arms.uniform()` a number from [0, 1).
        """

    def _chooser(self, posterior: Posterior) -> Chooser:
        from tsvha_core.plugins.twin import compiled_twin

        pulls, sums, means = map(read_only, (posterior.pulls, posterior.sums, posterior.estimates))
        arms = Arms(pulls, sums, means, posterior, np.zeros(1, GENERATOR)[0])
        twin = compiled_twin(self, "scores", 1, arms=arms, t=1)
        return ScoredChoice(twin, pulls, sums, means, per_arm(posterior))


class Arms(NamedTuple):
    """What `ScorePolicy.scores` is given. `posterior` and `rng` are internal."""

    pulls: np.ndarray
    sums: np.ndarray
    estimates: np.ndarray
    posterior: Posterior
    rng: Generator

    @allocating
    def sample(self) -> np.ndarray:
        samples = np.empty(len(self.pulls))
        self.posterior.sample(self.rng, samples)
        return samples

    @inline
    def uniform(self) -> float:
        return uniform(self.rng)


class ScoredChoice(NamedTuple):
    policy: Any
    # Read-only views of the posterior's arrays.
    pulls: np.ndarray
    sums: np.ndarray
    estimates: np.ndarray
    scores: np.ndarray

    @allocating
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        scores = self.policy.scores(Arms(self.pulls, self.sums, self.estimates, posterior, rng), t)
        if len(scores) != len(self.scores):
            raise ValueError("the policy's scores() must return one score for each arm")
        for arm in range(len(scores)):
            self.scores[arm] = scores[arm]
            if math.isnan(self.scores[arm]):
                raise ValueError("the policy's scores() returned NaN. Mind arms with 0 pulls.")
        return argmax(self.scores, rng)
