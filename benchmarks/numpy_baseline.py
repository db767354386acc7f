"""The same simulations in plain NumPy, as fast as we can make them.

Runs are batched so that Python's overhead vanishes, in arrays that are reused and fit the cache.
The generator is NumPy's fastest. Nothing but the final regret is recorded, and ties are not broken.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

import tsvha_core as core

# Samples in a batch: runs × arms.
BATCH = 20_000


class _Batch:
    def __init__(self, means: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> None:
        self.means, self.weights, self.rng = means.ravel(), weights, rng
        self.out, self.first, self.second = (np.empty(means.size) for _ in range(3))
        self.start()

    def start(self) -> None:
        raise NotImplementedError

    def one_agent(self, out: np.ndarray) -> None:
        raise NotImplementedError

    def update(self, played: np.ndarray) -> None:
        raise NotImplementedError

    def sample(self) -> np.ndarray:
        self.one_agent(self.out)
        if len(self.weights) > 1:
            self.out *= self.weights[0]
            for weight in self.weights[1:]:
                self.one_agent(self.first)
                blas.daxpy(self.first, self.out, a=weight)
        return self.out


class _Bernoulli(_Batch):
    def start(self) -> None:
        self.a, self.b = np.ones(self.means.size), np.ones(self.means.size)

    def one_agent(self, out: np.ndarray) -> None:
        # As fast as `Generator.beta`, and faster where both shapes are 1.
        self.rng.standard_gamma(self.a, out=out)
        self.rng.standard_gamma(self.b, out=self.second)
        self.second += out
        out /= self.second

    def update(self, played: np.ndarray) -> None:
        success = self.rng.random(len(played)) < self.means[played]
        self.a[played] += success
        self.b[played] += ~success


class _Deterministic(_Batch):
    def start(self) -> None:
        self.low, self.width = np.zeros(self.means.size), np.ones(self.means.size)

    def one_agent(self, out: np.ndarray) -> None:
        self.rng.random(out=out)
        out *= self.width
        out += self.low

    def update(self, played: np.ndarray) -> None:
        self.low[played], self.width[played] = self.means[played], 0.0


class _Gaussian(_Batch):
    """One normal for each arm, whatever the number of agents."""

    def start(self) -> None:
        self.norm = math.hypot(*self.weights)
        self.centre, self.count = np.zeros(self.means.size), np.ones(self.means.size)
        self.spread = np.full(self.means.size, self.norm)

    def sample(self) -> np.ndarray:
        self.rng.standard_normal(out=self.out)
        self.out *= self.spread
        self.out += self.centre
        return self.out

    def update(self, played: np.ndarray) -> None:
        rewards = self.means[played] + self.rng.standard_normal(len(played))
        count = self.count[played] = self.count[played] + 1
        self.centre[played] += (rewards - self.centre[played]) / count
        self.spread[played] = self.norm / np.sqrt(count)


_BATCHES = {
    core.Bernoulli: _Bernoulli,
    core.Deterministic: _Deterministic,
    core.Gaussian: _Gaussian,
}


def _linear_run(env: Any, norm: float, horizon: int, rng: np.random.Generator) -> float:
    """A Cholesky factorisation at each step, straight from LAPACK, which beats batching them."""
    features = rng.standard_normal((env.arms, env.dim))
    features /= np.linalg.norm(features, axis=1, keepdims=True)
    means = features @ rng.standard_normal(env.dim)
    precision, evidence, regret = np.eye(env.dim, order="F"), np.zeros(env.dim), 0.0
    for _ in range(horizon):
        factor, _ = lapack.dpotrf(precision, lower=1, clean=0)
        whitened = blas.dtrsv(factor, evidence, lower=1) + norm * rng.standard_normal(env.dim)
        arm = (features @ blas.dtrsv(factor, whitened, lower=1, trans=1)).argmax()
        blas.dsyr(0.5, features[arm], a=precision, lower=1, overwrite_a=1)
        evidence += features[arm] * (means[arm] + math.sqrt(2) * rng.standard_normal()) / 2
        regret += means.max() - means[arm]
    return regret


def final_regret(env: Any, policy: Any, horizon: int, runs: int, seed: int = 0) -> np.ndarray:
    """For TS, linear combiners and STS, under the paper's priors."""
    rng = np.random.Generator(np.random.SFC64(seed))
    has_helpers = isinstance(policy, core.VirtualAgents)
    weights = policy.combiner.weights(policy.agents) if has_helpers else np.ones(1)
    if isinstance(env, core.LinearGaussian):
        return np.array([_linear_run(env, math.hypot(*weights), horizon, rng) for _ in range(runs)])

    means = np.array([env.arm_means(seed, run) for run in range(runs)])
    batch = _BATCHES[type(env)](means, weights, rng)
    offsets, earned = np.arange(runs) * env.arms, np.zeros(runs)
    seniority = np.zeros(means.shape, np.int32)  # 0 until played, and highest for the earliest
    for step in range(horizon):
        samples = batch.sample().reshape(means.shape)
        played = offsets + samples.argmax(axis=1)
        if isinstance(policy, core.Satisficing):
            enough = samples >= (batch.out[played] - policy.epsilon)[:, None]
            ranks = seniority * enough
            senior = offsets + ranks.argmax(axis=1)
            played = np.where(ranks.flat[senior] > 0, senior, played)
            seniority.flat[played] = np.maximum(seniority.flat[played], horizon - step)
        batch.update(played)
        earned += batch.means[played]
    return horizon * means.max(axis=1) - earned
