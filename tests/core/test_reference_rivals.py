"""The rivals against an independent implementation, published values, and the least regret."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import stats

import tsvha_core as core
from tests.core.test_reference import distinct, read_rows
from tsvha.config.groups import ConfigFolders
from tsvha.plan.planner import plan_study

ROWS = read_rows("reference-rivals.csv")
TWO_ARM_ROWS = [row for row in ROWS if "env.arms=2 " in row["overrides"]]
# Baudry, Kaufmann and Maillard (NeurIPS 2020, table 4): 10 uniform Bernoulli arms, 10,000 runs.
PUBLISHED = {
    core.Thompson(): {100: 13.8, 1000: 27.8, 10_000: 45.8},
    core.IMED(): {100: 15.1, 1000: 31.9, 10_000: 51.2},
}
# On 2 uniform Bernoulli arms over 60 steps, from P. Jacko's BinaryBandit.
BAYES_OPTIMAL = 1.43766


def simulation(overrides):
    (cell,) = plan_study(overrides.split(), ConfigFolders(), multirun=False)[0].cells
    return partial(core.simulate, cell.problem.env, cell.strategy.build(), cell.config.horizon)


def z_against(row, runs):
    regret = runs.regret[:, -1]
    se = math.hypot(stats.sem(regret), float(row["regret_se"]))
    return abs(regret.mean() - float(row["regret_mean"])) / se


@pytest.mark.parametrize("row", TWO_ARM_ROWS, ids=lambda row: row["overrides"])
def test_a_row_of_two_arms_agrees_at_fewer_runs(row):
    assert z_against(row, simulation(row["overrides"])(int(row["runs"]) // 10)) < 4


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["overrides"])
def test_row_agrees_at_full_size(row):
    simulate = simulation(row["overrides"])
    for sampler in distinct(simulate, "auto", "literal"):
        assert z_against(row, simulate(int(row["runs"]), sampler=sampler)) < 4, sampler


@pytest.mark.slow
def test_a_row_tells_a_neighbouring_gamma_from_its_own():
    row = next(row for row in ROWS if "combiner.gamma=1.5" in row["overrides"])
    assert z_against(row, simulation(row["overrides"].replace("1.5", "1.2"))(3000)) > 4


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [100, 1000, 10_000])
@pytest.mark.parametrize("policy", PUBLISHED, ids=lambda policy: policy.label)
def test_regret_agrees_with_the_published_values(policy, horizon):
    regret = core.simulate(core.Bernoulli(10), policy, horizon, 4000).regret[:, -1]
    # They give no errors, so theirs is taken from our deviation. They round to 0.1.
    se = regret.std() * math.sqrt(1 / len(regret) + 1 / 10_000)
    assert regret.mean() == pytest.approx(PUBLISHED[policy][horizon], abs=4 * se + 0.05)


def least_regret(horizon):
    """On two uniform arms, by backward induction.

    `value[k][i, j]` is what is still to be earned after k pulls of the first arm, with i successes
    there and j on the second.
    """
    value = [np.zeros((k + 1, horizon - k + 1)) for k in range(horizon + 1)]
    for t in reversed(range(horizon)):
        later, value = value, []
        for k in range(t + 1):
            p, q = np.arange(1, k + 2)[:, None] / (k + 2), np.arange(1, t - k + 2) / (t - k + 2)
            first = p * (1 + later[k + 1][1:]) + (1 - p) * later[k + 1][:-1]
            second = q * (1 + later[k][:, 1:]) + (1 - q) * later[k][:, :-1]
            value.append(np.maximum(first, second))
    return horizon * 2 / 3 - value[0].item()


def test_the_bayes_optimal_value_is_the_published_one():
    assert least_regret(1) == pytest.approx(1 / 6)
    assert least_regret(60) == pytest.approx(BAYES_OPTIMAL, abs=5e-6)


@pytest.mark.slow
def test_no_policy_of_the_field_beats_the_bayes_optimal_value():
    (field,) = plan_study(["experiment=field"], ConfigFolders(), multirun=False)[0].experiments
    for cell in field.cells["bernoulli2_short"].values():
        assert (cell.problem.env, cell.config.horizon) == (core.Bernoulli(2), 60)
        regret = core.simulate(cell.problem.env, cell.strategy.build(), 60, 20_000).regret[:, -1]
        assert regret.mean() > BAYES_OPTIMAL - 3 * stats.sem(regret), cell.label
