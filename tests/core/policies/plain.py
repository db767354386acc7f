"""The baselines word for word, in NumPy and SciPy. Each array has a row for each run."""

import numpy as np
from scipy import special


class Beliefs:
    """Beta posteriors, or normal ones if `env` has an `sd`."""

    def __init__(self, env, pulls, sums):
        self.pulls, self.sums, self.gaussian = pulls, sums, hasattr(env, "sd")
        if self.gaussian:
            self.sd = np.array(env.sd)
            precision = 1 / env.prior_sd**2 + pulls / self.sd**2
            self.mean = (env.prior_mean / env.prior_sd**2 + sums / self.sd**2) / precision
            self.spread = precision**-0.5
        else:
            self.a, self.b = 1 + sums, 1 + pulls - sums
            self.mean = self.a / (self.a + self.b)

    def sample(self, rng, rows=slice(None)):
        if self.gaussian:
            return rng.normal(self.mean[rows], self.spread[rows])
        return rng.beta(self.a[rows], self.b[rows])

    def quantile(self, order):
        if self.gaussian:
            return self.mean + self.spread * special.ndtri(order)
        return special.betaincinv(self.a, self.b, order)

    def averages(self):
        return self.sums / np.maximum(self.pulls, 1)

    def unplayed_first(self, indices):
        return np.where(self.pulls > 0, indices, np.inf)


def best(values, rng):
    return np.argmax((values == values.max(axis=1, keepdims=True)) * rng.random(values.shape), 1)


def ucb1_index(beliefs, t):
    width = 2 * beliefs.sd if beliefs.gaussian else 1
    bonus = np.sqrt(2 * np.log(max(t - 1, 1)) / np.maximum(beliefs.pulls, 1))
    return beliefs.unplayed_first(beliefs.averages() + width * bonus)


def kl_ucb_index(beliefs, t):
    p, allowed = beliefs.averages(), np.log(max(t - 1, 1)) / np.maximum(beliefs.pulls, 1)
    if beliefs.gaussian:
        return beliefs.unplayed_first(p + beliefs.sd * np.sqrt(2 * allowed))
    low, high = p, np.ones_like(p)
    for _ in range(50):
        q = (low + high) / 2
        inside = special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q) <= allowed
        low, high = np.where(inside, q, low), np.where(inside, high, q)
    return beliefs.unplayed_first(low)


def bayes_ucb_index(beliefs, t):
    return beliefs.quantile(1 - 1 / t)


def greedy(beliefs, t, rng):
    return best(beliefs.unplayed_first(beliefs.averages()), rng)


def epsilon_greedy(beliefs, t, rng):
    runs, arms = beliefs.pulls.shape
    return np.where(rng.random(runs) < 0.1, rng.integers(arms, size=runs), greedy(beliefs, t, rng))


def bayes_ucb(beliefs, t, rng):
    return best(bayes_ucb_index(beliefs, t), rng)


def optimistic_ts(beliefs, t, rng):
    return best(np.maximum(beliefs.sample(rng), beliefs.mean), rng)


def top_two_ts(beliefs, t, rng):
    leader = beliefs.sample(rng).argmax(axis=1)
    chosen = leader.copy()
    rows = np.flatnonzero(rng.random(len(leader)) >= 0.5)
    while len(rows):
        # Many tries at a time, of which each row keeps its first success.
        tries = np.repeat(rows, max(1, 500 // len(rows)))
        winners = beliefs.sample(rng, tries).argmax(axis=1)
        upset = winners != leader[tries]
        done, first = np.unique(tries[upset], return_index=True)
        chosen[done] = winners[upset][first]
        rows = np.setdiff1d(rows, done)
    return chosen


def play(rule, env, horizon, runs, seed=0):
    """Each run's pulls of each arm."""
    rng, means, rows = np.random.default_rng(seed), np.array(env.means), np.arange(runs)
    pulls, sums = np.zeros((2, runs, env.arms))
    for t in range(1, horizon + 1):
        beliefs = Beliefs(env, pulls, sums)
        arm = rule(beliefs, t, rng)
        if beliefs.gaussian:
            sums[rows, arm] += rng.normal(means[arm], beliefs.sd[arm])
        else:
            sums[rows, arm] += rng.random(runs) < means[arm]
        pulls[rows, arm] += 1
    return pulls
