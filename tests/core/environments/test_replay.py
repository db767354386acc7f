import pickle
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats as reference

from tsvha_core import (
    C1,
    C3,
    KLUCB,
    UCB1,
    Bernoulli,
    Greedy,
    Replay,
    Thompson,
    Uniform,
    VirtualAgents,
    simulate,
    stats,
)
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import uniform
from tsvha_core.environments.decks import CountDeck

HORIZON = 300


def equal_arms(kind=Replay, real=False, tests=6000):
    rng = np.random.default_rng(0)
    trials = rng.integers(HORIZON, HORIZON + 60, (tests, 4))
    if real:
        return kind(trials, rewards=rng.exponential(size=trials.sum()))
    return kind(trials, rng.binomial(trials, rng.uniform(0.05, 0.3, (tests, 1))))


def gain(env, policy, **traffic):
    """Over an even split, with an interval that misses once in a thousand."""
    own, even = (simulate(env, p, HORIZON, env.tests, **traffic) for p in (policy, Uniform()))
    return stats.paired_difference(even.regret[:, -1], own.regret[:, -1], level=0.999)


@pytest.mark.parametrize(
    ("policy", "real"),
    [
        (Thompson(), False),
        *(
            pytest.param(policy, real, marks=pytest.mark.slow)
            for policy, real in [
                (VirtualAgents(C1(), 3), False),
                (VirtualAgents(C3()), False),
                (Greedy(), False),
                (KLUCB(), False),
                (Thompson(), True),
                (Greedy(), True),
            ]
        ),
    ],
)
def test_on_equal_arms_no_policy_beats_an_even_split(policy, real):
    found = gain(equal_arms(real=real), policy)
    assert found.low < 0 < found.high


class DealtWithReplacement(CountDeck):
    @inline
    def pull(self, arm, rng):
        return 1.0 if uniform(rng) < self.means[arm] else 0.0


class ScoredByLoggedMeans(CountDeck):
    @inline
    def loss(self, arm, reward, best):
        return best - self.means[arm]


@pytest.mark.slow
@pytest.mark.parametrize("bug", [DealtWithReplacement, ScoredByLoggedMeans])
def test_that_test_fails_on_a_planted_bug(bug):
    class Planted(Replay):
        def _bandit(self, seed):
            return bug(*super()._bandit(seed))

    assert gain(equal_arms(Planted), Thompson()).low > 0


def dealt(env, policy, horizon, runs):
    """Each step's reward."""
    played = simulate(env, policy, horizon, runs)
    best = env.logged_means(0, runs).max(axis=1, keepdims=True)
    return (best - np.diff(played.regret, prepend=0)).round(6), played


def test_every_order_of_an_arms_rewards_is_equally_likely():
    rewards, played = dealt(Replay([4, 4], rewards=[1, 2, 3, 4, 9, 9, 9, 9]), Uniform(), 4, 30_000)
    orders = Counter(map(tuple, rewards[played.pulls[:, 0] == 4]))
    assert set(orders) == set(permutations([1, 2, 3, 4]))
    assert reference.chisquare(list(orders.values())).pvalue > 0.001


def test_counts_are_dealt_as_from_an_urn():
    rewards, played = dealt(Replay([10, 10], [4, 0]), Uniform(), 6, 40_000)
    ones = rewards.sum(axis=1)[played.pulls[:, 0] == 5].astype(int)
    expected = len(ones) * reference.hypergeom(10, 4, 5).pmf(range(5))
    assert reference.chisquare(np.bincount(ones), expected).pvalue > 0.001


