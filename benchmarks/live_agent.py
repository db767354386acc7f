"""Time a live decision, one selection and its update, beside MABWiser's.

    python -m benchmarks.live_agent

MABWiser runs in the Python that TSVHA_RIVALS_PYTHON names, or else in .venv-rivals (`make rivals`).
That Python runs this file too, so each library is imported only where it is used.
"""

import random
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

from benchmarks.rivals import in_rivals_python

# Each policy's class in tsvha_core, and in MABWiser's LearningPolicy.
POLICIES = {"Thompson": "ThompsonSampling", "UCB1": "UCB1"}
CASES = [(policy, arms) for policy in POLICIES for arms in (2, 20, 200)]
ROUNDS = 5


def microseconds(
    select: Callable[[], int], update: Callable[[int, int], Any], arms: int, decisions: int
) -> float:
    """CPU time for each decision on Bernoulli arms, in the median round."""
    rng, rounds = random.Random(0), []
    means = [rng.random() for _ in range(arms)]
    for arm in range(arms):
        update(arm, int(rng.random() < means[arm]))
    for _ in range(ROUNDS):
        started = time.process_time()
        for _ in range(decisions):
            arm = select()
            update(arm, int(rng.random() < means[arm]))
        rounds.append((time.process_time() - started) / decisions * 1e6)
    return statistics.median(rounds)


def ours(policy: str, arms: int) -> float:
    import tsvha_core

    agent = tsvha_core.Agent(range(arms), getattr(tsvha_core, policy)(), seed=0)
    return microseconds(agent.select, agent.update, arms, decisions=10_000)


def mabwiser(policy: str, arms: int) -> float:
    from mabwiser.mab import MAB, LearningPolicy

    bandit = MAB(list(range(arms)), getattr(LearningPolicy, POLICIES[policy])(), seed=0)
    return microseconds(
        bandit.predict, lambda arm, reward: bandit.partial_fit([arm], [reward]), arms, decisions=100
    )


def main() -> None:
    if sys.argv[1:] == ["--mabwiser"]:
        print(*(mabwiser(*case) for case in CASES))
        return
    theirs = in_rivals_python("benchmarks.live_agent", "--mabwiser").split()
    rival = dict(zip(CASES, map(float, theirs), strict=False))
    print("| policy | arms | tsvha, µs | MABWiser, µs | ratio |\n|---|---|---|---|---|")
    for case in CASES:
        own = ours(*case)
        other = f"{rival[case]:,.0f} | {rival[case] / own:.0f}" if rival else " | "
        print(f"| {case[0]} | {case[1]} | {own:.1f} | {other} |")


if __name__ == "__main__":
    main()
