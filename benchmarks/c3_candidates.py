"""Compare candidate repairs of C3, on a seed that `experiment=c3_repair` does not use.

    python -m benchmarks.c3_candidates [RUNS]

Each candidate limits the paper's N(t) by a cap, and by n, the pulls of the runner-up arm.
The score is the geometric mean, over figure 8's four problems, of mean regret divided by TS's.
"""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tsvha_core import C1, C3, Bernoulli, Gaussian, Policy, Thompson, VirtualAgents, simulate
from tsvha_core.combiners.dynamic import GapRule
from tsvha_core.compiled.protocols import Posterior
from tsvha_core.compiled.runtime.jit import inline

SEED, HORIZON = 1, 10_000
PROBLEMS = [Bernoulli(2), Bernoulli(20), Gaussian(2), Gaussian(20)]
CAPS = (2, 3, math.inf)
# N(t) ≤ factor·n^power, by name.
EVIDENCE = {
    "": (math.inf, 0),
    "n/4": (1 / 4, 1),
    "n/16": (1 / 16, 1),
    "√n": (1, 1 / 2),
    "∛n": (1, 1 / 3),
}


class CandidateRule(NamedTuple):
    papers: GapRule
    cap: float
    factor: float
    power: float

    @inline
    def agents(self, posterior: Posterior, t: int, first: int, second: int) -> int:
        limit = min(self.cap, self.factor * float(posterior.pulls[second]) ** self.power)
        return int(min(self.papers.agents(posterior, t, first, second), max(1.0, limit)))


@dataclass(frozen=True)
class Candidate(C3):
    cap: float
    factor: float
    power: float

    def _rule(self) -> CandidateRule:
        return CandidateRule(GapRule(), float(self.cap), float(self.factor), float(self.power))


def policies() -> dict[str, Policy]:
    named: dict[str, Policy] = {f"C1-VA{n - 1}": VirtualAgents(C1(), n) for n in (2, 3)}
    for cap in CAPS:
        for name, evidence in EVIDENCE.items():
            limits = ", ".join(filter(None, [f"{cap}" * (cap < math.inf), name]))
            named[f"N ≤ {limits}" if limits else "C3"] = VirtualAgents(Candidate(cap, *evidence))
    return named


def mean_regrets(policy: Policy, runs: int) -> np.ndarray:
    results = (simulate(env, policy, HORIZON, runs, SEED) for env in PROBLEMS)
    return np.array([result.regret[:, -1].mean() for result in results])


def main() -> None:
    runs = int(sys.argv[1]) if sys.argv[1:] else 2000
    print("| rule", *(f"{type(env).__name__} {env.arms}" for env in PROBLEMS), "score |", sep=" | ")
    print("|---" * (len(PROBLEMS) + 2) + "|")
    ts = mean_regrets(Thompson(), runs)
    for name, policy in policies().items():
        ratios = mean_regrets(policy, runs) / ts
        score = np.exp(np.log(ratios).mean())
        print(f"| {name}", *(f"{r:.2f}" for r in ratios), f"{score:.2f} |", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
