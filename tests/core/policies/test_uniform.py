import numpy as np
from scipy import stats

from tsvha_core import Agent, Bernoulli, Uniform, simulate


def test_it_splits_evenly_whatever_it_has_learned():
    pulls = simulate(Bernoulli(means=[0, 0.5, 1]), Uniform(), horizon=300, runs=200).pulls
    assert stats.chisquare(pulls.sum(axis=0)).pvalue > 0.001
    # At random, as an A/B test assigns users, and not in turn.
    assert 0.75 < pulls.var() / (300 * 1 / 3 * 2 / 3) < 1.25


def test_the_live_agent_does_too():
    agent, plays = Agent(range(3), Uniform(), seed=0), np.zeros(3)
    for _ in range(3000):
        arm = agent.select()
        agent.update(arm, float(arm == 2))
        plays[arm] += 1
    assert stats.chisquare(plays).pvalue > 0.001
