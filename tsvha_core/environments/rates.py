"""Arms whose rewards lie in [0, 1]."""

from dataclasses import dataclass
from typing import Any

from tsvha_core.compiled.posteriors.beta import BetaPosterior, beta_posterior
from tsvha_core.compiled.posteriors.point import PointPosterior, point_posterior
from tsvha_core.compiled.protocols import Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import uniform
from tsvha_core.compiled.select import Usage
from tsvha_core.environments.environment import IndependentArms, IndependentBandit


class BernoulliBandit(IndependentBandit):
    @inline
    def pull(self, arm: int, rng: Generator) -> float:
        return 1.0 if uniform(rng) < self.means[arm] else 0.0


class DeterministicBandit(IndependentBandit):
    @inline
    def pull(self, arm: int, rng: Generator) -> float:
        return self.means[arm]


@dataclass(frozen=True)
class Bernoulli(IndependentArms):
    """Arms that pay 1 with the chance of their mean, and else 0. The prior is uniform.

    Args:
        arms: how many, from 2.
        means: "uniform" draws each from [0, 1]. A list gives them, and sets `arms`.
        redraw: whether each run draws its own means.
        instance: the draw that all runs share, if not.

    >>> Bernoulli(means=[0.2, 0.5]).arm_means(seed=0, run=0)
    array([0.2, 0.5])
    """

    _bandit_kind, _posterior_kind = BernoulliBandit, BetaPosterior

    def _posterior(self, bandit: Any, usage: Usage) -> Posterior:
        return beta_posterior(self.arms)


@dataclass(frozen=True)
class Deterministic(IndependentArms):
    """Arms that pay their mean, so that one pull reveals it. Until then it is uniform on [0, 1].

    Args:
        arms: how many, from 2.
        means: "uniform" draws each from [0, 1]. A list gives them, and sets `arms`.
        redraw: whether each run draws its own means.
        instance: the draw that all runs share, if not.

    >>> Deterministic(means=[0.1, 0.4, 0.9]).arms
    3
    """

    _bandit_kind, _posterior_kind = DeterministicBandit, PointPosterior

    def _posterior(self, bandit: Any, usage: Usage) -> Posterior:
        return point_posterior(self.arms)
