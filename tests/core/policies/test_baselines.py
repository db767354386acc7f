"""The baselines against SMPyBandits, and against plain versions of themselves."""

import csv
import functools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tsvha_core as core
from tests.core.live.states import agent_at, choice_counts, new_agent
from tests.core.policies import plain
from tsvha.config.groups import ConfigFolders
from tsvha.errors import UserError
from tsvha.plan.planner import plan_study

POLICIES = {
    "greedy": core.Greedy(),
    "epsilon_greedy": core.EpsilonGreedy(),
    "ucb1": core.UCB1(),
    "kl_ucb": core.KLUCB(),
    "bayes_ucb": core.BayesUCB(),
    "optimistic_ts": core.OptimisticThompson(),
    "top_two_ts": core.TopTwoThompson(),
}
ENVIRONMENTS = {
    "bernoulli": core.Bernoulli(means=[0.3, 0.4, 0.5, 0.6]),
    "gaussian": core.Gaussian(
        means=[50, 52, 54, 56], sd=[20, 10, 15, 12], prior_mean=53, prior_sd=9
    ),
}
INDICES = {
    "ucb1": plain.ucb1_index,
    "kl_ucb": plain.kl_ucb_index,
    "bayes_ucb": plain.bayes_ucb_index,
}

with Path(__file__).with_name("smpybandits.csv").open(newline="") as file:
    SMPYBANDITS = list(csv.DictReader(file))


def z_against_smpybandits(row, policy):
    means = json.loads(row["means"])
    env = (
        core.Gaussian(means=means, sd=float(row["sd"]))
        if row["sd"]
        else core.Bernoulli(means=means)
    )
    ours = core.simulate(env, policy, int(row["horizon"]), 4000).regret[:, -1]
    se = math.hypot(stats.sem(ours), float(row["regret_se"]))
    return abs(ours.mean() - float(row["regret_mean"])) / se


@pytest.mark.parametrize("row", SMPYBANDITS, ids=lambda row: row["policy"] + row["means"])
@pytest.mark.slow
def test_regret_agrees_with_smpybandits_and_the_other_bound_does_not(row):
    other = {"ucb1": "kl_ucb", "kl_ucb": "ucb1"}[row["policy"]]
    assert z_against_smpybandits(row, POLICIES[row["policy"]]) < 4
    assert z_against_smpybandits(row, POLICIES[other]) > 4


HORIZON, RUNS = 40, 4000


@functools.cache
def our_pulls(name, kind):
    return core.simulate(ENVIRONMENTS[kind], POLICIES[name], HORIZON, 4 * RUNS).pulls


def z_against(rule, name, kind):
    """The largest gap in an arm's mean pulls, or in those of the most played arm."""
    theirs = plain.play(rule, ENVIRONMENTS[kind], HORIZON, RUNS)
    both = (np.column_stack([p, p.max(axis=1)]) for p in (our_pulls(name, kind), theirs))
    return np.abs(stats.ttest_ind(*both, equal_var=False).statistic).max()


def any_other_arm(beliefs, t, rng):
    runs, arms = beliefs.pulls.shape
    shift = rng.integers(1, arms, size=runs) * (rng.random(runs) < 0.5)
    return (beliefs.sample(rng).argmax(axis=1) + shift) % arms


def exploring_only_the_others(beliefs, t, rng):
    runs, arms = beliefs.pulls.shape
    shift = rng.integers(1, arms, size=runs) * (rng.random(runs) < 0.1)
    return (plain.greedy(beliefs, t, rng) + shift) % arms


PLANTED_BUGS = {
    "greedy": lambda b, t, rng: plain.best(b.unplayed_first(b.sums / (b.pulls + 1)), rng),
    "epsilon_greedy": exploring_only_the_others,
    "bayes_ucb": lambda b, t, rng: plain.best(b.quantile(1 - 0.5 / t), rng),
    "optimistic_ts": lambda b, t, rng: plain.best(b.sample(rng), rng),
    "top_two_ts": any_other_arm,
}


@pytest.mark.parametrize("kind", ENVIRONMENTS)
@pytest.mark.parametrize("name", PLANTED_BUGS)
@pytest.mark.slow
def test_pulls_agree_with_the_plain_version_and_not_with_a_planted_bug(name, kind):
    assert z_against(getattr(plain, name), name, kind) < 4
    assert z_against(PLANTED_BUGS[name], name, kind) > 4


@pytest.mark.slow
@pytest.mark.parametrize("kind", [core.Bernoulli, core.Gaussian, core.Deterministic])
def test_lazy_optimism_agrees_with_literal_optimism_and_not_with_thompson(kind):
    def outcomes(policy, sampler):
        runs = core.simulate(kind(8, redraw=False), policy, 150, 20_000, sampler=sampler)
        return np.column_stack([runs.pulls, runs.regret[:, [9, 39, 149]]])

    lazy = outcomes(core.OptimisticThompson(), "lazy")
    for policy, agrees in ((core.OptimisticThompson(), True), (core.Thompson(), False)):
        literal = outcomes(policy, "literal")
        se = np.sqrt((lazy.var(axis=0) + literal.var(axis=0)) / len(lazy))
        assert np.all(np.abs(lazy.mean(axis=0) - literal.mean(axis=0)) <= 4 * se) == agrees


