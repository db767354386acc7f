"""Run a policy on an environment."""

from typing import Any

import numpy as np

from tsvha_core.compiled.feedback import most_awaited, new_feedback
from tsvha_core.compiled.loop import Block, Memoryless, play_runs
from tsvha_core.compiled.posteriors.tally import retention
from tsvha_core.compiled.runtime.random import GENERATOR, REWARDS
from tsvha_core.compiled.select import IN_LOOP, Usage, select_chooser
from tsvha_core.environments.environment import Environment
from tsvha_core.policies.policy import Policy
from tsvha_core.runs import Runs, checkpoints
from tsvha_core.validation import whole

_SAMPLERS = ("auto", "literal", "lazy")
# 1.2 GB of them.
_MOST_AWAITED = 100_000_000


def simulate(
    env: Environment,
    policy: Policy,
    horizon: int,
    runs: int | range,
    seed: int = 0,
    sampler: str = "auto",
    *,
    batch: int = 1,
    delay: int = 0,
    half_life: float | None = None,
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
        batch: rewards are learned only after every so many steps.
        delay: and then without those of the last so many steps.
        half_life: the number of rewards after which an old one counts half. None never forgets.

    >>> from tsvha_core import C1, Bernoulli, Thompson, VirtualAgents
    >>> ts = simulate(Bernoulli(20), Thompson(), horizon=1000, runs=200)
    >>> c1 = simulate(Bernoulli(20), VirtualAgents(C1(), agents=2), horizon=1000, runs=200)
    >>> bool(c1.regret[:, -1].mean() < ts.regret[:, -1].mean())
    True
    """
    traffic = {"batch": batch, "delay": delay, "half_life": half_life}
    return simulate_earning(env, policy, horizon, runs, seed, sampler, **traffic)[0]


def simulate_earning(
    env: Environment,
    policy: Policy,
    horizon: int,
    runs: int | range,
    seed: int = 0,
    sampler: str = "auto",
    **traffic: Any,
) -> tuple[Runs, np.ndarray]:
    """As `simulate`, together with each run's total reward."""
    return _simulate(env, policy, horizon, _run_indices(runs), seed, sampler, **traffic)


def warm_up(
    env: Environment,
    policy: Policy,
    horizon: int,
    sampler: str = "auto",
    *,
    batch: int = 1,
    delay: int = 0,
    half_life: float | None = None,
) -> None:
    """Compile or load the code that `simulate` needs for these arguments, ahead of timing it.

    >>> from tsvha_core import Bernoulli, Thompson
    >>> warm_up(Bernoulli(5), Thompson(), horizon=100)
    """
    _simulate(env, policy, horizon, np.empty(0, np.int64), 0, sampler, batch, delay, half_life)


def _run_indices(runs: int | range) -> np.ndarray:
    if not isinstance(runs, range):
        runs = range(whole("runs", runs, 1))
    if not runs:
        raise ValueError(f"runs must hold at least one run, not {runs!r}")
    for end in (runs[0], runs[-1]):
        whole("each index in runs", end, 0)
    return np.fromiter(runs, dtype=np.int64, count=len(runs))


def check_simulation(
    env: Environment,
    policy: Policy,
    horizon: int,
    sampler: str = "auto",
    *,
    batch: int = 1,
    delay: int = 0,
    half_life: float | None = None,
    runs: int = 1,
) -> None:
    """Raise ValueError, naming the argument at fault, unless `simulate` can run these."""
    if not isinstance(env, Environment):
        raise ValueError(f"env must be an Environment such as Gaussian(), not {env!r}")
    if not isinstance(policy, Policy):
        raise ValueError(f"policy must be a Policy such as Thompson(), not {policy!r}")
    if sampler not in _SAMPLERS:
        raise ValueError(f"sampler must be one of {', '.join(_SAMPLERS)}, not {sampler!r}")
    horizon = whole("horizon", horizon, 1, 2**53)
    batch, delay = whole("batch", batch, 1), whole("delay", delay, 0)
    if (awaited := most_awaited(horizon, batch, delay)) > _MOST_AWAITED:
        raise ValueError(
            f"{'batch' if batch > delay else 'delay'} leaves {awaited:,} rewards awaited at once, "
            f"and at most {_MOST_AWAITED:,} are held in memory"
        )
    if retention(half_life) is not None and not hasattr(env._posterior_kind, "forget"):
        raise ValueError(
            f"half_life has no meaning on {type(env).__name__} arms: their posterior does not "
            "rest on counts that could fade"
        )
    if env.phases > horizon:
        key = "means" if isinstance(getattr(env, "means", None), tuple) else "phases"
        raise ValueError(f"{key} asks for {env.phases:,} phases, more than the {horizon:,} steps")
    env._check_size(horizon, runs)
    policy.check(env)


def _simulate(
    env: Environment,
    policy: Policy,
    horizon: int,
    indices: np.ndarray,
    seed: int,
    sampler: str,
    batch: int = 1,
    delay: int = 0,
    half_life: float | None = None,
) -> tuple[Runs, np.ndarray]:
    runs = int(indices.max(initial=0)) + 1
    check_simulation(
        env, policy, horizon, sampler, batch=batch, delay=delay, half_life=half_life, runs=runs
    )
    seed, steps = whole("seed", seed, 0), checkpoints(horizon)
    usage = Usage(sampler, int(horizon), (IN_LOOP,), half_life is not None, int(batch))

    bandit = env._bandit(seed)
    posterior = env._posterior(bandit, usage)
    chooser: Any = select_chooser(policy, posterior, usage)
    listener = chooser if hasattr(chooser, "notice") else Memoryless(chooser)
    feedback = new_feedback(usage.horizon, usage.batch, int(delay))
    instances = indices if env.redraw else np.full_like(indices, env.instance)
    room = np.zeros(REWARDS + env.arms, GENERATOR), np.zeros(env.arms, np.int64)
    block = Block(seed, indices, instances, env.phases, *room, np.empty(len(indices)))
    out = Runs(
        steps=steps,
        regret=np.empty((len(indices), len(steps))),
        wrong=np.empty((len(indices), len(steps)), dtype=bool),
        pulls=np.empty((len(indices), env.arms), dtype=np.int64),
        locked=np.empty(len(indices), dtype=bool),
    )
    play_runs(bandit, posterior, listener, feedback, retention(half_life), block, out)
    return out, block.earned
