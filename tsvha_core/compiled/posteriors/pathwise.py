"""The linear bandit's posterior on the arms' means, sampled by correcting prior samples.

Let f be a prior sample of the means, and let played arm s have n pulls with noise variance σ². Then
f − Σₛ (n/σ²)·(fₛ + noiseₛ)·Cov[s], with noiseₛ ~ N(0, σ²/n), has the posterior's covariance Cov
(Matheron's rule). Prior samples are drawn ahead in one matrix product, and only the played arms'
rows of Cov are kept.
"""

import math
from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.posteriors.regression import NOISE_VARIANCE
from tsvha_core.compiled.posteriors.tally import clear_tally, estimate, new_tally, tally
from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import allocating, inline, kernel
from tsvha_core.compiled.runtime.random import normal
from tsvha_core.compiled.runtime.vectors import add_scaled, copy, dot, fill_normal

_DRAWN_AHEAD = 64
_COUNTS = np.dtype([("played", np.int64), ("unused", np.int64)], align=True)


@allocating
def _multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    np.dot(left, right, out)


class PathwisePosterior(NamedTuple):
    pulls: np.ndarray
    sums: np.ndarray
    estimates: np.ndarray
    debut: np.ndarray
    features: np.ndarray
    played: np.ndarray  # the arms that have been played, in order of debut
    covariances: np.ndarray  # for each of them, its posterior covariance with every arm
    thetas: np.ndarray  # from the prior, drawn ahead
    prior_samples: np.ndarray  # the arms' means under each
    scratch: np.ndarray
    counts: np.ndarray

    is_normal = True  # type: ignore[misc]
    mean = estimate  # type: ignore[misc]

    @kernel
    def reset(self) -> None:
        clear_tally(self, 0.0)
        self.counts[0].played = self.counts[0].unused = 0

    @kernel
    def update(self, arm: int, reward: float, t: int) -> None:
        """The Kalman update, on the rows that are kept."""
        if self.pulls[arm] == 0:
            self._add_row(arm)
        tally(self, arm, reward, t)
        gain = self.scratch
        for row in range(self.counts[0].played):
            if self.played[row] == arm:
                copy(self.covariances[row], gain)
        variance = gain[arm] + NOISE_VARIANCE
        add_scaled(self.estimates, (reward - self.estimates[arm]) / variance, gain)
        for row in range(self.counts[0].played):
            add_scaled(self.covariances[row], -self.covariances[row, arm] / variance, gain)

    @kernel
    def sample(self, rng: Generator, out: np.ndarray) -> None:
        prior = self.prior_samples[self._next_unused(rng)]
        copy(self.estimates, out)
        add_scaled(out, 1.0, prior)
        for row in range(self.counts[0].played):
            precision = self._precision(row)
            evidence = precision * prior[self.played[row]] + math.sqrt(precision) * normal(rng)
            add_scaled(out, -evidence, self.covariances[row])

    @inline
    def _precision(self, row: int) -> float:
        """Of the average reward of this row's arm."""
        return self.pulls[self.played[row]] / NOISE_VARIANCE

    @inline
    def _next_unused(self, rng: Generator) -> int:
        counts = self.counts[0]
        if counts.unused == 0:
            counts.unused = len(self.thetas)
            for i in range(counts.unused):
                fill_normal(rng, self.thetas[i])
            _multiply(self.thetas, self.features.T, self.prior_samples)
        counts.unused -= 1
        return counts.unused

    @kernel
    def _add_row(self, arm: int) -> None:
        """Cov[a] = Prior[a] − Σₛ (n/σ²)·Prior[a, s]·Cov[s]"""
        prior, last = self.scratch, self.counts[0].played
        for other in range(len(prior)):
            prior[other] = dot(self.features[arm], self.features[other])
        copy(prior, self.covariances[last])
        for row in range(last):
            weight = self._precision(row) * prior[self.played[row]]
            add_scaled(self.covariances[last], -weight, self.covariances[row])
        self.played[last] = arm
        self.counts[0].played += 1


def pathwise_posterior(features: np.ndarray, horizon: int) -> PathwisePosterior:
    """For up to `horizon` rewards. It shares `features`, which a new instance refills."""
    arms, dim = features.shape
    rows, ahead = min(arms, horizon), min(_DRAWN_AHEAD, horizon)
    floats = map(np.zeros, ((rows, arms), (ahead, dim), (ahead, arms), arms))
    state = (features, np.zeros(rows, np.int64), *floats, np.zeros(1, _COUNTS))
    return PathwisePosterior._make((*new_tally(arms), *state))
