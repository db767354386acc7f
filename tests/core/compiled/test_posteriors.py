"""Posteriors under a prior and under forgetting, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import tsvha_core as core
from tests.core.compiled.frozen import CHOICES, LEVEL, bernoulli, literal_counts
from tsvha_core.compiled.posteriors.beta import beta_posterior, prior_shapes
from tsvha_core.compiled.posteriors.normal import gaussian_posterior
from tsvha_core.compiled.posteriors.regression import regression_posterior

REWARDS = st.lists(st.tuples(st.integers(0, 2), st.floats(0, 1)), max_size=30)


def fed(posterior, rewards, retention):
    """Also the faded counts and sums that it should have."""
    for t, (arm, reward) in enumerate(rewards, start=1):
        posterior.forget(retention)
        posterior.update(arm, reward, t)
    arms, values = np.array(rewards).reshape(-1, 2).T
    weights = retention ** np.arange(len(rewards))[::-1]
    return (np.bincount(arms.astype(int), w, 3) for w in (weights, weights * values))


@given(st.floats(1e-6, 1 - 1e-6), st.floats(1e-3, 0.999))
def test_the_prior_has_the_mean_and_deviation_asked_for(mean, share):
    sd = share * np.sqrt(mean * (1 - mean))
    prior = stats.beta(*prior_shapes(mean, sd))
    assert (prior.mean(), prior.std()) == pytest.approx((mean, sd))


@given(REWARDS, st.floats(0.1, 1))
def test_counts_fade_and_the_prior_does_not(rewards, retention):
    beta = beta_posterior(3, (0.4, 7.5), fades=True)
    counts, sums = fed(beta, rewards, retention)
    assert beta.estimates == pytest.approx((0.4 + sums) / (7.9 + counts))
    normal = gaussian_posterior(np.full(3, 2.0), 5, 1, fades=True)
    fed(normal, rewards, retention)
    assert normal.estimates == pytest.approx((20 + sums) / (4 + counts))
    assert normal.spread == pytest.approx(2 / np.sqrt(4 + counts))


@pytest.mark.slow
@given(REWARDS, st.floats(0.1, 1))
def test_so_it_is_on_a_linear_bandit(rewards, retention):
    features = np.random.default_rng(0).normal(size=(3, 4))
    posterior = regression_posterior(features, fades=True)
    counts, sums = fed(posterior, rewards, retention)
    covariance = np.linalg.inv(np.eye(4) + features.T * counts @ features / 2)
    assert posterior.root @ posterior.root.T == pytest.approx(covariance)
    assert posterior.estimates == pytest.approx(features @ covariance @ features.T @ sums / 2)


def test_a_long_forgotten_arm_stays_played_and_keeps_its_average():
    posterior = beta_posterior(3, fades=True)
    fed(posterior, [(0, 0.25), *[(1, 1.0)] * 20], 1e-30)
    assert posterior.sums[0] / posterior.pulls[0] == pytest.approx(0.25)


SHAPES = st.floats(-3, 3).map(lambda power: 10**power)


@given(SHAPES, SHAPES, st.integers(2, 10**6))
def test_beta_quantiles_hold_for_any_shapes(a, b, t):
    """They are u = −ln(1 − x), or ln x where that would underflow."""
    u = np.empty(1)
    beta_posterior(1, (a, b)).quantiles(t, u)
    if u[0] < 0:
        tail = -np.expm1(a * u[0] - np.log(a) - special.betaln(a, b))
    elif u[0] > 600:
        tail = np.exp(-b * u[0] - np.log(b) - special.betaln(a, b))
    else:
        x, y = -np.expm1(-u[0]), np.exp(-u[0])
        tail = special.betaincc(a, b, x) if x < 0.5 else special.betainc(b, a, y)
    assert tail == pytest.approx(1 / t, rel=1e-6)


TINY = np.array([1e-6, 2e-6, 5e-6])
C1 = core.VirtualAgents(core.C1(), 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "end", "chances"),
    [
        # Near an end, a sample's distance from it is U^(1/shape): the largest wins in proportion.
        (core.Thompson(), 0, TINY / TINY.sum()),
        (C1, 0, TINY / TINY.sum()),
        (core.TopTwoThompson(beta=1), 0, TINY / TINY.sum()),
        # Near 1 the least distance wins, which is the last of three exponential clocks.
        (core.Thompson(), 1, [1 - 1 / 3 - 1 / 6 + 1 / 8, 1 - 2 / 3 - 2 / 7 + 2 / 8, None]),
    ],
)
def test_samples_that_round_to_an_end_make_no_false_ties(policy, end, chances):
    extra, other = TINY - TINY[0], np.array([5, 2, 9])
    arms = zip(other, extra, strict=True) if end else zip(extra, other, strict=True)
    counts = literal_counts(policy, bernoulli(*arms, prior=(TINY[0], TINY[0]), fades=True))
    expected = np.append(chances[:2], 1 - sum(chances[:2])).astype(float) * counts.sum()
    assert stats.chisquare(counts, expected).pvalue > LEVEL


@pytest.mark.slow
@pytest.mark.parametrize("policy", [core.Thompson(), core.BayesUCB(), core.TopTwoThompson()])
@pytest.mark.parametrize("mean", [1e-9, 0.5, 1 - 1e-9])
def test_a_prior_of_tiny_shapes_favours_no_arm(policy, mean):
    widest = np.sqrt(mean * (1 - mean))
    env = core.Bernoulli(means=[0.3] * 4, prior_mean=mean, prior_sd=widest * (1 - 1e-9))
    pulls = core.simulate(env, policy, 101, 2000).pulls
    assert (pulls.sum(axis=1) == 101).all()
    jitter = np.random.default_rng(0).random(pulls.shape)
    assert stats.chisquare(np.bincount((pulls + jitter).argmax(axis=1), minlength=4)).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("prior", [(0.2, 0.7), (0.6, 2.5)])
def test_top_twos_challenger_has_the_law_of_resampling_under_a_prior(prior):
    posterior = bernoulli((14, 3), (0, 0), (0, 1), (2, 4), prior=prior)
    best = literal_counts(core.Thompson(), posterior) / CHOICES
    challenger = best * (np.sum(best / (1 - best)) - best / (1 - best))
    counts = literal_counts(core.TopTwoThompson(beta=0), posterior)
    # Both sides are samples, and the rare winners' shares are the less certain.
    assert counts / CHOICES == pytest.approx(challenger, abs=0.012)
