"""The newer rivals word for word, under any traffic. Each array has a row for each run."""

import numpy as np
from scipy import special, stats

from tests.core.policies.plain import Beliefs, best


def beliefs_of(env, pulls, sums):
    beliefs = Beliefs(env, pulls, sums)
    if not beliefs.gaussian and env.prior_mean is not None:
        weight = env.prior_mean * (1 - env.prior_mean) / env.prior_sd**2 - 1
        beliefs.a = env.prior_mean * weight + sums
        beliefs.b = (1 - env.prior_mean) * weight + (pulls - sums)
        beliefs.mean = beliefs.a / (beliefs.a + beliefs.b)
    return beliefs


def _averages(beliefs):
    return beliefs.sums / np.where(beliefs.pulls > 0, beliefs.pulls, 1)


def reshaped_ts(beliefs, t, rng, gamma=2.5):
    if beliefs.gaussian:
        return best(rng.normal(beliefs.mean, beliefs.spread / gamma**0.5), rng)
    return best(rng.beta(gamma * beliefs.a, gamma * beliefs.b), rng)


def epsilon_ts(beliefs, t, rng, epsilon=None):
    coins = rng.random(beliefs.pulls.shape) < (epsilon or 1 / beliefs.pulls.shape[1])
    return best(np.where(coins, beliefs.sample(rng), beliefs.mean), rng)


def ts_ucb(beliefs, t, rng, samples=3):
    target = np.mean([beliefs.sample(rng).max(axis=1, keepdims=True) for _ in range(samples)], 0)
    luck = np.sqrt(beliefs.pulls) * (target - _averages(beliefs))
    return best(beliefs.unplayed_first(-luck / (beliefs.sd if beliefs.gaussian else 1)), rng)


def imed_index(beliefs, t, log=np.log):
    p, played = _averages(beliefs), beliefs.pulls > 0
    top = np.max(p, axis=-1, keepdims=True, where=played, initial=-1e9 * beliefs.gaussian)
    if beliefs.gaussian:
        divergence = (top - p) ** 2 / (2 * beliefs.sd**2)
    else:
        divergence = special.rel_entr(p, top) + special.rel_entr(1 - p, 1 - top)
    pulls = np.where(played, beliefs.pulls, 1)
    return beliefs.unplayed_first(-pulls * divergence - log(pulls))


def imed(beliefs, t, rng, log=np.log):
    return best(imed_index(beliefs, t, log), rng)


def _shortfall(beliefs, x):
    """E[(x − θ)⁺], and its slope."""
    if beliefs.gaussian:
        z = (x - beliefs.mean) / beliefs.spread
        return beliefs.spread * (z * special.ndtr(z) + stats.norm.pdf(z)), special.ndtr(z)
    below = special.betainc(beliefs.a, beliefs.b, x)
    return x * below - beliefs.mean * special.betainc(beliefs.a + 1, beliefs.b, x), below


def gittins_index(beliefs, t):
    """By Newton's method, which from the mean rises to the root."""
    x, discount = beliefs.mean, 1 - 1 / t
    for _ in range(60):
        shortfall, slope = _shortfall(beliefs, x)
        step = (beliefs.mean + discount * shortfall - x) / (1 - discount * slope)
        x = x + step
        if np.all(np.abs(step) <= 1e-7 * np.abs(x - beliefs.mean)):
            break
    return x


def optimistic_gittins(beliefs, t, rng, pace=1):
    return best(gittins_index(beliefs, pace * t), rng)


def play(rule, env, horizon, runs, batch=1, delay=0, half_life=None):
    """Each run's pulls of each arm."""
    rng, phases, rows = np.random.default_rng(0), np.atleast_2d(env.means), np.arange(runs)
    pulls, sums, plays = np.zeros((3, runs, env.arms))
    history, learned = [], 0
    for t in range(1, horizon + 1):
        while learned < batch * ((t - 1) // batch) - delay:
            retention = 2 ** (-1 / half_life) if half_life else 1
            pulls, sums, (arm, reward) = pulls * retention, sums * retention, history[learned]
            pulls[rows, arm] += 1
            sums[rows, arm] += reward
            learned += 1
        beliefs = beliefs_of(env, pulls, sums)
        arm = rule(beliefs, learned + 1, rng)
        mean = phases[(t - 1) * len(phases) // horizon][arm]
        reward = rng.normal(mean, beliefs.sd[arm]) if beliefs.gaussian else rng.random(runs) < mean
        history.append((arm, reward))
        plays[rows, arm] += 1
    return plays
