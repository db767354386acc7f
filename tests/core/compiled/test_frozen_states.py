"""The fast samplers choose each arm as often as the literal one, wherever the threshold is."""

import math

import numpy as np
import pytest

import tsvha_core as core
from tests.core.compiled.frozen import (
    CyclingC3,
    assert_same_choices,
    bernoulli,
    deterministic,
    gaussian,
)
from tsvha_core.compiled.protocols import BELOW
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.policies import thompson_ucb

pytestmark = pytest.mark.slow

POLICIES = {
    "ts": core.Thompson(),
    "c1-3": core.VirtualAgents(core.C1(), 3),
    "c1-10": core.VirtualAgents(core.C1(), 10),
    "c2-2": core.VirtualAgents(core.C2(), 2),
    "c2-3": core.VirtualAgents(core.C2(), 3),
    "c3": core.VirtualAgents(CyclingC3((4, 7, 1, 2, 3))),
    "sts": core.Satisficing(0.05),
}
NEW = (0, 0)
TOO_LOW, TOO_HIGH = -50.0, 50.0

# The thresholds lie inside the winners' range, and so mix woken arms, low leaders and misses.
STATES = {
    "unplayed arms": (bernoulli(NEW, NEW, NEW, (1, 0), (0, 1), (4, 1)), [0.7, 0.9]),
    "a near tie": (bernoulli((500, 500), (501, 499), (48, 52), (3, 6), (1, 4)), [0.505, 0.53]),
    "too many to draw all": (
        bernoulli(
            (90, 30), (70, 30), (8, 4), (3, 3), (20, 15), (1, 2), (2, 9), (5, 4), (0, 3), NEW
        ),
        [0.7],
    ),
    "one far ahead": (bernoulli((800, 200), (12, 8), (2, 2), (60, 25), (1, 3)), [0.765, 0.79]),
    "means near 0": (bernoulli((9, 3000), (1, 900), (0, 700), (2, 2500), (0, 400)), [0.002, 0.004]),
    "means near 1": (bernoulli((4000, 3), (500, 0), (900, 2), (150, 0), (300, 1)), [0.996, 0.999]),
    "counts in the millions": (
        bernoulli((3_000_000, 2_000_000), (2_997_000, 2_003_000), (598_800, 401_200), (590, 420)),
        [0.5993, 0.6],
    ),
    "fractional shapes": (
        bernoulli(NEW, (0, 1), (1, 4), (2, 9), (90, 70), prior=(1.9, 2.7)),
        [0.55, 0.62],
    ),
    "first shape below 1": (
        bernoulli(NEW, (0, 60), (0, 400), (1, 150), (90, 3000), prior=(0.54, 35.4)),
        [0.024, 0.035],
    ),
    "second shape below 1": (
        bernoulli((1, 0), (2, 1), (40, 0), (9, 4), (900, 20), prior=(3.2, 0.45)),
        [0.975, 0.995],
    ),
    "both shapes below 1": (
        bernoulli(NEW, (0, 3), (0, 1), (2, 5), (70, 20), prior=(0.3, 0.8)),
        [0.7, 0.85],
    ),
    "tiny shapes, no success": (
        bernoulli((0, 1), (0, 4), (0, 50), (0, 2000), prior=(1e-3, 0.01)),
        [0.0, 1e-100, 0.01],
    ),
    "tiny shapes, no failure": (
        bernoulli(NEW, (1, 0), (30, 0), (0, 2), (3, 1), prior=(0.02, 0.01)),
        [0.9, 1.0],
    ),
    "gaussian": (gaussian(NEW, NEW, (0.9, 400), (0.8, 90), (0.2, 5), (-1, 2)), [0.85, 1.2]),
    "gaussian, millions": (gaussian((-5, 4e6), (-5.001, 1e6), (-5.02, 1e4)), [-5.0, -4.9995]),
    "deterministic ties": (deterministic(None, None, 0.7, 0.7, 0.67, 0.2), [0.7, 0.8]),
}


# These two have the envelopes of c3 and c2-3, so a few states will do for their own numbers.
ONLY_IN = {
    "c1-10": ["unplayed arms", "a near tie", "one far ahead", "gaussian"],
    "c2-2": ["unplayed arms", "a near tie", "one far ahead", "first shape below 1", "gaussian"],
}


def pairs(states):
    return [(p, state) for p in POLICIES for state in states if state in ONLY_IN.get(p, states)]


@pytest.mark.parametrize(("policy", "state"), pairs(STATES))
def test_threshold_and_literal_choose_alike(policy, state):
    posterior, thresholds = STATES[state]
    assert_same_choices(POLICIES[policy], posterior, [math.nan, *thresholds])


@pytest.mark.parametrize(
    ("policy", "state"), pairs(["unplayed arms", "gaussian", "deterministic ties"])
)
def test_a_threshold_that_nothing_or_everything_reaches(policy, state):
    assert_same_choices(POLICIES[policy], STATES[state][0], [TOO_HIGH, TOO_LOW])


@pytest.mark.parametrize(
    ("posterior", "counts"),
    [
        (bernoulli((3, 1), (3, 1), (3, 1)), (1,)),
        (bernoulli((20, 2), (19, 2), (20, 3)), (2, 1)),
        (gaussian((1, 3), (1, 3), (0.9, 8)), (1, 3)),
        (deterministic(0.0, 0.0, 0.0), (1,)),
    ],
)
def test_c3_where_its_floor_makes_ties(posterior, counts):
    policy = core.VirtualAgents(CyclingC3(counts))
    assert_same_choices(policy, posterior, [math.nan, 0.5, 0.9, TOO_HIGH])


