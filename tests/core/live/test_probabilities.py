"""`probabilities()` against SciPy's quadrature, closed forms and the agent's own picks."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import tsvha_core as core
from examples.combiner.hopeful import Hopeful
from examples.policy.explore_first import ExploreFirst
from tests.core.live.states import built_in_policies, choice_counts, fed
from tsvha_core.live import probabilities, quadrature

GAUSSIAN = {"sd": 1, "prior_mean": 0.3, "prior_sd": 1}
RARE = {"prior_mean": 0.015, "prior_sd": 0.03}
MILLION_AND_HUNDRED = [(20_000, 10**6), (1, 100), (20_100, 10**6)]
_PULLS = np.random.default_rng(0).integers(100, 5000, 300)
HUNDREDS = list(zip(np.random.default_rng(1).binomial(_PULLS, 0.03), _PULLS, strict=True))


def values(agent, among=None):
    chances = np.array(list(agent.probabilities(among).values()))
    assert chances.min() >= 0 and chances.sum() == pytest.approx(1, abs=1e-12)
    return chances


def posteriors(counts, sd=None, prior_mean=0.5, prior_sd=12**-0.5):
    """A SciPy family, and each arm's two parameters."""
    totals, pulls = np.array(counts, float).T
    if sd is not None:
        precision = prior_sd**-2 + pulls / sd**2
        return stats.norm, (prior_mean / prior_sd**2 + totals / sd**2) / precision, precision**-0.5
    size = prior_mean * (1 - prior_mean) / prior_sd**2 - 1
    return stats.beta, prior_mean * size + totals, (1 - prior_mean) * size + pulls - totals


def by_quadrature(family, first, second, arm):
    """Over the arm's own quantiles, in pieces that end at the strongest rivals' quantiles."""
    own, rest = family(first[arm], second[arm]), np.arange(len(first)) != arm
    rivals = family(first[rest], second[rest])
    marks = rivals.ppf([[1e-7], [0.01], [0.5], [0.99], [1 - 1e-7]])
    edges = np.unique([0, 1, *own.cdf(np.sort(marks)[:, -2:].ravel())])
    return sum(
        integrate.fixed_quad(
            lambda u: rivals.cdf(own.ppf(u)[:, None]).prod(axis=1), low, high, n=100
        )[0]
        for low, high in itertools.pairwise(edges)
    )


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        ([(0, 0), (1, 1), (2.5, 7)], {}),
        (MILLION_AND_HUNDRED, {}),
        (MILLION_AND_HUNDRED, RARE),
        (MILLION_AND_HUNDRED, GAUSSIAN),
        ([(0, 0), (0, 40), (0, 1000), (1, 300)], RARE),
        ([(3, 3), (0, 0), (50, 50)], {"prior_mean": 0.5, "prior_sd": 0.35}),
        (HUNDREDS, {}),
        (HUNDREDS, GAUSSIAN),
    ],
)
def test_thompson_sampling_agrees_with_quadrature(counts, options):
    chances = values(fed(counts, **options))
    arms = np.argsort(-chances)[:4]
    expected = [by_quadrature(*posteriors(counts, **options), arm) for arm in arms]
    print(f"largest error {abs(chances[arms] - expected).max():.1e}")
    assert chances[arms] == pytest.approx(expected, abs=1e-5)


POWERS = st.lists(st.floats(-20, 12), min_size=2, max_size=6).map(lambda p: 10 ** np.array(p))


@settings(max_examples=40)
@given(POWERS)
def test_any_shapes_agree_with_closed_forms(shapes):
    ones = np.ones(len(shapes))
    near_0 = quadrature.chances_of_largest(quadrature.beta_scores(shapes, ones))
    assert near_0 == pytest.approx(shapes / shapes.sum(), abs=1e-5)
    near_1 = quadrature.chances_of_largest(quadrature.beta_scores(ones[:2], shapes[:2]))
    assert near_1[0] == pytest.approx(shapes[1] / shapes[:2].sum(), abs=1e-5)


@settings(max_examples=40)
@given(POWERS, st.floats(-4, 4))
def test_any_two_normals_agree_with_the_closed_form(sds, z):
    scores = quadrature.normal_scores(np.array([z * math.hypot(*sds[:2]), 0]), sds[:2], -math.inf)
    assert quadrature.chances_of_largest(scores)[0] == pytest.approx(special.ndtr(z), abs=1e-5)


@pytest.mark.parametrize("pulls", [10**9, 10**11, 4 * 10**14])
def test_vast_counts_agree_with_the_normal_limit(pulls):
    agent = fed([(pulls / 2 + math.sqrt(pulls / 2), pulls), (pulls / 2, pulls)])
    assert values(agent)[0] == pytest.approx(special.ndtr(1), abs=1e-5)


