"""Saving and restoring the live agent."""

import contextlib
import copy
import json
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsvha_core as core
from tests.core.policies.test_baselines import POLICIES as BASELINES
from tests.support import ROOT

# Written by the releases that brought in these formats. Never regenerate them.
VERSION_1 = (ROOT / "tests/released/agent-v1.json").read_text(encoding="utf-8")
VERSION_2 = (ROOT / "tests/released/agent-v2.json").read_text(encoding="utf-8")

POLICIES = [
    core.Thompson(),
    core.Satisficing(0.3),
    *(core.VirtualAgents(c, 3) for c in (core.C1(), core.C2(), core.C3(), core.GuardedC3())),
    *BASELINES.values(),
]
NAMES = st.sampled_from(["a", "b", 1, "1", 'é"\n'])
REWARDS = st.floats(0, 1) | st.booleans()
CALLS = st.lists(
    st.tuples(st.just("play"), REWARDS)
    | st.tuples(st.just("update"), NAMES, REWARDS)
    | st.tuples(st.just("update_many"), st.lists(st.tuples(NAMES, REWARDS), max_size=4))
    | st.tuples(st.just("counts"), NAMES, st.floats(0, 1), st.integers(0, 30))
    | st.tuples(st.just("select"), st.lists(NAMES, max_size=3))
    | st.tuples(st.sampled_from(["add_arm", "retire_arm"]), NAMES),
    max_size=15,
)


def perform(agent, calls):
    chosen = []
    for method, *arguments in calls:
        if method == "play":
            for _ in range(5):
                chosen.append(agent.select())
                agent.update(chosen[-1], *arguments)
        else:
            with contextlib.suppress(ValueError):
                if method == "counts":
                    arm, rate, pulls = arguments
                    agent.update_counts(arm, total=rate * pulls, pulls=pulls)
                else:
                    chosen.append(getattr(agent, method)(*arguments))
    return chosen


def assert_restores(policy, options, before, after):
    agent = core.Agent(["a", "b", 1], policy, seed=3, **options)
    perform(agent, before)
    restored = core.Agent.from_json(agent.to_json())
    assert restored.estimates == agent.estimates
    after = [*after, ("play", 1), ("play", 0)]
    assert perform(restored, after) == perform(agent, after)
    assert restored.to_json() == agent.to_json()


@given(st.sampled_from(POLICIES), CALLS, CALLS)
def test_restored_in_mid_run_it_makes_the_same_choices(policy, before, after):
    assert_restores(policy, {}, before, after)


@given(st.sampled_from(POLICIES[:5]), st.floats(0.01, 10), CALLS, CALLS)
def test_so_does_a_gaussian_agent(policy, sd, before, after):
    assert_restores(policy, {"sd": sd, "prior_mean": 0.3, "prior_sd": 0.7}, before, after)


@given(
    st.sampled_from(POLICIES[:3]),
    st.sampled_from([None, 0.001, 7]),
    st.sampled_from([None, 0.5]),
    CALLS,
    CALLS,
)
def test_so_does_an_agent_with_a_prior_that_forgets(policy, half_life, sd, before, after):
    options = {"sd": sd, "prior_mean": 0.3, "prior_sd": 0.2, "half_life": half_life}
    assert_restores(policy, options, before, after)


@pytest.mark.parametrize("clone", [copy.copy, lambda agent: pickle.loads(pickle.dumps(agent))])
def test_a_copy_makes_the_same_choices_on_its_own(clone):
    agent, calls = core.Agent.from_json(VERSION_1), [("play", 55), ("update", "old", 50)] * 5
    twin = clone(agent)
    assert perform(twin, calls) == perform(agent, calls)
    assert twin.to_json() == agent.to_json()


def test_version_1_still_opens_and_goes_on_as_it_did():
    agent = core.Agent.from_json(VERSION_1)
    assert agent.pulls == {"a": 2, "b": 1, 7: 0}
    assert agent.estimates == pytest.approx({"a": 117.5 / 2.25, "b": 72.5 / 1.25, 7: 50})
    assert [agent.select() for _ in range(12)] == [
        "b",
        "b",
        "b",
        "b",
        "b",
        "b",
        "b",
        "a",
        7,
        "b",
        "b",
        "b",
    ]
    agent.add_arm("old")
    assert agent.pulls["old"] == 1


def test_version_2_still_opens_and_goes_on_as_it_did():
    agent = core.Agent.from_json(VERSION_2)
    agent.update("b", 1)
    # With a half-life of 1, rewards of a, old, b and b now weigh 1/8, 1/4, 1/2 and 1.
    assert agent.pulls == {"a": 0.125, "b": 1.5, 7: 0}
    assert agent.estimates == pytest.approx({"a": 0.725 / 3.125, "b": 1.6 / 4.5, 7: 0.2})
    assert "".join(str(agent.select()) for _ in range(20)) == "bbbbbb77bbb7abbaba7a"
    agent.add_arm("old")
    assert agent.pulls["old"] == 0.25


@pytest.mark.parametrize("text", [VERSION_1, VERSION_2], ids=["1", "2"])
def test_a_restored_agent_saves_the_same_text(text):
    assert core.Agent.from_json(text).to_json() == text.strip()


@pytest.mark.parametrize(
    "options", [{"seed": None}, {"half_life": 9}, {"prior_mean": 0.1, "prior_sd": 0.1}], ids=str
)
def test_what_format_1_cannot_hold_is_saved_as_format_2(options):
    assert json.loads(core.Agent([0, 1], **{"seed": 0} | options).to_json())["version"] == 2


def test_a_newer_version_is_refused():
    with pytest.raises(ValueError, match=r"version 3.*Upgrade"):
        core.Agent.from_json(json.dumps(json.loads(VERSION_1) | {"version": 3}))


def test_another_policy_is_refused():
    with pytest.raises(ValueError, match="was saved with the policy"):
        core.Agent.from_json(VERSION_1, core.VirtualAgents(core.C1(), 2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("}", "", "must be JSON"),
        ("tsvha-agent", "other", "not a saved agent"),
        ('"generator"', '"rng"', "lacks 'generator'"),
        ('"VirtualAgents"', '"os.system"', "unknown"),
        ('"pulls": 2', '"pulls": -2', "pulls of arm 'a'"),
        ('"total": 105.0', '"total": NaN', "total of arm 'a'"),
        ('"name": "b"', '"name": "a"', "twice"),
        ("true", "false", "no active arm"),
    ],
)
def test_damage_is_named(old, new, message):
    with pytest.raises(ValueError, match=message):
        core.Agent.from_json(VERSION_1.replace(old, new))


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node:
        yield node, key
        if isinstance(node[key], list | dict):
            yield from places(node[key])


@pytest.mark.parametrize("text", [VERSION_1, VERSION_2], ids=["1", "2"])
def test_any_replaced_value_is_refused_or_gives_a_working_agent(text):
    document = json.loads(text)
    for node, key in list(places(document)):
        kept = node[key]
        for node[key] in (None, True, -1, 0.5, 1e308, "", "C1", [], [1], {}, {"class": []}):
            try:
                agent = core.Agent.from_json(json.dumps(document))
            except ValueError:
                continue
            assert agent.select() in agent.arms
        node[key] = kept
