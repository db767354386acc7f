"""The live agent: what it learns, and what it refuses."""

import csv
import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import tsvha_core as core
from tests.core.live.states import choice_counts, new_agent
from tests.core.test_reference import environment, policy
from tests.support import ROOT

with (ROOT / "tests/reference.csv").open(newline="") as file:
    ROWS = [
        row
        for row in csv.DictReader(file)
        if row["overrides"].startswith(("env=gaussian", "env=bernoulli"))
    ]
GAUSSIAN = {"sd": 10, "prior_mean": 50, "prior_sd": 20}


def z_against_reference(row, steps, played=None):
    keys = dict(override.split("=") for override in row["overrides"].split())
    env, horizon, rng = environment(keys, None), int(keys["horizon"]), np.random.default_rng(0)
    regrets = []
    for run in range(steps // horizon):
        agent, means = new_agent(env, played or policy(keys), seed=run), env.arm_means(0, run)
        gaussian = isinstance(env, core.Gaussian)
        noise = rng.normal(size=horizon) if gaussian else rng.random(horizon)
        mean_of = means.tolist()
        for luck in noise.tolist():
            arm = agent.select()
            agent.update(arm, mean_of[arm] + luck if gaussian else luck < mean_of[arm])
        regrets.append((means.max() - means) @ list(agent.pulls.values()))
    se = math.hypot(stats.sem(regrets), float(row["regret_se"]))
    return abs(np.mean(regrets) - float(row["regret_mean"])) / se


@pytest.mark.parametrize("row", [ROWS[0], ROWS[8]], ids=lambda row: row["overrides"])
def test_regret_agrees_with_the_reference_and_another_policy_does_not(row):
    assert z_against_reference(row, 80_000) < 4
    assert z_against_reference(row, 80_000, core.VirtualAgents(core.C2(), 2)) > 4


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["overrides"])
def test_regret_agrees_with_every_row_of_the_reference(row):
    assert z_against_reference(row, 50_000 if "arms=250" in row["overrides"] else 300_000) < 4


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
    agent = core.Agent([0, 1], core.VirtualAgents(core.C3()), seed=0, **GAUSSIAN)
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
