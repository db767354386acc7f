"""The simulator's posterior and chooser, driven one call at a time."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from tsvha_core.compiled.posteriors.beta import beta_posterior, prior_shapes
from tsvha_core.compiled.posteriors.normal import gaussian_posterior
from tsvha_core.compiled.posteriors.tally import NEVER
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.select import LIVE, select_chooser
from tsvha_core.environments.environment import Environment
from tsvha_core.environments.gaussian import Gaussian
from tsvha_core.environments.rates import Bernoulli
from tsvha_core.live.state import Arm, State
from tsvha_core.policies.policy import Policy


@kernel
def _choose(chooser: Chooser, posterior: Posterior, rng: Generator, t: int) -> int:
    return chooser.choose(posterior, t, rng)


@kernel
def _learn(posterior: Posterior, arm: int, reward: float, t: int) -> None:
    posterior.update(arm, reward, t)


@kernel
def _forget(posterior: Any, retention: float) -> None:
    posterior.forget(retention)


@kernel
def _add(posterior: Any, arm: int, pulls: float, total: float, debut: int) -> None:
    posterior.pulls[arm] += pulls
    posterior.sums[arm] += total
    posterior.debut[arm] = min(posterior.debut[arm], debut)
    posterior.refresh(arm)


@kernel
def _copy(posterior: Posterior, source: Posterior, arms: np.ndarray) -> None:
    posterior.reset()
    for place in range(len(arms)):
        arm = arms[place]
        if source.debut[arm] != NEVER:
            _add(posterior, place, source.pulls[arm], source.sums[arm], source.debut[arm])


def bound(function: Any, fixed: tuple[Any, ...], rest: tuple[Any, ...]) -> Callable[..., Any]:
    """Call the machine code directly: on every ordinary call, Numba types each tuple in Python."""
    dispatcher = function._from_python
    signature = tuple(map(dispatcher.typeof_pyval, fixed + rest))
    if signature not in dispatcher.overloads:
        dispatcher.compile(signature)
    return partial(dispatcher.overloads[signature].entry_point, *fixed)


class Beliefs:
    """The posterior of some arms, under the prior and half-life of `state`."""

    def __init__(self, state: State, arms: Sequence[Arm]) -> None:
        fades = state.half_life is not None
        if state.prior:
            noise = np.array([arm.sd for arm in arms])
            self.posterior: Posterior = gaussian_posterior(noise, *state.prior, fades=fades)
        else:
            shapes = state.rate_prior and prior_shapes(*state.rate_prior)
            self.posterior = beta_posterior(len(arms), shapes, fades=fades)
        self.learn = bound(_learn, (self.posterior,), (0, 0.0, 1))
        if fades:
            self.forget = bound(_forget, (self.posterior,), (1.0,))
        for index, arm in enumerate(arms):
            if arm.debut is not None:
                self.add(index, arm.pulls, arm.total, arm.debut)

    @cached_property
    def add(self) -> Callable[[int, float, float, int], None]:
        """Adds (pulls, total) to an arm, whose first reward is at the given step if it had none."""
        return bound(_add, (self.posterior,), (0, 0.0, 0.0, 1))

    @cached_property
    def copy(self) -> Callable[[Posterior, np.ndarray], None]:
        """Becomes the listed arms of another posterior."""
        return bound(_copy, (self.posterior,), (self.posterior, np.zeros(1, np.int64)))

    def record(self, index: int, arm: Arm) -> Arm:
        """`arm`, with the counts that it has now."""
        pulls, total = self.posterior.pulls.item(index), self.posterior.sums.item(index)
        debut = self.posterior.debut.item(index)
        return Arm(arm.sd, arm.active, pulls, total, None if debut == NEVER else debut)


class Engine(Beliefs):
    """Beliefs, and the policy's choice among those arms at a step t."""

    def __init__(self, policy: Policy, state: State, arms: Sequence[Arm], rng: Generator) -> None:
        policy.check(_environment(state, arms))
        super().__init__(state, arms)
        self.choose: Callable[[int], int] = lambda t: 0
        if len(arms) > 1:
            self.chooser = select_chooser(policy, self.posterior, LIVE)
            self.choose = bound(_choose, (self.chooser, self.posterior, rng), (1,))


def _environment(state: State, arms: Sequence[Arm]) -> Environment:
    """A policy is written for two arms or more, so a lone arm is shown to it twice."""
    sds: list[Any] = [arm.sd for arm in arms] * (2 if len(arms) == 1 else 1)
    if state.prior:
        return Gaussian(len(sds), sd=sds, prior_mean=state.prior.mean, prior_sd=state.prior.sd)
    mean, sd = state.rate_prior or (None, None)
    return Bernoulli(len(sds), prior_mean=mean, prior_sd=sd)
