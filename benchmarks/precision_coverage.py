"""How often `precision=` intervals cover the true mean: python -m benchmarks.precision_coverage"""

from typing import NamedTuple

import numpy as np

from tsvha.tuning.precision import locked_run_regret, next_count, runs_needed
from tsvha_core import (
    C3,
    Bernoulli,
    Environment,
    Gaussian,
    Policy,
    Thompson,
    VirtualAgents,
    simulate,
    stats,
)

SEEDS = 400
FIRST_RUNS = 20
TRUTH_RUNS = 1_000_000
TRUTH_SEED = 10**6


class Case(NamedTuple):
    env: Environment
    policy: Policy
    horizon: int
    precision: float

    def regret(self, runs: range, seed: int) -> np.ndarray:
        parts = (runs[start : start + 10_000] for start in range(0, len(runs), 10_000))
        return np.concatenate(
            [
                simulate(self.env, self.policy, self.horizon, p, seed).regret[:, -1].copy()
                for p in parts
            ]
        )


CASES = {
    "TS, 5 Bernoulli arms": Case(Bernoulli(arms=5), Thompson(), 200, 0.03),
    "C3, 2 Gaussian arms": Case(Gaussian(arms=2), VirtualAgents(C3()), 500, 0.1),
    # So few runs lock that a first few hundred seldom hold one.
    "C3, Bernoulli 0.85 and 0.3": Case(Bernoulli(means=(0.85, 0.3)), VirtualAgents(C3()), 500, 0.2),
}


def stopped(case: Case, seed: int, is_guarded: bool) -> np.ndarray:
    unseen = locked_run_regret(case.env, case.policy, case.horizon, seed) if is_guarded else 0.0
    regret = case.regret(range(FIRST_RUNS), seed)
    while (needed := runs_needed(regret, case.precision, unseen)) > len(regret):
        more = range(len(regret), next_count(len(regret), needed, ceiling=10**7))
        regret = np.append(regret, case.regret(more, seed))
    return regret


def main() -> None:
    for name, case in CASES.items():
        truth = stats.mean(case.regret(range(TRUTH_RUNS), TRUTH_SEED))
        print(f"{name}, precision={case.precision}: mean {truth.value:.3f} ± {truth.se:.3f}")
        for is_guarded in (True, False)[: 1 + case.policy.can_lock_on]:
            samples = [stopped(case, seed, is_guarded) for seed in range(SEEDS)]
            covered = stats.rate([e.low <= truth.value <= e.high for e in map(stats.mean, samples)])
            print(
                f"  {'as shipped' if is_guarded else 'no guard  '}  covers {covered.value:.1%} "
                f"({covered.low:.1%} to {covered.high:.1%}), "
                f"after a median of {np.median([len(s) for s in samples]):,.0f} runs",
                flush=True,
            )


if __name__ == "__main__":
    main()
