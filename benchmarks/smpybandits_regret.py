"""Measure the regret of SMPyBandits' UCB and klUCB, for the tests to compare ours with.

Run it with the Python that has benchmarks/rivals-requirements.txt. It takes several minutes:

    .venv-rivals/bin/python benchmarks/smpybandits_regret.py > tests/core/policies/smpybandits.csv
"""

import contextlib
import csv
import sys
from typing import Any

import numpy as np

with contextlib.redirect_stdout(sys.stderr):
    from SMPyBandits.Policies import UCB, klUCB
    from SMPyBandits.Policies.kullback import klucbGauss

HORIZON, RUNS, SEED = 400, 1000, 1
# Each problem's means, and its sd if it is Gaussian.
PROBLEMS = [
    ([0.1, 0.3, 0.5, 0.6, 0.9], None),
    ([0.02, 0.05, 0.2], None),
    ([44.0, 50.0, 55.0, 60.0], 10.0),
]


def their_policy(name: str, arms: int, sd: float | None) -> Any:
    if name == "ucb1":
        return UCB(arms, amplitude=2 * sd if sd else 1.0)
    if sd:
        return klUCB(arms, klucb=lambda mean, level, _: klucbGauss(mean, level, sd * sd))
    return klUCB(arms)


def regret(policy: Any, means: list[float], sd: float | None) -> float:
    policy.startGame()
    for _ in range(HORIZON):
        arm = policy.choice()
        reward = np.random.normal(means[arm], sd) if sd else float(np.random.rand() < means[arm])
        policy.getReward(arm, reward)
    return float(policy.pulls @ (max(means) - np.array(means)))


def main() -> None:
    np.random.seed(SEED)  # SMPyBandits breaks ties with the global generator.
    table = csv.writer(sys.stdout, lineterminator="\n")
    table.writerow(["policy", "means", "sd", "horizon", "runs", "regret_mean", "regret_se"])
    for name in ("ucb1", "kl_ucb"):
        for means, sd in PROBLEMS:
            policy = their_policy(name, len(means), sd)
            regrets = np.array([regret(policy, means, sd) for _ in range(RUNS)])
            mean, se = regrets.mean(), regrets.std(ddof=1) / np.sqrt(RUNS)
            table.writerow([name, means, sd, HORIZON, RUNS, f"{mean:.3f}", f"{se:.3f}"])


if __name__ == "__main__":
    main()
