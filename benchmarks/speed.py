"""CPU time for each step, on one core: python -m benchmarks.speed [PART ...]"""

import json
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import tsvha_core as core
from benchmarks import numpy_baseline
from benchmarks.rivals import STEPS, in_rivals_python
from tsvha.readers import MissingDataset, default_data_dir, load_dataset

TS, C3 = core.Thompson(), core.VirtualAgents(core.C3())
RARE = [0.014, 0.015, 0.016, 0.0175]
ROUNDS, SECONDS_A_ROUND = 3, 0.5
# A step costs NumPy about the same all along, so it is timed on the first so many.
NUMPY_STEPS = 1000
LITERAL_C3_RUNS = 3
SUSPECTS = 20


class Case(NamedTuple):
    name: str
    env: core.Environment
    policy: core.Policy
    horizon: int

    def __str__(self) -> str:
        return f"{self.name}, {self.env.arms:,} arms, {self.horizon:,} steps, {self.policy.label}"


def _seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def _timer(case: Case, sampler: str, least_runs: int = 1, **traffic: Any) -> Callable[[], float]:
    """Times whole runs, from run 0 on: as many as fill a round."""
    core.warm_up(case.env, case.policy, case.horizon, sampler, **traffic)
    play = partial(core.simulate, case.env, case.policy, case.horizon, sampler=sampler, **traffic)
    runs = 1
    while (seconds := _seconds(partial(play, runs))) < SECONDS_A_ROUND / 10:
        runs *= 4
    runs = max(least_runs, round(runs * SECONDS_A_ROUND / seconds))
    return lambda: _seconds(partial(play, runs)) / (runs * case.horizon) * 1e9


def _numpy_timer(case: Case) -> Callable[[], float]:
    is_linear = isinstance(case.env, core.LinearGaussian)
    runs = 2 if is_linear else numpy_baseline.BATCH // case.env.arms
    steps = min(case.horizon, NUMPY_STEPS)
    play = partial(numpy_baseline.final_regret, case.env, case.policy, steps, runs)
    return lambda: _seconds(play) / (runs * steps) * 1e9


def _medians(*timers: Callable[[], float]) -> list[float]:
    """The sides take turns, so that a change in the machine's speed meets them all."""
    rounds = [[timer() for timer in timers] for _ in range(ROUNDS)]
    return [statistics.median(side) for side in zip(*rounds, strict=True)]


def _table(*columns: str) -> None:
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|")


def _cases() -> Iterator[Case]:
    c1, c2 = partial(core.VirtualAgents, core.C1()), partial(core.VirtualAgents, core.C2())
    for policy in (TS, c1(3)):
        yield Case("Bernoulli near 0.015", core.Bernoulli(means=RARE), policy, 50_000)
    yield Case("Bernoulli 0.51 and 0.5", core.Bernoulli(means=[0.51, 0.5]), c2(2), 20_000)
    for policy in (TS, c1(5), c2(2)):
        yield Case("Bernoulli", core.Bernoulli(200), policy, 100_000)
    yield Case("Bernoulli", core.Bernoulli(20), TS, 100_000)
    yield Case("Gaussian", core.Gaussian(200), TS, 10_000)
    yield Case("linear Gaussian", core.LinearGaussian(250, 250), TS, 500)
    try:
        for objective in ("certification", "participation"):
            means = load_dataset("edx", objective, default_data_dir()).means
            yield Case(f"edX {objective}", core.Bernoulli(means=means), TS, 100_000)
    except MissingDataset:
        print("| edX: left out, since TSVHA_DATA_DIR does not hold it | | | | | |")
    for name, env, epsilon in (
        ("deterministic", core.Deterministic(250), 0.05),
        ("Bernoulli", core.Bernoulli(250), 0.05),
        ("Gaussian", core.Gaussian(250, "normal"), 0.5),
    ):
        for policy in (TS, c1(3), core.Satisficing(epsilon)):
            yield Case(name, env, policy, 500)


