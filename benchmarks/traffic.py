"""Time and memory under real traffic, beside batched NumPy: python -m benchmarks.traffic"""

import tracemalloc
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

import tsvha_core as core
from benchmarks.numpy_baseline import BATCH, _Bernoulli
from benchmarks.speed import TS, Case, _medians, _seconds, _table, _timer
from tsvha_core.compiled.posteriors.beta import prior_shapes

ARMS, HORIZON = 200, 100_000
# A draw from the flat prior is cheap, so NumPy is timed once the first late rewards are in.
NUMPY_UNTIMED_STEPS, NUMPY_STEPS_A_ROUND = 1500, 200

_arms = partial(core.Bernoulli, ARMS)
CONDITIONS: dict[str, tuple[core.Bernoulli, dict[str, Any]]] = {
    "none": (_arms(), {}),
    "`batch=1000`": (_arms(), {"batch": 1000}),
    "`delay=1000`": (_arms(), {"delay": 1000}),
    "a prior of 0.5 ± 0.2": (_arms(prior_mean=0.5, prior_sd=0.2), {}),
    "a prior of 0.5 ± 0.4, with shapes of 0.28": (_arms(prior_mean=0.5, prior_sd=0.4), {}),
    "a prior of 0.015 ± 0.01, on rates from 0.1% to 3%": (
        _arms(means=np.linspace(0.001, 0.03, ARMS), prior_mean=0.015, prior_sd=0.01),
        {},
    ),
    "`env.phases=5`": (_arms(phases=5), {}),
    "`half_life=10000`": (_arms(), {"half_life": 10_000}),
    "`half_life=10000 batch=1000`": (_arms(), {"half_life": 10_000, "batch": 1000}),
}


def numpy_regrets(
    env: core.Bernoulli,
    horizon: int,
    runs: int,
    batch: int = 1,
    delay: int = 0,
    half_life: float | None = None,
) -> Iterator[np.ndarray]:
    """What TS loses at each step of each run, as docs/reference/environments.md defines it."""
    rng = np.random.Generator(np.random.SFC64(0))
    phases = [[env.arm_means(0, run, phase) for run in range(runs)] for phase in range(env.phases)]
    means, best = np.reshape(phases, (env.phases, -1)), np.max(phases, axis=2)
    beliefs = _Bernoulli(means[0], np.ones(1), rng)
    prior = prior_shapes(env.prior_mean, env.prior_sd) or (1, 1)
    beliefs.a[:], beliefs.b[:] = prior
    offsets, awaited = np.arange(runs) * env.arms, deque[Any]()
    kept = 2 ** (-1 / half_life) if half_life else 1
    for step in range(1, horizon + 1):
        phase = (step - 1) * env.phases // horizon
        played = offsets + beliefs.sample().reshape(runs, -1).argmax(axis=1)
        yield best[phase] - means[phase, played]
        awaited.append((played, rng.random(runs) < means[phase, played]))
        due = max(len(awaited) - delay, 0) if step % batch == 0 else 0
        # The arms fade once for all that is due, and each reward by its own age.
        if half_life and due:
            for shapes, start in zip((beliefs.a, beliefs.b), prior, strict=True):
                shapes *= kept**due
                shapes += start * (1 - kept**due)
        for age in reversed(range(due)):
            played, success = awaited.popleft()
            beliefs.a[played] += kept**age * success
            beliefs.b[played] += kept**age * ~success


def _numpy_timer(env: core.Bernoulli, traffic: dict[str, Any]) -> Callable[[], float]:
    runs = BATCH // ARMS
    steps = numpy_regrets(env, HORIZON, runs, **traffic)
    sum(islice(steps, NUMPY_UNTIMED_STEPS))
    return lambda: (
        _seconds(lambda: sum(islice(steps, NUMPY_STEPS_A_ROUND)))
        / (runs * NUMPY_STEPS_A_ROUND)
        * 1e9
    )


def speed() -> None:
    _table("condition", "`auto`, ns", "NumPy, ns", "NumPy ÷ `auto`")
    for name, (env, traffic) in CONDITIONS.items():
        ours = _timer(Case(name, env, TS, HORIZON), "auto", **traffic)
        auto, numpy = _medians(ours, _numpy_timer(env, traffic))
        print(f"| {name} | {auto:,.0f} | {numpy:,.0f} | {numpy / auto:.1f} |", flush=True)


def _peak_kilobytes(horizon: int, delay: int) -> float:
    """Of one whole run. tracemalloc sees what NumPy and compiled code allocate."""
    core.warm_up(_arms(), TS, horizon, delay=delay)
    tracemalloc.start()
    core.simulate(_arms(), TS, horizon, 1, delay=delay)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1000


def memory() -> None:
    horizons = (10**6, 10**7)
    _table("delay", *(f"kB over {horizon:,} steps" for horizon in horizons))
    for delay in (1000, 100_000):
        print(f"| {delay:,} |", *(f"{_peak_kilobytes(h, delay):,.0f} |" for h in horizons))


if __name__ == "__main__":
    speed()
    print()
    memory()