def assert_agrees_with_its_picks(agent, draws, among=None, error=0.005):
    chances = values(agent, among)
    shares = choice_counts(agent, draws, among)[sorted(among or agent.arms)] / draws
    noise = np.sqrt(np.maximum(chances * (1 - chances), 1 / draws) / draws)
    assert np.all(abs(shares - chances) < error + 4 * noise)


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        (MILLION_AND_HUNDRED, {}),
        (MILLION_AND_HUNDRED, GAUSSIAN),
        ([(0, 0), (0, 9), (0, 1000)], {"prior_mean": 0.001, "prior_sd": 0.03}),
        ([(9, 20), (4, 10), (1, 5)], {"half_life": 10}),
    ],
)
def test_thompson_sampling_agrees_with_its_picks(counts, options):
    assert_agrees_with_its_picks(fed(counts, **options), 60_000, error=1e-4)


def test_a_wrong_state_would_be_caught():
    agent = fed(MILLION_AND_HUNDRED)
    agent.probabilities = fed([*MILLION_AND_HUNDRED[:2], (20_130, 10**6)]).probabilities
    with pytest.raises(AssertionError):
        assert_agrees_with_its_picks(agent, 60_000, error=1e-4)


def test_a_counted_policy_agrees_with_its_rule():
    agent = fed([(1, 4), (3, 4), (3, 4)], core.EpsilonGreedy(0.3))
    assert values(agent) == pytest.approx([0.1, 0.45, 0.45], abs=0.005)
    assert values(agent, [1, 0]) == pytest.approx([0.15, 0.85], abs=0.005)
    assert fed([(1, 4), (3, 4)], core.UCB1()).probabilities() == {0: 0, 1: 1}
    assert agent.probabilities(among=[2]) == {2: 1}


def test_a_million_pulls_do_not_make_c3_draw_its_thousands_of_agents():
    agent = fed([(499_500, 10**6), (0, 0), (409_500, 10**6)], core.VirtualAgents(core.C3()))
    agents = int((2 * 10**6 + 1) * 90_000 / (10**6 + 1))
    z = 0.0005 / math.sqrt(1 / 12 / agents)
    assert values(agent) == pytest.approx([special.ndtr(-z), special.ndtr(z), 0], abs=1e-4)


@pytest.mark.parametrize("policy", [core.Thompson(), core.EpsilonGreedy(0.5)], ids=str)
def test_asking_changes_nothing_and_follows_every_change(policy):
    agent = fed([(1, 2), (1, 3)], policy)
    before = agent.to_json()
    agent.probabilities().clear()
    assert agent.probabilities()[0] > 0.5
    assert agent.to_json() == before
    agent.update_many([(1, 1)] * 5)
    assert agent.probabilities()[0] < 0.5
    agent.add_arm("new")
    agent.retire_arm(0)
    assert list(agent.probabilities()) == [1, "new"]


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, RARE], ids=["flat", "rare"])
@pytest.mark.parametrize(
    "policy",
    [*built_in_policies(), core.VirtualAgents(Hopeful(), 3), ExploreFirst(rounds=2)],
    ids=lambda policy: policy.label,
)
def test_every_policy_agrees_with_its_picks(policy, options):
    agent = fed([(5, 12), (2, 4), (9, 20), (2, 4)], policy, half_life=50, **options)
    assert_agrees_with_its_picks(agent, 60_000)
    assert_agrees_with_its_picks(agent, 20_000, among=[3, 0, 2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "counts", "options"),
    [
        (core.VirtualAgents(core.C1(), 16), [(0, 0), (0, 1), (22, 40), (1, 1)], {}),
        (core.VirtualAgents(core.C1(), 16), [(0, 1)] * 20 + [(500, 1000)], {}),
        (core.VirtualAgents(core.C1(), 2), [(7, 300), (20_000, 10**6), (15, 700)], {}),
        (core.VirtualAgents(core.C1(), 70), [(0, 0), (0, 5), (15, 1000)], RARE),
        (core.VirtualAgents(core.C3()), [(17, 40), (16, 40), (20, 47)], {}),
        (core.VirtualAgents(core.C3()), [(4, 9), (3, 9), (0, 0)], GAUSSIAN),
        (core.VirtualAgents(core.GuardedC3()), [(40, 90), (30, 80), (0, 0)], GAUSSIAN),
        (core.VirtualAgents(core.C2(), 3), [(4, 9), (3, 9), (0, 0)], GAUSSIAN),
    ],
)
def test_integrated_combiners_agree_with_counted_picks(policy, counts, options, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(probabilities, "_counted")
        integrated = values(fed(counts, policy, **options))
    monkeypatch.setattr(probabilities, "_scores", lambda *_: None)
    monkeypatch.setattr(probabilities, "_ERROR", 0.002)
    counted = values(fed(counts, policy, **options))
    print(f"largest error {abs(integrated - counted).max():.1e}")
    assert integrated == pytest.approx(counted, abs=0.002)