def numpy() -> None:
    _table("case", "auto, ns", "literal, ns", "NumPy, ns", "literal ÷ auto", "NumPy ÷ auto")
    for case in _cases():
        timers = _timer(case, "auto", least_runs=20), _timer(case, "literal"), _numpy_timer(case)
        auto, literal, baseline = _medians(*timers)
        times = f"{auto:,.0f} | {literal:,.0f} | {baseline:,.0f}"
        print(f"| {case} | {times} | {literal / auto:.1f} | {baseline / auto:.1f} |", flush=True)


def small() -> None:
    """Few arms or few steps, where laziness gains least."""
    combined = (core.VirtualAgents(c, n) for c in (core.C1(), core.C2()) for n in (2, 12))
    policies = (TS, *combined, C3, core.Satisficing())
    cases = [
        Case(kind.__name__, kind(arms), policy, horizon)
        for kind in (core.Bernoulli, core.Gaussian, core.Deterministic)
        for arms, horizon in product((2, 5, 20, 250, 2000), (1, 10, 25, 70, 250, 1000))
        for policy in policies
    ]
    # The worst of many quick timings is mostly noise, so the suspects are timed again at length.
    suspects = sorted(cases, key=partial(_slowdown, rounds=2))[-SUSPECTS:]
    found = sorted(((_slowdown(case, rounds=15), str(case)) for case in suspects), reverse=True)
    _table(f"the worst of {len(cases)} cases", "auto ÷ literal")
    for ratio, name in found[:5]:
        print(f"| {name} | {ratio:.2f} |")


def _slowdown(case: Case, rounds: int) -> float:
    runs = max(4, 400_000 // (case.env.arms * case.horizon * max(1, case.horizon // 100)))
    play = partial(core.simulate, case.env, case.policy, case.horizon, runs)
    samplers = ("auto", "literal")
    for sampler in samplers:
        core.warm_up(case.env, case.policy, case.horizon, sampler)
    turns = [[_seconds(partial(play, sampler=s)) for s in samplers] for _ in range(rounds)]
    return statistics.median(auto / literal for auto, literal in turns)


def c3() -> None:
    short = Case("Bernoulli", core.Bernoulli(20), C3, 10_000)
    (auto,) = _medians(_timer(short, "auto", 1000))
    # One literal run can take a minute, so a few are timed once.
    core.warm_up(short.env, C3, short.horizon, "literal")
    play = partial(core.simulate, short.env, C3, short.horizon, LITERAL_C3_RUNS, sampler="literal")
    literal = _seconds(play) / (LITERAL_C3_RUNS * short.horizon) * 1e9
    print(f"{short}: auto {auto:.0f} ns, literal {literal:,.0f} ns: {literal / auto:,.0f}×")
    long = short._replace(horizon=100_000)
    own, ts = _medians(_timer(long, "auto", 500), _timer(long._replace(policy=TS), "auto", 500))
    print(f"{long}: {own:.0f} ns, {own / ts:.1f}× the time of TS")


def arms() -> None:
    few, many = (Case("Bernoulli", core.Bernoulli(count), TS, 10**6) for count in (200, 2000))
    quick, slow = _medians(_timer(few, "auto", 60), _timer(many, "auto", 60))
    print(f"{many}: {slow:.0f} ns, {slow / quick:.1f}× the time of 200 arms")


def rivals() -> None:
    for count in (20, 200):
        theirs = json.loads(in_rivals_python("benchmarks.rivals", str(count)) or "{}")
        if not theirs:
            return
        case = Case("Bernoulli", core.Bernoulli(count), TS, STEPS)
        (auto,) = _medians(_timer(case, "auto"))
        others = [f"{name} {ns:,.0f} ns ({ns / auto:,.0f}×)" for name, ns in theirs.items()]
        print(f"{case}: auto {auto:.0f} ns, {', '.join(others)}")


PARTS = {part.__name__: part for part in (numpy, small, c3, arms, rivals)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"{unknown.pop()}: must be one of {', '.join(PARTS)}")
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}", flush=True)
        PARTS[part]()
