"""IMED and the optimistic Gittins index keep what they solved. No choice may depend on that."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tsvha_core as core
from tests.core.policies import plain_rivals
from tsvha_core.compiled.posteriors.upside import BetaPatience, normal_deviations
from tsvha_core.compiled.runtime.random import new_generator
from tsvha_core.compiled.select import LIVE, select_chooser

INDICES = {
    core.IMED(): plain_rivals.imed_index,
    core.OptimisticGittins(): plain_rivals.gittins_index,
    core.HorizonGittins(500): lambda beliefs, t: plain_rivals.gittins_index(
        beliefs, 501 - t if t <= 500 else t
    ),
}
ENVIRONMENTS = {
    "bernoulli": core.Bernoulli(6),
    "small shapes": core.Bernoulli(6, prior_mean=0.01, prior_sd=0.05),
    "gaussian": core.Gaussian(6, sd=[0.2, 0.3, 0.5, 0.5, 1, 2], prior_mean=0.5, prior_sd=0.7),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ENVIRONMENTS)
@pytest.mark.parametrize("policy", INDICES, ids=lambda policy: policy.label)
def test_every_choice_has_the_best_index_however_the_counts_and_t_move(policy, kind):
    env, rng, generator, t = ENVIRONMENTS[kind], np.random.default_rng(0), new_generator(0), 1
    posterior = env._posterior(env._bandit(0), LIVE._replace(half_life=2.0))
    chooser, means = select_chooser(policy, posterior, LIVE), rng.uniform(0.2, 0.6, env.arms)
    for _ in range(600):
        chosen = chooser.choose(posterior, t, generator)
        index = INDICES[policy](plain_rivals.beliefs_of(env, posterior.pulls, posterior.sums), t)
        assert index[chosen] == pytest.approx(index.max(), rel=1e-9)
        for arm in [chosen, *rng.integers(env.arms, size=2)][: rng.choice([0, 1, 1, 1, 3])]:
            posterior.update(arm, float(rng.random() < means[arm]), t)
        if rng.random() < 0.05:
            posterior.forget(0.7)
        t = t + rng.choice([0, 1, 1, 9]) if rng.random() < 0.98 else rng.integers(1, 1000)


SHAPES = st.sampled_from([1e-4, 0.03, 0.5, 1, 1.7, 40, 1e4, 1e7]) | st.floats(0.01, 100)


def beliefs_with(**fields):
    beliefs = plain_rivals.Beliefs.__new__(plain_rivals.Beliefs)
    vars(beliefs).update(fields)
    return beliefs


@given(a=SHAPES, b=SHAPES, t=st.sampled_from([1, 2, 3, 50, 10**4, 10**6]))
def test_a_beta_index_solves_the_rule_and_lies_under_its_tangents(a, b, t):
    mean, patience = a / (a + b), BetaPatience(float(a), float(b))
    index, slope = patience.bound(0.0, 0.0, t - 1.0)
    expected = plain_rivals.gittins_index(beliefs_with(a=a, b=b, mean=mean, gaussian=False), t)
    assert index - mean == pytest.approx(expected - mean, rel=1e-5, abs=1e-14 * t)
    for other in (0.0, 0.5 * t, 1.1 * t, 30.0 * t):
        tangent = index + slope * (other - (t - 1))
        assert patience.bound(0.0, 0.0, other)[0] <= tangent * (1 + 1e-7) + 1e-15


@pytest.mark.parametrize("t", [1, 2, 3, 50, 10**4, 10**7])
def test_a_normal_index_solves_the_rule(t):
    expected = plain_rivals.gittins_index(beliefs_with(mean=0.0, spread=1.0, gaussian=True), t)
    assert normal_deviations(t - 1.0) == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ENVIRONMENTS)
def test_pruning_changes_no_run(kind):
    auto, literal = (
        core.simulate(ENVIRONMENTS[kind], core.OptimisticGittins(), 2000, 20, sampler=sampler)
        for sampler in ("auto", "literal")
    )
    assert np.array_equal(auto.regret, literal.regret)
