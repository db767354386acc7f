"""The newer rivals against plain versions of themselves, in the simulator and the live agent."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

import tsvha_core as core
from tests.core.live.states import agent_at, choice_counts, new_agent
from tests.core.policies import plain_rivals
from tsvha.config.groups import ConfigFolders
from tsvha.errors import UserError
from tsvha.plan.planner import plan_study

POLICIES = {
    "reshaped_ts": core.ReshapedThompson(2.5),
    "epsilon_ts": core.EpsilonThompson(),
    "ts_ucb": core.ThompsonUCB(3),
    "imed": core.IMED(),
    "optimistic_gittins": core.OptimisticGittins(),
}
PLANTED_BUGS = {
    "reshaped_ts": {"gamma": 2.5**0.5},
    "epsilon_ts": {"epsilon": 0.5},
    "ts_ucb": {"samples": 1},
    "imed": {"log": np.log2},
    "optimistic_gittins": {"pace": 3},
}
RATES, DRIFTING = [0.3, 0.4, 0.5, 0.6], [[0.2, 0.4, 0.7, 0.5], [0.7, 0.4, 0.2, 0.5]]
NORMAL = partial(core.Gaussian, sd=[20, 10, 15, 12], prior_mean=53, prior_sd=9)
GAUSSIAN = NORMAL(means=[50, 52, 54, 56])
# Its shapes are 0.2 and 0.47.
SMALL_SHAPES = partial(core.Bernoulli, prior_mean=0.3, prior_sd=0.355)
CONDITIONS = {
    "bernoulli": (core.Bernoulli(means=RATES), {}),
    "gaussian": (GAUSSIAN, {}),
    "a prior with small shapes": (SMALL_SHAPES(means=RATES), {}),
    "real traffic": (SMALL_SHAPES(means=DRIFTING), {"batch": 4, "delay": 3, "half_life": 6}),
    "gaussian forgetting": (NORMAL(means=100 * np.array(DRIFTING)), {"half_life": 6}),
}
# Forgetting resets the threshold sampler, which would hide what it keeps between batches.
LATE = SMALL_SHAPES(means=RATES), {"batch": 4, "delay": 3}
HORIZON, RUNS = 40, 2500


def z_against_plain(name, condition, sampler="auto", **bug):
    """The largest gap in an arm's mean pulls, or in those of the most played arm."""
    env, traffic = condition
    ours = core.simulate(env, POLICIES[name], HORIZON, 4 * RUNS, sampler=sampler, **traffic).pulls
    rule = partial(getattr(plain_rivals, name), **bug)
    theirs = plain_rivals.play(rule, env, HORIZON, RUNS, **traffic)
    both = (np.column_stack([pulls, pulls.max(axis=1)]) for pulls in (ours, theirs))
    return np.abs(stats.ttest_ind(*both, equal_var=False).statistic).max()


@pytest.mark.slow
@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("name", POLICIES)
def test_pulls_agree_with_the_plain_version(name, condition):
    assert z_against_plain(name, CONDITIONS[condition]) < 4


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
def test_a_planted_bug_is_caught(name):
    assert z_against_plain(name, CONDITIONS["gaussian"], **PLANTED_BUGS[name]) > 4


@pytest.mark.slow
@pytest.mark.parametrize("condition", [CONDITIONS["gaussian"], LATE], ids=["gaussian", "late"])
@pytest.mark.parametrize("name", ["reshaped_ts", "ts_ucb"])
def test_the_lazy_sampler_agrees_with_the_plain_version(name, condition):
    assert z_against_plain(name, condition, "lazy") < 4


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
def test_a_run_is_the_same_alone_and_after_others(name):
    env, policy = core.Bernoulli(6), POLICIES[name]
    together = core.simulate(env, policy, 300, 5).regret
    assert np.array_equal(together[4:], core.simulate(env, policy, 300, range(4, 5)).regret)


