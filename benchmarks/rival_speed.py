"""The rival policies and `scaled`, against batched NumPy: python -m benchmarks.rival_speed

Both sides' regrets are shown, as evidence that they play the same policy.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

import tsvha_core as core
from benchmarks.numpy_baseline import BATCH, final_regret
from benchmarks.numpy_rivals import rival_regret

HORIZON = 500
POLICIES = (
    core.ReshapedThompson(),
    core.EpsilonThompson(),
    core.ThompsonUCB(),
    core.IMED(),
    core.OptimisticGittins(),
    core.VirtualAgents(core.Scaled(2.5)),
)


def _timed(play: Callable[[], np.ndarray]) -> tuple[float, str]:
    """CPU nanoseconds for each step, and the mean regret."""
    started = time.process_time()
    regret = play()
    nanoseconds = (time.process_time() - started) / (len(regret) * HORIZON) * 1e9
    return nanoseconds, f"{regret.mean():.1f} ± {stats.sem(regret):.1f}"


def _row(env: Any, policy: core.Policy) -> str:
    runs = BATCH // env.arms
    core.warm_up(env, policy, HORIZON)
    ours, our_regret = _timed(lambda: core.simulate(env, policy, HORIZON, runs).regret[:, -1])
    plain = final_regret if isinstance(policy, core.VirtualAgents) else rival_regret
    theirs, their_regret = _timed(partial(plain, env, policy, HORIZON, runs))
    return (
        f"| {policy.label} | {env.arms} {type(env).__name__} | {ours:,.0f} | {theirs:,.0f} | "
        f"{theirs / ours:.1f} | {our_regret} | {their_regret} |"
    )


if __name__ == "__main__":
    print(f"| policy | arms, for {HORIZON} steps | ours, ns | NumPy, ns | NumPy ÷ ours | ", end="")
    print("our regret | NumPy's |\n" + "|---" * 7 + "|")
    for policy, kind, arms in product(POLICIES, (core.Bernoulli, core.Gaussian), (2, 20, 200)):
        print(_row(kind(arms), policy), flush=True)
