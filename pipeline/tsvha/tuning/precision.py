"""`precision=`: how many runs a cell needs, judged from its first runs and nothing else."""

import math

import numpy as np

from tsvha_core import Environment, Policy, stats

_FEWEST_RUNS = 200
# Cochran's rule: a t interval is trustworthy from about 25 × skewness² runs.
_RUNS_PER_SQUARED_SKEW = 25
# The rule of three: an event not seen in n runs may still have a probability of 3/n.
UNSEEN_EVENTS = 3
_INSTANCES_SAMPLED = 20


def runs_needed(regret: np.ndarray, precision: float, unseen_regret: float) -> int:
    """At most len(regret) if these runs suffice. `unseen_regret` is that of a rare bad run."""
    count = len(regret)
    if count < _FEWEST_RUNS:
        return _FEWEST_RUNS
    estimate = stats.mean(regret)
    allowed = precision * abs(estimate.value)
    if allowed == 0:
        return 4 * count if unseen_regret else count
    deviation = regret.std()
    skewness = np.mean(((regret - estimate.value) / deviation) ** 3) if np.ptp(regret) else 0.0
    return math.ceil(
        max(
            count * ((estimate.high - estimate.value) / allowed) ** 2,
            _RUNS_PER_SQUARED_SKEW * skewness**2,
            UNSEEN_EVENTS * unseen_regret / allowed,
        )
    )


def next_count(count: int, needed: int, ceiling: int) -> int:
    """Few, large steps: each further look is a chance to stop on a lucky estimate."""
    return min(ceiling, max(_FEWEST_RUNS, min(4 * count, math.ceil(1.1 * needed))))


def locked_run_regret(env: Environment, policy: Policy, horizon: int, seed: int) -> float:
    """The most that a run can lose by staying on a wrong arm, if the policy can do that."""
    if not policy.can_lock_on:
        return 0.0
    gaps = [np.ptp(env.arm_means(seed, run)) for run in range(_INSTANCES_SAMPLED)]
    return float(horizon * max(gaps))