def test_c3_with_many_agents_and_little_played_rivals():
    """Here only the exponential tilt lets the rivals sleep."""
    posterior = bernoulli((5600, 4400), NEW, (1, 1), (5, 5), (0, 1))
    policy = core.VirtualAgents(CyclingC3((40, 70, 50)))
    assert_same_choices(policy, posterior, [math.nan, 0.557, 0.6])


# The leader falls back, sleepers rise or sink, and one of the unplayed arms is played.
REWARDS = [(0, 0, 1)] * 9 + [(1, 1, 1), (2, 1, 1), (3, 0, 1), (5, 1, 1), (1, 1, 1), (4, 1, 1)] * 3
CHANGING = {
    "beta": bernoulli((90, 30), (5, 6), (12, 12), (9, 4), (2, 7), NEW, NEW, prior=(1.5, 4.2)),
    "gaussian": gaussian((0.9, 120), (0.1, 9), (0.3, 20), (0.6, 12), (-0.6, 5), NEW, NEW),
}


@pytest.mark.parametrize("state", CHANGING)
@pytest.mark.parametrize("policy", POLICIES)
def test_many_arms_may_change_at_once(policy, state):
    assert_same_choices(POLICIES[policy], CHANGING[state], [math.nan, 0.66], REWARDS)


_RANDOM = np.random.default_rng(0)
BYTE_STATES = {
    **{name: STATES[name] for name in ("gaussian", "gaussian, millions")},
    "one far ahead": (gaussian((0.9, 4000), NEW, (0.2, 9), (0.85, 300)), [0.8, 0.9]),
    "150 arms": (
        gaussian(*zip(_RANDOM.uniform(size=150), _RANDOM.integers(0, 60, 150), strict=True)),
        [1.2, 1.5],
    ),
    # Measured from a threshold so far off, the arms' means would all round alike.
    "a far origin": (STATES["gaussian"][0], [-1e30, 1e30]),
}


@pytest.mark.parametrize("state", BYTE_STATES)
@pytest.mark.parametrize("policy", ["ts", "c1-10", "c2-3"])
def test_bytes_and_literal_choose_alike(policy, state):
    posterior, thresholds = BYTE_STATES[state]
    assert_same_choices(POLICIES[policy], posterior, [math.nan, *thresholds], path="bytes")


@pytest.mark.parametrize("policy", ["ts", "c2-2"])
def test_the_byte_sampler_hears_of_every_reward(policy):
    assert_same_choices(
        POLICIES[policy], CHANGING["gaussian"], [math.nan, 0.66], REWARDS, path="bytes"
    )


def test_a_sleeper_whose_reward_is_missed_is_caught():
    untold = [(arm, reward, arm != 1) for arm, reward, _ in REWARDS]
    with pytest.raises(AssertionError):
        assert_same_choices(POLICIES["ts"], CHANGING["beta"], [0.66], untold)


# Below 1 the last weight is negative, and next to 1 it all but vanishes.
RIVALS = [
    *(core.VirtualAgents(core.Scaled(gamma)) for gamma in (0.3, 0.999, 1.001, 2.5)),
    # Below 0.5, reshaped TS draws every arm.
    *(core.ReshapedThompson(gamma) for gamma in (0.6, 2.5)),
]
# TS-UCB's arm changes as the largest sample crosses each of several levels.
LADDERS = {
    "close arms": (bernoulli((600, 400), (58, 42), (11, 9), (5, 5), (1, 2), (2, 9)), [0.6, 0.66]),
    "a lone leader": (bernoulli((800, 200), (7985, 2015), (1, 1), (30, 25)), [0.77, 0.79]),
    "a bounded leader": (bernoulli((400, 100), (2, 2), (2, 9), (300, 250)), [0.73, 0.76]),
    "gaussian": (gaussian((0.9, 400), (0.85, 90), (0.6, 8), (0, 1), (-1, 2)), [0.9, 1.1]),
}


@pytest.mark.parametrize(
    "state", ["unplayed arms", "one far ahead", "means near 0", "means near 1", "gaussian"]
)
@pytest.mark.parametrize("policy", RIVALS, ids=lambda policy: policy.label)
def test_threshold_and_literal_choose_alike_for_any_gamma(policy, state):
    posterior, thresholds = STATES[state]
    assert_same_choices(policy, posterior, [math.nan, thresholds[0]])


@pytest.mark.parametrize("state", LADDERS)
@pytest.mark.parametrize("samples", [1, 3])
def test_ts_ucb_gets_the_largest_samples_very_value(samples, state):
    posterior, thresholds = LADDERS[state]
    assert_same_choices(core.ThompsonUCB(samples), posterior, [math.nan, *thresholds])


class ContentWithABound(thompson_ucb.ThresholdLeastLuck):
    @inline
    def choose(self, posterior, t, rng):
        winner = self.sampler.find_winner(posterior, self.sampler.next_step(), BELOW, rng)
        self.sampler.play(winner)
        return self.rule.pick(posterior, self.sampler.candidates[winner].value, rng)


def test_a_lower_bound_in_place_of_that_value_is_caught(monkeypatch):
    monkeypatch.setattr(thompson_ucb, "ThresholdLeastLuck", ContentWithABound)
    policy, (posterior, thresholds) = core.ThompsonUCB(1), LADDERS["a bounded leader"]
    with pytest.raises(AssertionError):
        assert_same_choices(policy, posterior, thresholds[:1])
