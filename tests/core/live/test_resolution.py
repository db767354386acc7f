"""A live agent refuses what floats cannot hold, and is left as it was."""

import json
import pickle

import pytest

import tsvha_core as core

WIDE = {"sd": 1, "prior_mean": 0, "prior_sd": 1e14, "seed": 0}


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"sd": 1, "prior_mean": 1e13, "prior_sd": 1}, "prior_mean"),
        ({"sd": {"a": 1, "b": 1e-17}, "prior_mean": 1, "prior_sd": 1}, "prior_mean"),
        ({"sd": 1, "prior_mean": 0.5, "prior_sd": 1e-10}, "prior_sd"),
    ],
)
def test_a_prior_is_refused(keys, named):
    with pytest.raises(ValueError, match=f"^{named} .*ubtract a constant"):
        core.Agent(["a", "b"], **keys)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda agent: agent.update("a", 1e17), "reward .* arm 'a'"),
        (lambda agent: agent.update("gone", -1e17), "reward .* arm 'gone'"),
        (lambda agent: agent.update_many([("b", 1)] + [("a", 1e13)] * 99), r"rewards\[\d\d\]: "),
        (lambda agent: agent.update_counts("a", total=1e19, pulls=10**6), "total"),
        (lambda agent: agent.add_arm("c", sd=1e-17), "prior_mean"),
    ],
)
@pytest.mark.parametrize("half_life", [None, 1000])
def test_a_refusal_changes_nothing(call, named, half_life):
    agent = core.Agent(["a", "b", "gone"], **WIDE | {"prior_mean": 1}, half_life=half_life)
    agent.update("a", 1)
    agent.retire_arm("gone")
    before = agent.to_json()
    with pytest.raises(ValueError, match=f"^{named}.*ubtract a constant"):
        call(agent)
    assert agent.to_json() == before


def test_rewards_are_taken_for_as_long_as_their_mean_is_right():
    agent, reward = core.Agent(["a", "b"], **WIDE), 1e11 + 0.3
    with pytest.raises(ValueError, match=r"^reward would lose digits"):
        for _ in range(10_000):
            agent.update("a", reward)
    assert agent.pulls["a"] > 4000
    assert agent.estimates["a"] == pytest.approx(reward, abs=1 / 16, rel=0)


def test_an_agent_that_forgets_goes_on_for_ever():
    agent = core.Agent(["a", "b"], **WIDE, half_life=10)
    agent.update_many([("a", 1e11)] * 10_000)
    assert agent.estimates["a"] == pytest.approx(1e11, abs=0.01, rel=0)


def test_a_saved_agent_beyond_the_bound_is_restored():
    saved = json.loads(core.Agent(["a", "b"], **WIDE).to_json())
    saved["gaussian"] |= {"prior_mean": 1e13, "prior_sd": 1.0}
    saved["arms"][0] |= {"pulls": 10_000, "total": 2e17, "debut": 1}
    agent = pickle.loads(pickle.dumps(core.Agent.from_json(json.dumps(saved))))
    agent.retire_arm("b")
    agent.add_arm("b")
    assert json.loads(agent.to_json()) == saved
    assert agent.select() == "a"
