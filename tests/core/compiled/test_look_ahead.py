"""Looking ahead picks the very arms that valuing every step in full would, while rewards come."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsvha_core as core
from tests.core.compiled.frozen import bernoulli
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.random import new_generator, uniform
from tsvha_core.compiled.samplers.candidates import CANDIDATE
from tsvha_core.compiled.samplers.look_ahead import new_look_ahead

STEPS = 4000
WEIGHTS = [np.ones(1), core.C1().weights(3), core.C2().weights(2), np.array([-1e50, 0, 3e49])]


@kernel
def play(ahead, posterior, candidates, rng, luck, rate, trust, picks):
    """`trust` divides the slack. At 0, no step is decided by its rough values."""
    decided = 0
    ahead.drop()
    for t in range(len(picks)):
        slack, candidates[0].value = ahead.state[0].slack, math.nan
        ahead.state[0].slack = slack / trust
        picks[t] = arm = ahead.pick(posterior, candidates, rng)
        decided += math.isnan(candidates[0].value)
        if ahead.state[0].next > 1:
            ahead.state[0].slack = slack
        posterior.update(arm, 1.0 * (uniform(luck) < rate), t)
        ahead.notice(posterior, arm)
    return decided


def picks_of(counts, weights, rate, seed, trust):
    picks, candidates = np.zeros(STEPS, int), np.zeros(len(counts), CANDIDATE)
    parts = new_look_ahead(len(counts), weights), bernoulli(*counts), candidates
    decided = play(*parts, new_generator(seed), new_generator(seed, 1), rate, trust, picks)
    return picks.tolist(), decided / STEPS


@given(
    st.lists(st.sampled_from([0, 3, 40, 1000, 10**5, 10**9, 10**13]), min_size=2, max_size=6),
    st.sampled_from([0.0, 0.002, 0.015, 0.5, 0.99, 1.0]),
    st.sampled_from([None, 0.0, 1.0]),
    st.sampled_from(WEIGHTS),
    st.integers(0, 2**32),
)
def test_rough_values_decide_no_step_wrongly(pulls, rate, new_rate, weights, seed):
    counts = [(round(n * rate), n - round(n * rate)) for n in pulls]
    case = counts, weights, rate if new_rate is None else new_rate, seed
    assert picks_of(*case, trust=1.0)[0] == picks_of(*case, trust=0.0)[0]


@pytest.mark.parametrize(
    ("counts", "rate"), [([(150, 9850)] * 4, 0.015), ([(5000, 5000)] * 2, 0.5)]
)
def test_most_steps_are_decided_and_too_little_slack_is_caught(counts, rate):
    case = counts, WEIGHTS[0], rate, 0
    (right, decided), (in_full, few) = picks_of(*case, trust=1.0), picks_of(*case, trust=0.0)
    assert few < 0.02 < 0.8 < decided
    assert right == in_full != picks_of(*case, trust=3.0)[0]