@pytest.mark.parametrize(
    "env", [core.Bernoulli(means=RATES), pytest.param(GAUSSIAN, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("policy", [*POLICIES.values(), core.VirtualAgents(core.Scaled(1.5))])
def test_an_agent_that_is_restored_at_every_step_makes_the_same_picks(policy, env):
    kept, restored = new_agent(env, policy), new_agent(env, policy)
    for reward in np.random.default_rng(0).random(60) < 0.5:
        restored = core.Agent.from_json(restored.to_json())
        arm = kept.select()
        assert restored.select() == arm
        for agent in (kept, restored):
            agent.update(arm, float(reward))


@pytest.mark.parametrize(("pulls", "wins"), [(40, 20), (40, 40), (0, 0)])
@pytest.mark.parametrize("name", POLICIES)
def test_ties_are_broken_uniformly(name, pulls, wins):
    counts = np.insert([[pulls] * 3, [wins] * 3], 1, [40, 2], axis=1)
    agent = agent_at(core.Bernoulli(4), POLICIES[name], *counts)
    assert stats.chisquare(choice_counts(agent, 3000)[[0, 2, 3]]).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
def test_the_unit_of_gaussian_rewards_changes_no_choice(name):
    def pulls(unit):
        means = [unit * mean for mean in (50, 55, 60)]
        env = core.Gaussian(means=means, sd=10 * unit, prior_mean=55 * unit, prior_sd=10 * unit)
        return core.simulate(env, POLICIES[name], 300, 20).pulls

    assert np.array_equal(pulls(1), pulls(2.0**-40))
    assert pulls(1).sum(axis=0).argmax() == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["epsilon_ts", "ts_ucb", "imed", "optimistic_gittins"])
def test_the_best_deterministic_arm_is_played_most(name):
    pulls = core.simulate(core.Deterministic(means=[0.2, 0.9, 0.6]), POLICIES[name], 300, 20).pulls
    assert (pulls[:, 1] > 200).all()


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0, 1])
def test_ts_ucb_goes_by_pulls_where_its_samples_round_to_an_end(rate):
    """At an average of 0 the least played arm needs least luck, and at 1 the most played one."""
    env = core.Bernoulli(means=[rate, rate], prior_mean=0.5, prior_sd=0.49999)
    pulls = core.simulate(env, core.ThompsonUCB(1), 50, 20).pulls
    assert (pulls.max(axis=1) == (49 if rate else 25)).all()


@pytest.mark.parametrize(
    ("line", "built"),
    [
        ("policy=reshaped_ts", core.ReshapedThompson()),
        ("policy=epsilon_ts", core.EpsilonThompson()),
        ("policy=ts_ucb", core.ThompsonUCB()),
        ("combiner=scaled agents=7", core.VirtualAgents(core.Scaled())),
    ],
)
def test_the_yaml_file_gives_the_default_policy(line, built):
    (cell,) = plan_study(line.split(), ConfigFolders(), multirun=False)[0].cells
    assert cell.strategy.build() == built


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        *((f"env=linear_gaussian policy={name}", "needs independent arms") for name in POLICIES),
        ("env=deterministic policy=reshaped_ts", "Reshaped-TS.* needs noisy rewards"),
        ("combiner=scaled combiner.gamma=0", "combiner.gamma=0: gamma must be"),
        ("combiner=scaled combiner.gamma=nan", "gamma must be"),
        ("policy=reshaped_ts policy.gamma=-1", "policy.gamma=-1: gamma must be"),
        ("policy=ts_ucb policy.samples=0", "policy.samples=0: samples must be a whole number"),
        ("policy=ts_ucb policy.samples=2.5", "samples must be a whole number"),
        ("policy=epsilon_ts policy.epsilon=1.5", "epsilon must be .* from 0 to 1"),
    ],
)
def test_what_does_not_suit_is_refused_by_name(line, reason):
    with pytest.raises(UserError, match=reason):
        plan_study(line.split(), ConfigFolders(), multirun=False)
