"""The frozen-state tests, for the scaled combiner and the rivals that use the threshold sampler."""

import math

import pytest

import tsvha_core as core
from tests.core.compiled.frozen import (
    LEVEL,
    bernoulli,
    fast_counts,
    gaussian,
    literal_counts,
    p_value,
)
from tests.core.compiled.test_frozen_states import STATES, assert_same_choices
from tsvha_core.compiled.protocols import BELOW
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.policies import thompson_ucb

pytestmark = pytest.mark.slow

# Below 1 the last weight is negative, and next to 1 it all but vanishes.
POLICIES = [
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
@pytest.mark.parametrize("policy", POLICIES, ids=lambda policy: policy.label)
def test_threshold_and_literal_choose_alike(policy, state):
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
    counts = fast_counts(policy, posterior, thresholds[0])
    assert p_value(counts, literal_counts(policy, posterior)) < LEVEL
