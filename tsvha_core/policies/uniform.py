"""The even split of an A/B test."""

from dataclasses import dataclass
from typing import NamedTuple

from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import below
from tsvha_core.policies.policy import Policy


@dataclass(frozen=True)
class Uniform(Policy):
    """Play any arm with the same chance, whatever has been learned.

    >>> from tsvha_core import Bernoulli, simulate
    >>> runs = simulate(Bernoulli(means=[0, 1]), Uniform(), horizon=10_000, runs=10)
    >>> runs.pulls.mean(axis=0).round(-2)
    array([5000., 5000.])
    """

    label = "Uniform"
    can_lock_on = False

    def _chooser(self, posterior: Posterior) -> Chooser:
        return UniformChoice(len(posterior.pulls))


class UniformChoice(NamedTuple):
    arms: int

    @inline
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        return below(rng, self.arms)