@pytest.mark.slow
def test_policies_are_dealt_the_same_order():
    env = Replay([50, 50], rewards=np.arange(100))
    first, second = (dealt(env, policy, 50, 20)[0] for policy in (Uniform(), Thompson()))
    for own, other in zip(first, second, strict=True):
        for arm in (0, 1):
            pairs = list(zip(own[own // 50 == arm], other[other // 50 == arm], strict=False))
            assert pairs
            assert all(a == b for a, b in pairs)


@settings(max_examples=20, deadline=None)
@given(st.booleans(), st.booleans(), st.integers(1, 11), st.integers(0, 2**63 - 1))
def test_a_run_does_not_depend_on_its_block(real, archive, cut, seed):
    trials = np.full((12, 3) if archive else 3, 20)
    values = np.arange(trials.sum()) % 7
    env = Replay(trials, rewards=values) if real else Replay(trials, trials // [2, 3, 4])
    whole = simulate(env, Uniform(), 20, 12, seed)
    rest = simulate(pickle.loads(pickle.dumps(env)), Uniform(), 20, range(cut, 12), seed)
    assert np.array_equal(whole.regret[cut:], rest.regret)


def test_each_run_replays_another_test_with_its_arms_in_any_order():
    env = Replay(np.full((300, 2), 1000), [[test + 500, test] for test in range(300)])
    means = np.array([env.arm_means(1, run) for run in range(300)])
    assert np.array_equal(np.sort(means), np.sort(env.logged_means(1, 300)))
    assert sorted(means.min(axis=1)) == [test / 1000 for test in range(300)]
    assert 110 < np.sum(means[:, 0] > means[:, 1]) < 190
    assert not np.array_equal(env.logged_means(1, 300), env.logged_means(2, 300))


def test_beliefs_say_nothing_of_any_arm():
    rewards = np.random.default_rng(0).lognormal(size=30)
    apart, mixed = (Replay([10, 20], rewards=r) for r in (np.sort(rewards), rewards))
    assert apart._identity()["beliefs"] == pytest.approx(mixed._identity()["beliefs"])
    assert (apart.prior_mean, apart.sd) == pytest.approx((rewards.mean(), rewards.std()))
    assert apart._identity() != mixed._identity()
    assert Replay([2, 2], [1, 1])._posterior_kind is Bernoulli._posterior_kind
    UCB1().check(apart)


@pytest.mark.parametrize(
    ("build", "phrase"),
    [
        (lambda: simulate(Replay([9, 5], [1, 1]), Uniform(), 6, 1), "horizon must be at most 5"),
        (lambda: simulate(Replay([[9, 5]], [[1, 1]]), Uniform(), 5, 2), "runs must be at most 1"),
        (lambda: Replay([5], [1]), "2 or more arms"),
        (lambda: Replay([[5, 5], [5]], [1]), "rows of one length"),
        (lambda: Replay([5, 0], [1, 0]), "trials must be whole"),
        (lambda: Replay([5, 5], [1, 6]), "to their trials"),
        (lambda: Replay([5, 5], [1, 0.5]), "whole numbers"),
        (lambda: Replay([5, 5], [1]), "shape"),
        (lambda: Replay([5, 5]), "successes or rewards"),
        (lambda: Replay([1, 1], rewards=[1]), "one list of 2"),
        (lambda: Replay([1, 1], rewards=[1, np.nan]), "finite"),
        (lambda: Replay([5, 5], [1, 1], sd=1), "real-valued"),
    ],
)
def test_bad_arguments_are_refused(build, phrase):
    with pytest.raises(ValueError, match=phrase):
        build()


def test_the_order_of_a_logs_rows_and_arms_changes_nothing_beyond_noise():
    rng = np.random.default_rng(0)
    arms = [np.sort(rng.normal(mean, 1, 400)) for mean in (0, 0.2, 0.4)]
    logs = (arms, [rng.permutation(arm) for arm in reversed(arms)])
    one, other = (
        simulate(Replay([400] * 3, rewards=np.concatenate(log)), Thompson(), HORIZON, 2000, seed)
        for seed, log in enumerate(logs)
    )
    assert reference.ttest_ind(one.regret[:, -1], other.regret[:, -1]).pvalue > 1e-3
