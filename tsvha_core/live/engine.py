"""The simulator's posterior and chooser, driven one call at a time."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from tsvha_core.compiled.posteriors.beta import beta_posterior
from tsvha_core.compiled.posteriors.normal import gaussian_posterior
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.random import GENERATOR
from tsvha_core.compiled.select import LIVE, select_chooser
from tsvha_core.environments.gaussian import Gaussian
from tsvha_core.environments.rates import Bernoulli
from tsvha_core.live.state import Arm, Prior
from tsvha_core.policies.policy import Policy


@kernel
def _choose(chooser: Chooser, posterior: Posterior, rng: Generator, t: int) -> int:
    return chooser.choose(posterior, t, rng)


@kernel
def _learn(posterior: Posterior, arm: int, reward: float, t: int) -> None:
    posterior.update(arm, reward, t)


def _bound(function: Any, fixed: tuple[Any, ...], rest: tuple[Any, ...]) -> Callable[..., Any]:
    """Call the machine code directly: on every ordinary call, Numba types each tuple in Python."""
    dispatcher = function._from_python
    signature = tuple(map(dispatcher.typeof_pyval, fixed + rest))
    if signature not in dispatcher.overloads:
        dispatcher.compile(signature)
    return partial(dispatcher.overloads[signature].entry_point, *fixed)


def _check_suits(policy: Policy, arms: Sequence[Arm], prior: Prior | None) -> None:
    """A policy is written for two arms or more, so a lone arm is shown to it twice."""
    sds: list[Any] = [arm.sd for arm in arms] * (2 if len(arms) == 1 else 1)
    if prior:
        policy.check(Gaussian(len(sds), sd=sds, prior_mean=prior.mean, prior_sd=prior.sd))
    else:
        policy.check(Bernoulli(len(sds)))


class Engine:
    """Holds the arms in play."""

    def __init__(
        self, policy: Policy, arms: Sequence[Arm], prior: Prior | None, generator: tuple[int, ...]
    ) -> None:
        _check_suits(policy, arms, prior)
        self._generator = np.array([generator], GENERATOR)
        self.posterior: Posterior = (
            gaussian_posterior(np.array([arm.sd for arm in arms]), *prior)
            if prior
            else beta_posterior(len(arms))
        )
        self.learn = _bound(_learn, (self.posterior,), (0, 0.0, 1))
        for index, arm in enumerate(arms):
            if arm.debut is not None:
                # Replaying the last pull makes the posterior derive the rest, to the last bit.
                self.posterior.pulls[index] = arm.pulls - 1
                self.learn(index, arm.total, arm.debut)
                self.posterior.debut[index] = arm.debut
        self.choose: Callable[[int], int] = lambda t: 0
        if len(arms) > 1:
            chooser = select_chooser(policy, self.posterior, LIVE)
            self.choose = _bound(_choose, (chooser, self.posterior, self._generator[0]), (1,))

    @property
    def generator(self) -> tuple[int, ...]:
        return tuple(self._generator[0].item())

    def record(self, index: int, arm: Arm) -> Arm:
        """`arm`, with the counts that it has now."""
        pulls, total = int(self.posterior.pulls[index]), float(self.posterior.sums[index])
        debut = int(self.posterior.debut[index]) if pulls else None
        return arm._replace(pulls=pulls, total=total, debut=debut)
