"""The live agent: what it learns, and what it refuses."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import tsvha_core as core
from tests.core.live.states import choice_counts
from tests.support import ROOT

GAUSSIAN = {"sd": 10, "prior_mean": 50, "prior_sd": 20}


@pytest.mark.parametrize("batch", [1, 50])
@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_best_of_50_55_and_60(seed, batch):
    means, rng = {"a": 50, "b": 55, "c": 60}, np.random.default_rng(seed)
    agent = core.Agent(list(means), seed=seed, **GAUSSIAN)
    for _ in range(2000 // batch):
        arms = [agent.select() for _ in range(batch)]
        agent.update_many((arm, rng.normal(means[arm], 10)) for arm in reversed(arms))
    assert agent.pulls["c"] > 1600
    assert agent.estimates["c"] == pytest.approx(60, abs=1)


def test_c3_decides_however_many_agents_the_rewards_unit_asks_for():
    wide = {"sd": 1e10, "prior_sd": 1e10}
    agent = core.Agent([0, 1], core.VirtualAgents(core.C3()), seed=0, **GAUSSIAN | wide)
    agent.update_many([(0, 1e20), (1, 2e20)])
    assert agent.select() == 1


def test_a_retired_arm_keeps_its_late_rewards_and_can_return():
    agent = core.Agent(["old", "other"], seed=0)
    agent.update("old", 1)
    agent.retire_arm("old")
    agent.update_many([("old", 1)] * 98 + [("other", 0)] * 9)
    assert {agent.select() for _ in range(50)} == {"other"}
    agent.add_arm("new")
    assert {agent.select() for _ in range(200)} == {"other", "new"}
    agent.add_arm("old")
    assert agent.pulls == {"old": 99, "other": 9, "new": 0}
    assert agent.estimates["old"] == 0.99


def test_each_arm_has_its_own_noise():
    agent = core.Agent([0, 1], sd={0: 1, 1: 3}, prior_mean=10, prior_sd=1, seed=0)
    agent.add_arm(2, sd=2)
    agent.update_many((arm, 20) for arm in range(3))
    assert agent.estimates == pytest.approx({0: 15, 1: 11, 2: 12})
    with pytest.raises(ValueError, match="sd of arm 3"):
        agent.add_arm(3)


def test_numpy_values_are_welcome():
    agent = core.Agent(np.array(["a", "b"]), seed=np.int64(1))
    agent.update_many(zip(np.array(["a", "b"]), np.array([True, False]), strict=True))
    agent.update("a", np.float32(0.5))
    assert [arm["total"] for arm in json.loads(agent.to_json())["arms"]] == [1.5, 0]


@pytest.mark.parametrize(
    "half", [Decimal("0.5"), Fraction(1, 2), np.longdouble(0.5), np.float16(0.5), np.array(0.5)]
)
def test_a_reward_may_be_of_any_real_type(half):
    agent = core.Agent(["a", "b"], seed=0)
    agent.update("a", half)
    agent.update_many([("a", half)])
    agent.update_counts("a", total=half, pulls=2 * half)
    assert agent.pulls["a"] == 3
    assert agent.estimates["a"] == 1.5 / 4


def test_a_prior_keeps_a_new_arm_from_taking_all_the_traffic():
    def share_of_a_new_arm(**prior):
        agent = core.Agent(["a", "b"], seed=0, **prior)
        for arm in agent.arms:
            agent.update_counts(arm, total=100, pulls=10_000)
        agent.add_arm("new")
        return agent.probabilities()["new"]

    assert share_of_a_new_arm() == pytest.approx(0.989, abs=0.001)
    assert 0.3 < share_of_a_new_arm(prior_mean=Decimal("0.01"), prior_sd=0.005) < 0.5


def test_only_a_seed_makes_two_agents_alike():
    def counts(seed):
        return list(choice_counts(core.Agent(range(50), seed=seed), 200))

    assert counts(1) == counts(1) != counts(2)
    assert counts(None) != counts(None)


def test_threads_lose_no_reward():
    agent = core.Agent(["a", "b"], seed=0)

    def work(name):
        for step in range(2000):
            agent.update("a", 1)
            if step % 100 == 0:
                agent.add_arm(name)
                agent.select()
                agent.retire_arm(name)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert agent.pulls == {"a": 8000, "b": 0}


@pytest.mark.parametrize(
    ("options", "method", "arguments", "message"),
    [
        ({}, "update", ("c", 1), "unknown arm 'c'"),
        ({}, "update", (["a"], 1), "text or a whole number"),
        ({}, "update", (True, 1), "text or a whole number"),
        ({}, "update", ("a", math.nan), "nan"),
        ({}, "update", ("a", 1.5), "from 0 to 1"),
        ({}, "update", ("a", 10**400), "from 0 to 1"),
        ({}, "update", ("gone", -0.1), "from 0 to 1"),
        ({}, "update", ("a", "1"), "finite number"),
        ({}, "update", ("a", None), "finite number"),
        (GAUSSIAN, "update", ("a", math.nan), "nan"),
        (GAUSSIAN, "update", ("a", -math.inf), "inf"),
        (GAUSSIAN, "update", ("a", 1e300), "1e.50"),
        ({}, "update_many", ([("a", 1), ("a", math.nan)],), r"rewards\[1\]"),
        ({}, "update_many", ([("a", 1), ("c", 1)],), r"rewards\[1\]: unknown arm"),
        ({}, "update_many", (("a", 1),), "pair"),
        ({}, "update_many", ({"a": 1},), "pairs"),
        ({}, "update", ("a", Decimal("NaN")), "finite number"),
        ({}, "update", ("a", Decimal("sNaN")), "finite number"),
        ({}, "update", ("a", Decimal("1e999")), "finite number"),
        ({}, "update", ("a", 1j), "finite number"),
        ({}, "update", ("a", np.array([1.0])), "finite number"),
        ({"half_life": 5}, "update", ("a", 2), "from 0 to 1"),
        ({}, "select", ([],), "among must name at least one"),
        ({}, "select", ("a",), "among must be a list"),
        ({}, "select", (["a", "c"],), "among: unknown arm 'c'"),
        ({}, "select", (["a", True],), "among: an arm's name"),
        ({}, "select", (["a", "gone"],), "among: arm 'gone' is retired"),
        ({}, "probabilities", (["gone"],), "among: arm 'gone' is retired"),
        ({}, "reseed", (-1,), "seed"),
        ({}, "add_arm", ("a",), "already in play"),
        ({}, "add_arm", ("c", 2.0), "only for"),
        (GAUSSIAN, "add_arm", ("c", 0), "sd of arm 'c'"),
        ({}, "retire_arm", ("c",), "unknown arm"),
        ({}, "retire_arm", ("gone",), "already retired"),
    ],
)
def test_a_refusal_changes_nothing(options, method, arguments, message):
    agent = core.Agent(["a", 1, "gone"], seed=0, **options)
    agent.update(agent.select(), 1)
    agent.retire_arm("gone")
    before = agent.to_json()
    with pytest.raises(ValueError, match=message):
        getattr(agent, method)(*arguments)
    assert agent.to_json() == before


def test_the_last_arm_stays():
    agent = core.Agent(["a"], core.VirtualAgents(core.C3()))
    with pytest.raises(ValueError, match="last in play"):
        agent.retire_arm("a")
    assert agent.select() == "a"


def test_an_arm_that_the_policy_refuses_is_not_added():
    class Duel(core.Thompson):
        def check(self, env):
            if env.arms > 2:
                raise ValueError("two arms only")

    agent = core.Agent(["a", "b"], Duel(), seed=0)
    before = agent.to_json()
    with pytest.raises(ValueError, match="two arms only"):
        agent.add_arm("c")
    assert agent.to_json() == before


@pytest.mark.parametrize(
    ("arms", "options", "message"),
    [
        ("ab", {}, "list of names"),
        ([], {}, "at least one"),
        (["a", "a"], {}, "twice"),
        ([0.5, 1.5], {}, "text or a whole number"),
        ([0, 1], {"policy": core.C1()}, "VirtualAgents"),
        ([0, 1], {"seed": -1}, "seed"),
        ([0, 1], {"half_life": 0}, "half_life"),
        ([0, 1], {"half_life": math.nan}, "half_life"),
        ([0, 1], {"half_life": True}, "half_life"),
        ([0, 1], {"prior_mean": 0.1}, "prior_mean needs prior_sd"),
        ([0, 1], {"prior_mean": 0.1, "prior_sd": 0.31}, "prior_sd must be"),
        ([0, 1], {"prior_mean": 50, "prior_sd": 20}, "prior_mean must be.*give their noise, sd"),
        ([0, 1], {"sd": 10}, "also need prior_mean and prior_sd"),
        ([0, 1], GAUSSIAN | {"sd": {0: 1}}, "one entry for each arm"),
        ([0, 1], GAUSSIAN | {"prior_sd": 0}, "prior_sd"),
    ],
)
def test_a_bad_agent_is_refused(arms, options, message):
    with pytest.raises(ValueError, match=message):
        core.Agent(arms, **options)


def test_using_it_loads_neither_ray_mlflow_nor_hydra():
    code = (
        "import sys; from tsvha_core import Agent; agent = Agent(['a', 'b']);"
        "agent.update(agent.select(), 1); Agent.from_json(agent.to_json()); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert "tsvha_core.live.engine" in loaded
    assert not {"ray", "mlflow", "hydra", "omegaconf", "tsvha"} & set(loaded)
