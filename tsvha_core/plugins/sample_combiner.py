"""A combiner that is any function of one arm's samples."""

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.combiners.combiner import Combiner
from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import allocating
from tsvha_core.compiled.runtime.vectors import argmax


class SampleCombiner(Combiner):
    """Any function of the agents' samples. A subclass needs only `label` and `combine`.

    >>> from tsvha_core import VirtualAgents
    >>> class Boldest(SampleCombiner):
    ...     label = "Boldest"
    ...     def combine(self, samples):
    ...         return samples.max()
    >>> VirtualAgents(Boldest(), agents=3).label
    'TS-VHA-Boldest-VA2'
    """

    @abstractmethod
    def combine(self, samples: np.ndarray) -> float:
        """One arm's score, from each agent's sample of it. Numba compiles this."""

    def _chooser(self, agents: int, posterior: Posterior) -> Chooser:
        from tsvha_core.plugins.twin import compiled_twin

        twin = compiled_twin(self, "combine", 0, samples=np.zeros(agents))
        samples = np.zeros((agents, len(posterior.pulls)))
        return CombinedChoice(twin, samples, np.zeros(agents), per_arm(posterior))


class CombinedChoice(NamedTuple):
    combiner: Any
    samples: np.ndarray  # a row for each agent
    of_arm: np.ndarray
    combined: np.ndarray

    @allocating
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        for agent in range(len(self.of_arm)):
            posterior.sample(rng, self.samples[agent])
        for arm in range(len(self.combined)):
            for agent in range(len(self.of_arm)):
                self.of_arm[agent] = self.samples[agent, arm]
            self.combined[arm] = self.combiner.combine(self.of_arm)
            if math.isnan(self.combined[arm]):
                raise ValueError("the combiner's combine() returned NaN")
        return argmax(self.combined, rng)
