"""The guarded C3: its number of agents, and that it cures the locking."""

import numpy as np
import pytest
from scipy import stats

import tsvha_core as core
from tests.core.live.states import agent_at, choice_counts
from tsvha.config.groups import ConfigFolders
from tsvha.plan.planner import plan_study

GUARDED = core.VirtualAgents(core.GuardedC3())


@pytest.mark.parametrize(
    ("runner_up_pulls", "gap", "agents"),
    [(31, 0.2, 1), (32, 0.2, 2), (47, 0.2, 2), (48, 0.2, 3), (200, 0.2, 3), (48, 0.02, 2)],
)
def test_the_runner_up_is_played_as_often_as_its_number_of_agents_implies(
    runner_up_pulls, gap, agents
):
    # The third arm lies far below, and takes C3's floor with it.
    pulls, means = np.array([60, runner_up_pulls, 5]), np.array([gap, 0, -100])
    sd = gap / np.sqrt(np.sum(1 / pulls[:2]))
    env = core.Gaussian(3, sd=sd, prior_sd=1e6)
    counts = choice_counts(agent_at(env, GUARDED, pulls, pulls * means), 10_000)
    chances = stats.norm.sf(np.sqrt([1, 2, 3, 4]))
    fits = [stats.binomtest(counts[1], 10_000, chance).pvalue > 1e-4 for chance in chances]
    assert fits == [n == agents for n in (1, 2, 3, 4)]


def test_it_does_not_lock_where_c3_does():
    env = core.Gaussian(means=[0.8, 0.4])
    c3, guarded = (
        core.simulate(env, policy, 2000, 500) for policy in (core.VirtualAgents(core.C3()), GUARDED)
    )
    assert c3.locked.mean() > 0.1
    assert guarded.locked.mean() < 0.01


@pytest.mark.parametrize(("name", "cells"), [("c3_repair", 30), ("field", 220)])
def test_the_experiment_plans_and_avoids_the_seed_that_chose_the_rule(name, cells):
    study = plan_study([f"experiment={name}"], ConfigFolders(), multirun=False)[0]
    assert len(study.cells) == cells
    assert {cell.columns()["seed"] for cell in study.cells} == {0}
