"""Top-two's challenger against quadrature, where plain resampling would not end."""

import numpy as np
import pytest
from scipy import special, stats

import tsvha_core as core
from tests.core.live.states import agent_at, choice_counts
from tests.core.policies import plain

GAUSSIAN = core.Gaussian(4, sd=[1, 1, 2, 3], prior_sd=100)
# Each arm's pulls and total reward.
STATES = {
    "open beta": (core.Bernoulli(4), [12, 8, 3, 0], [10, 4, 1, 0]),
    "settled beta": (core.Bernoulli(4), [4000, 300, 900, 100], [3200, 179, 609, 45]),
    "beta at the edges": (core.Bernoulli(4), [300, 10, 40, 3], [300, 8, 37, 2]),
    "close beta": (core.Bernoulli(4), [30, 900, 900, 500], [29, 500, 490, 270]),
    "open normal": (GAUSSIAN, [9, 2, 4, 1], [9, 0, 1, -2]),
    "settled normal": (GAUSSIAN, [900, 100, 900, 400], [900, -5, 229, -215]),
    "close normal": (GAUSSIAN, [25, 400, 1600, 900], [25, 0, -16, -81]),
}


def log_chances_of_being_best(env, pulls, sums):
    beliefs = plain.Beliefs(env, np.array(pulls)[:, None].T, np.array(sums)[:, None].T)
    if beliefs.gaussian:
        law, grid = stats.norm(beliefs.mean, beliefs.spread), np.linspace(-20, 20, 40_001)
    else:
        law, grid = stats.beta(beliefs.a, beliefs.b), (np.arange(40_000) + 0.5) / 40_000
    below = np.maximum(law.logcdf(grid[:, None]), -1e6)
    others_below = below.sum(axis=1, keepdims=True) - below
    logs = special.logsumexp(law.logpdf(grid[:, None]) + others_below, axis=0)
    return logs - special.logsumexp(logs)


def challenger_chances(logs):
    without = (
        np.where(np.arange(len(logs)) == leader, -np.inf, logs) for leader in range(len(logs))
    )
    return np.exp(logs) @ np.array([special.softmax(row) for row in without])


def p_value(counts, chances):
    tests = (stats.binomtest(k, counts.sum(), p) for k, p in zip(counts, chances, strict=True))
    return min(test.pvalue for test in tests)


@pytest.mark.parametrize("state", STATES.values(), ids=STATES)
def test_the_challenger_has_the_law_of_resampling(state):
    env, pulls, sums = state
    counts = choice_counts(agent_at(env, core.TopTwoThompson(beta=0), pulls, sums), 30_000)
    logs = log_chances_of_being_best(*state)
    assert np.sort(counts)[-2] > 2000, "a state with only one challenger shows little"
    assert p_value(counts, challenger_chances(logs)) > 1e-4
    # A planted bug: odds that are slightly too flat.
    assert p_value(counts, challenger_chances(0.8 * logs - special.logsumexp(0.8 * logs))) < 1e-4


@pytest.mark.parametrize(
    "env",
    [
        core.Bernoulli(means=[0, 1, 0]),
        core.Gaussian(means=[0, 1e40, -1e40], sd=1e27, prior_sd=1e45),
        core.Gaussian(means=[1, 2, 1], sd=1e-13, prior_sd=10),
    ],
)
def test_it_ends_however_certain_the_posterior_is(env):
    pulls = core.simulate(env, core.TopTwoThompson(), 5000, 2).pulls
    assert pulls[:, 1] == pytest.approx(2500, abs=150)