def assert_has_the_largest_index(arm, name, env, pulls, sums):
    index = INDICES[name](plain.Beliefs(env, pulls, sums), pulls.sum() + 1)
    assert index[arm] == pytest.approx(index.max(), rel=1e-9)


@pytest.mark.parametrize("kind", ENVIRONMENTS)
@pytest.mark.parametrize("name", INDICES)
def test_every_choice_has_the_largest_index_even_with_stray_rewards(name, kind):
    rng = np.random.default_rng(0)
    env = core.Bernoulli(means=rng.random(30)) if kind == "bernoulli" else ENVIRONMENTS[kind]
    agent, (pulls, sums) = new_agent(env, POLICIES[name]), np.zeros((2, env.arms))
    for _ in range(1000):
        arm = agent.select()
        assert_has_the_largest_index(arm, name, env, pulls, sums)
        arm = arm if rng.random() < 0.8 else rng.integers(env.arms)
        mean = env.means[arm]
        reward = rng.random() < mean if kind == "bernoulli" else rng.normal(mean, env.sd[arm])
        agent.update(arm, reward)
        pulls[arm] += 1
        sums[arm] += reward


PULLS = st.sampled_from([1, 2, 3, 50, 10**3, 10**6, 10**9])
RATES = st.sampled_from([0, 1e-6, 0.5, 1 - 1e-6, 1]) | st.floats(0, 1)


@pytest.mark.parametrize("name", ["kl_ucb", "bayes_ucb"])
@given(arms=st.lists(st.tuples(PULLS, RATES), min_size=2, max_size=5))
def test_the_largest_index_is_found_at_extreme_counts(name, arms):
    pulls, rates = np.array(arms, dtype=float).T
    env, sums = core.Bernoulli(len(arms)), pulls * rates
    agent = agent_at(env, POLICIES[name], pulls, sums)
    for _ in range(2):
        assert_has_the_largest_index(agent.select(), name, env, pulls, sums)


@pytest.mark.parametrize(("pulls", "wins"), [(40, 20), (40, 40), (0, 0)])
@pytest.mark.parametrize("name", POLICIES)
def test_ties_are_broken_uniformly(name, pulls, wins):
    counts = np.insert([[pulls] * 3, [wins] * 3], 1, [40, 2], axis=1)
    agent = agent_at(core.Bernoulli(4), POLICIES[name], *counts)
    tied = choice_counts(agent, 6000)[[0, 2, 3]]
    assert stats.chisquare(tied).pvalue > 1e-4


@pytest.mark.parametrize("name", POLICIES)
def test_a_run_is_the_same_alone_and_after_others(name):
    env, policy = core.Bernoulli(6), POLICIES[name]
    together = core.simulate(env, policy, 300, 5).regret
    assert np.array_equal(together[4:], core.simulate(env, policy, 300, range(4, 5)).regret)


@pytest.mark.parametrize("name", POLICIES)
def test_the_unit_of_gaussian_rewards_changes_no_choice(name):
    def pulls(unit):
        means = [unit * mean for mean in (50, 55, 60)]
        env = core.Gaussian(means=means, sd=10 * unit, prior_mean=55 * unit, prior_sd=10 * unit)
        return core.simulate(env, POLICIES[name], 300, 20).pulls

    assert np.array_equal(pulls(1), pulls(2.0**-40))
    assert pulls(1).sum(axis=0).argmax() == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["greedy", "ucb1", "kl_ucb", "bayes_ucb", "optimistic_ts"])
def test_the_best_deterministic_arm_is_played_most(name):
    pulls = core.simulate(core.Deterministic(means=[0.2, 0.9, 0.6]), POLICIES[name], 300, 20).pulls
    assert (pulls[:, 1] > 200).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["epsilon_greedy", "optimistic_ts"])
def test_regret_per_step_falls_on_a_linear_bandit(name):
    runs = core.simulate(core.LinearGaussian(10, dim=3), POLICIES[name], 300, 50)
    per_step = np.diff(runs.regret.mean(axis=0))
    assert per_step[-50:].mean() < per_step[:10].mean() / 3


@pytest.mark.parametrize("name", POLICIES)
def test_the_yaml_file_gives_the_default_policy(name):
    (cell,) = plan_study([f"policy={name}"], ConfigFolders(), multirun=False)[0].cells
    assert cell.strategy.build() == POLICIES[name]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("env=linear_gaussian policy=ucb1", "independent arms"),
        ("env=linear_gaussian policy=kl_ucb", "independent arms"),
        ("env=linear_gaussian policy=bayes_ucb", "independent arms"),
        ("env=linear_gaussian policy=top_two_ts", "independent arms"),
        ("env=deterministic policy=top_two_ts", "noisy rewards"),
        ("policy=epsilon_greedy policy.epsilon=1.5", "from 0 to 1"),
        ("policy=top_two_ts policy.beta=-1", "from 0 to 1"),
    ],
)
def test_what_does_not_suit_is_refused_with_the_reason(line, reason):
    with pytest.raises(UserError, match=reason):
        plan_study(line.split(), ConfigFolders(), multirun=False)
