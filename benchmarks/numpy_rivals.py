"""The rival policies in batched NumPy, on the arms of `numpy_baseline` and by its conventions.

Each keeps what one reward leaves unchanged, and ties are not broken.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

import tsvha_core as core

_NEWTON_TOLERANCE = 1e-5


class _Runs:
    """Arrays have a row for each arm and a column for each run, so reductions are vectorised."""

    def __init__(self, env: Any, policy: Any, runs: int, rng: np.random.Generator) -> None:
        self.is_gaussian, self.policy, self.rng = isinstance(env, core.Gaussian), policy, rng
        self.means = np.array([env.arm_means(0, run) for run in range(runs)]).T.copy()
        self.pulls, self.sums, self.averages = np.zeros((3, env.arms, runs))
        self.mean = np.full(self.means.shape, 0.0 if self.is_gaussian else 0.5)
        # Beta's two shapes, or the normal's deviation.
        self.a, self.b, self.spread = np.ones((3, env.arms, runs))
        # What a rule keeps of each arm between steps.
        self.kept = np.zeros(self.means.shape)

    def sample(self, gamma: float = 1, at: Any = ...) -> np.ndarray:
        a, b, mean, spread = (x.ravel()[at] for x in (self.a, self.b, self.mean, self.spread))
        if self.is_gaussian:
            samples = self.rng.standard_normal(len(mean))
            samples *= spread if gamma == 1 else spread / math.sqrt(gamma)
            samples += mean
            return samples
        samples = self.rng.standard_gamma(a if gamma == 1 else gamma * a)
        samples /= samples + self.rng.standard_gamma(b if gamma == 1 else gamma * b)
        return samples

    def pull(self, at: np.ndarray) -> None:
        means = self.means.ravel()[at]
        if self.is_gaussian:
            rewards = means + self.rng.standard_normal(len(at))
        else:
            rewards = self.rng.random(len(at)) < means
        pulls = self.pulls.ravel()[at] = self.pulls.ravel()[at] + 1
        sums = self.sums.ravel()[at] = self.sums.ravel()[at] + rewards
        self.learn(at, pulls, sums)

    def learn(self, at: np.ndarray, pulls: np.ndarray, sums: np.ndarray) -> None:
        if self.is_gaussian:
            self.mean.ravel()[at], self.spread.ravel()[at] = sums / (pulls + 1), (pulls + 1) ** -0.5
        else:
            self.a.ravel()[at], self.b.ravel()[at] = 1 + sums, 1 + pulls - sums
            self.mean.ravel()[at] = (1 + sums) / (2 + pulls)

    def scores(self, t: int) -> np.ndarray:
        raise NotImplementedError


class _Reshaped(_Runs):
    def scores(self, t: int) -> np.ndarray:
        return self.sample(self.policy.gamma)


class _Epsilon(_Runs):
    def scores(self, t: int) -> np.ndarray:
        scores, chance = self.mean.ravel().copy(), self.policy.epsilon or 1 / len(self.mean)
        at = np.flatnonzero(self.rng.random(len(scores), dtype=np.float32) < chance)
        scores[at] = self.sample(at=at)
        return scores


class _Luck(_Runs):
    def learn(self, at: np.ndarray, pulls: np.ndarray, sums: np.ndarray) -> None:
        super().learn(at, pulls, sums)
        self.averages.ravel()[at], self.kept.ravel()[at] = sums / pulls, np.sqrt(pulls)

    def scores(self, t: int) -> np.ndarray:
        if t <= len(self.pulls):
            return -self.pulls
        draws = range(self.policy.samples)
        total = sum(self.sample().reshape(self.means.shape).max(axis=0) for _ in draws)
        return self.kept * (self.averages - total / len(draws))


class _Imed(_Runs):
    def learn(self, at: np.ndarray, pulls: np.ndarray, sums: np.ndarray) -> None:
        average = self.averages.ravel()[at] = sums / pulls
        kept = np.log(pulls)
        if not self.is_gaussian:
            losses = self.b.ravel()[at] = pulls - sums
            kept += sums * np.log(average + 1e-300) + losses * np.log(1 - average + 1e-300)
        self.kept.ravel()[at] = kept

    def scores(self, t: int) -> np.ndarray:
        if t <= len(self.pulls):
            return -self.pulls
        top = self.averages.max(axis=0)
        if self.is_gaussian:
            scores = np.square(self.averages - top)
            scores *= self.pulls
            scores *= -0.5
        else:
            scores = self.sums * np.log(top + 1e-300)
            scores += self.b * np.log(1 - top + 1e-300)
        scores -= self.kept
        return scores


class _Gittins(_Runs):
    """Newton's method starts from the last step's indices, and goes on only for those that move."""

    def scores(self, t: int) -> np.ndarray:
        if t == 1:
            self.kept[:] = self.mean
        elif self.is_gaussian:
            return self.mean + self.spread * optimize.brentq(_normal_excess, 0, 9, args=(t,))
        at = np.arange(self.kept.size if t > 1 else 0)
        while len(at):
            a, b, mean, x = (y.ravel()[at] for y in (self.a, self.b, self.mean, self.kept))
            tail = special.betainc(b, a, 1 - x)
            front = np.exp(a * np.log(x) + b * np.log1p(-x) - special.betaln(a, b)) / (a + b)
            moved = self.kept.ravel()[at] = mean + (t - 1) * front / (1 + (t - 1) * tail)
            at = at[np.abs(moved - x) > _NEWTON_TOLERANCE]
        return self.kept


def _normal_excess(z: float, t: int) -> float:
    upside = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2
    return z - (t - 1) * upside


_KINDS: dict[type, type[_Runs]] = {
    core.ReshapedThompson: _Reshaped,
    core.EpsilonThompson: _Epsilon,
    core.ThompsonUCB: _Luck,
    core.IMED: _Imed,
    core.OptimisticGittins: _Gittins,
}


def rival_regret(env: Any, policy: Any, horizon: int, runs: int) -> np.ndarray:
    """Each run's final regret, under the paper's priors."""
    batch = _KINDS[type(policy)](env, policy, runs, np.random.Generator(np.random.SFC64(0)))
    columns = np.arange(runs)
    for t in range(1, horizon + 1):
        scores = batch.scores(t).reshape(env.arms, runs)
        arms = scores[1] > scores[0] if env.arms == 2 else scores.argmax(axis=0)
        batch.pull(arms * runs + columns)
    return horizon * batch.means.max(axis=0) - (batch.means * batch.pulls).sum(axis=0)
