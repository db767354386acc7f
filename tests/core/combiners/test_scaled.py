import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsvha_core as core


@given(st.floats(1e-6, 1e3) | st.sampled_from([1 - 1e-15, 1 + 1e-15, 3 + 1e-15, 1e6]))
def test_weights_keep_the_mean_and_divide_the_variance_by_gamma(gamma):
    weights = core.Scaled(gamma).weights()
    assert len(weights) == max(2, math.ceil(gamma))
    assert (weights.sum(), gamma * weights @ weights) == pytest.approx((1, 1), rel=1e-9)


@pytest.mark.parametrize("sampler", ["auto", "literal"])
@pytest.mark.parametrize("env", [core.Gaussian(), core.Bernoulli()])
@pytest.mark.parametrize(
    ("gamma", "same"),
    [
        (1, core.Thompson()),
        (2, core.VirtualAgents(core.C1(), 2)),
        (7, core.VirtualAgents(core.C1(), 7)),
        (0.5, core.VirtualAgents(core.C2(), 2)),
    ],
)
def test_it_plays_as_ts_c1_and_c2_do_where_they_meet(gamma, same, env, sampler):
    ours, theirs = (
        core.simulate(env, policy, 300, 20, sampler=sampler).pulls
        for policy in (core.VirtualAgents(core.Scaled(gamma), agents=5), same)
    )
    assert np.array_equal(ours, theirs)


def test_a_policy_gives_its_gamma_where_that_is_a_parameter():
    given = core.VirtualAgents(core.Scaled(2.5)), core.ReshapedThompson(0.7)
    others = core.VirtualAgents(core.C1(), 3), core.Thompson()
    assert [policy._gamma for policy in given + others] == [2.5, 0.7, None, None]


def test_it_can_lock_on_from_the_gamma_at_which_c1_can():
    assert [core.VirtualAgents(core.Scaled(g)).can_lock_on for g in (3.9, 4)] == [False, True]
