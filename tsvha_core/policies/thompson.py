"""Thompson sampling, which is one agent with a weight of 1."""

from dataclasses import dataclass

from tsvha_core.combiners.linear import C1
from tsvha_core.compiled.protocols import Chooser, Posterior
from tsvha_core.compiled.select import FastPath
from tsvha_core.policies.policy import Policy


@dataclass(frozen=True)
class Thompson(Policy):
    """Draw one posterior sample of each arm, and play the largest.

    >>> from tsvha_core import Bernoulli, simulate
    >>> runs = simulate(Bernoulli(means=[0.1, 0.9]), Thompson(), horizon=200, runs=50)
    >>> bool(runs.pulls[:, 1].mean() > 190)
    True
    """

    label = "TS"
    can_lock_on = False

    def _chooser(self, posterior: Posterior) -> Chooser:
        return C1()._chooser(1, posterior)

    def _fast_paths(self, posterior: Posterior) -> list[FastPath]:
        return C1()._fast_paths(1, posterior)
