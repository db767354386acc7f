"""What the first release's `tsvha_core` pickled and simulated. Never regenerate the fixtures."""

import hashlib
import inspect
import json
import pickle
from pathlib import Path

import pytest

import tsvha_core as core

HERE = Path(__file__).parent
ENVIRONMENTS = [
    core.Bernoulli(6),
    core.Gaussian(means=[1, 2, 2.5], sd=[1, 2, 3], prior_mean=1, prior_sd=4),
    core.Deterministic(6, redraw=False, instance=2),
    core.LinearGaussian(6, 3),
]
PAPERS = [
    core.Thompson(),
    core.Satisficing(0.1),
    *(core.VirtualAgents(combiner, 3) for combiner in (core.C1(), core.C2(), core.C3())),
]
OTHERS = [
    core.VirtualAgents(core.GuardedC3()),
    *(core.Greedy(), core.EpsilonGreedy(0.2), core.OptimisticThompson()),
    *(core.UCB1(), core.KLUCB(), core.BayesUCB(), core.TopTwoThompson(0.4)),
]
SPECS = [*ENVIRONMENTS, *PAPERS, *OTHERS]
PICKLED_AGENTS = [*PAPERS, *OTHERS]
CASES = {
    f"{type(env).__name__} {policy.label}": (env, policy)
    for env in ENVIRONMENTS
    for policy in PAPERS + OTHERS * (env in ENVIRONMENTS[:2])
}


def digest(env, policy):
    runs = core.simulate(env, policy, 600, range(3, 8), seed=11, sampler="literal")
    is_linear = isinstance(env, core.LinearGaussian)
    arrays = runs._replace(regret=runs.regret.round(6)) if is_linear else runs
    return hashlib.sha256(repr([array.tolist() for array in arrays]).encode()).hexdigest()[:16]


def picks(agent):
    chosen = []
    for step in range(40):
        chosen.append(agent.select())
        agent.update(chosen[-1], step % 5 / 4)
    return chosen


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((HERE / "core-1.pickle").read_bytes())


@pytest.mark.parametrize(
    "case",
    [c if c.startswith("Bernoulli TS") else pytest.param(c, marks=pytest.mark.slow) for c in CASES],
)
def test_the_literal_sampler_gives_the_same_runs(case):
    pinned = json.loads((HERE / "literal-runs-1.json").read_text(encoding="utf-8"))
    assert digest(*CASES[case]) == pinned[case]


def test_every_public_name_unpickles_and_keeps_its_arguments_in_order(pickled):
    assert len(pickled["names"]) == 31
    for name, member in pickled["names"].items():
        assert name in core.__all__ and member is getattr(core, name)
        before = pickled["parameters"][name]
        assert list(inspect.signature(member).parameters)[: len(before)] == before


def test_pickled_environments_and_policies_equal_new_ones(pickled):
    assert pickled["specs"] == SPECS
    assert type(pickled["runs"]) is core.Runs
    assert digest(pickled["specs"][0], PAPERS[0]) == digest(ENVIRONMENTS[0], PAPERS[0])


def test_pickled_agents_go_on_with_the_same_picks(pickled):
    assert [picks(agent) for agent in pickled["agents"]] == pickled["picks"]
