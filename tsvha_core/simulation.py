"""Run a policy on an environment."""

import numpy as np

from tsvha_core.compiled.loop import Block, play_runs
from tsvha_core.compiled.runtime.random import GENERATOR, REWARDS
from tsvha_core.compiled.select import IN_LOOP, Usage, select_chooser
from tsvha_core.environments.environment import Environment
from tsvha_core.policies.policy import Policy
from tsvha_core.runs import Runs, checkpoints
from tsvha_core.validation import whole

_SAMPLERS = ("auto", "literal", "lazy")


def simulate(
    env: Environment,
    policy: Policy,
    horizon: int,
    runs: int | range,
    seed: int = 0,
    sampler: str = "auto",
) -> Runs:
    """Play `policy` on `env` many times, and record each run's regret, errors and pulls.

    A run's result depends on its index and the other arguments, never on the runs beside it. In
    run r every policy meets the same arms and the same rewards, so comparisons are paired.

    Args:
        horizon: the steps in a run.
        runs: a count, or a range of run indices.
        seed: a whole number from 0.
        sampler: all choose each arm with the same probability. "auto" takes the fastest way.
            "literal" draws every sample, and gives the same runs in every release. "lazy", for
            tests, skips samples even where that is slower.

    >>> from tsvha_core import C1, Bernoulli, Thompson, VirtualAgents
    >>> ts = simulate(Bernoulli(20), Thompson(), horizon=1000, runs=200)
    >>> c1 = simulate(Bernoulli(20), VirtualAgents(C1(), agents=2), horizon=1000, runs=200)
    >>> bool(c1.regret[:, -1].mean() < ts.regret[:, -1].mean())
    True
    """
    return _simulate(env, policy, horizon, _run_indices(runs), seed, sampler)


def warm_up(env: Environment, policy: Policy, horizon: int, sampler: str = "auto") -> None:
    """Compile or load the code that `simulate` needs for these arguments, ahead of timing it.

    >>> from tsvha_core import Bernoulli, Thompson
    >>> warm_up(Bernoulli(5), Thompson(), horizon=100)
    """
    _simulate(env, policy, horizon, np.empty(0, dtype=np.int64), 0, sampler)


def _run_indices(runs: int | range) -> np.ndarray:
    if not isinstance(runs, range):
        runs = range(whole("runs", runs, 1))
    if not runs:
        raise ValueError(f"runs must hold at least one run, not {runs!r}")
    for end in (runs[0], runs[-1]):
        whole("each index in runs", end, 0)
    return np.fromiter(runs, dtype=np.int64, count=len(runs))


def _simulate(
    env: Environment, policy: Policy, horizon: int, indices: np.ndarray, seed: int, sampler: str
) -> Runs:
    if not isinstance(env, Environment):
        raise ValueError(f"env must be an Environment such as Gaussian(), not {env!r}")
    if not isinstance(policy, Policy):
        raise ValueError(f"policy must be a Policy such as Thompson(), not {policy!r}")
    if sampler not in _SAMPLERS:
        raise ValueError(f"sampler must be one of {', '.join(_SAMPLERS)}, not {sampler!r}")
    seed = whole("seed", seed, 0)
    steps = checkpoints(horizon)
    policy.check(env)
    usage = Usage(sampler, int(steps[-1]), (IN_LOOP,))
    env._check_size(usage.horizon, int(indices.max(initial=0)) + 1)

    bandit = env._bandit(seed)
    posterior = env._posterior(bandit, usage)
    instances = indices if env.redraw else np.full_like(indices, env.instance)
    out = Runs(
        steps=steps,
        regret=np.empty((len(indices), len(steps))),
        wrong=np.empty((len(indices), len(steps)), dtype=bool),
        pulls=np.empty((len(indices), env.arms), dtype=np.int64),
        locked=np.empty(len(indices), dtype=bool),
    )
    block = Block(seed, indices, instances, np.zeros(REWARDS + env.arms, GENERATOR))
    play_runs(bandit, posterior, select_chooser(policy, posterior, usage), block, out)
    return out
