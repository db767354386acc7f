"""The small network that gives each arm an optimism b and a weight w for its sample.

An arm with the posterior mean m, the deviation s and the sample θ scores m + b·s + w·(θ − m). On a
Beta arm, `beta_bonus` stands for b·s.
Saved weights mean what this module makes of them, so a change here needs a new format.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.countdown import steps_left
from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.vectors import argmax, fill

# A hidden unit has a bias, a weight for each of six inputs, and one for each of b and w.
UNITS, PER_UNIT = 6, 9
# Then b and w each have a bias, and a weight for the input `patience`.
SIZE = UNITS * PER_UNIT + 4
_MOST_SKEW, _STEEPEST = 4.0, 50.0


@inline
def beta_skew(a: float, b: float) -> float:
    skew = 2 * (b - a) * math.sqrt((a + b + 1) / (a * b)) / (a + b + 2)
    return min(max(skew, -_MOST_SKEW), _MOST_SKEW)


@inline
def beta_bonus(a: float, b: float, z: float) -> float:
    """About how far above its mean a Beta law's quantile lies, if a normal one's is z deviations.

    Unlike z·s it follows the skew and stays below 1, so one z suits both kinds of arms.
    """
    rate = z * math.sqrt(a / ((a + b) * b)) + z * abs(z) / (4 * b)
    return -b / (a + b) * math.expm1(-max(rate, -_STEEPEST))


@inline
def respond(
    weights: np.ndarray, log_arms: float, log_left: float, pulls: float, skew: float, is_beta: bool
) -> tuple[float, float]:
    """b and w. The inputs are scaled to vary by about 1."""
    log_pulls = math.log(pulls + 1.0)
    u = log_left - log_pulls
    # Near the optimistic Gittins index of a normal arm, at e^u steps left for each pull so far.
    patience = max(u, 0.0) * math.sqrt(2 / (abs(u) + 9.5))
    optimism = weights[SIZE - 4] + weights[SIZE - 3] * patience
    weight = weights[SIZE - 2] + weights[SIZE - 1] * patience
    for unit in range(UNITS):
        at = unit * PER_UNIT
        x = weights[at] + weights[at + 1] * is_beta + weights[at + 2] * (0.5 * log_arms - 1)
        x += weights[at + 3] * skew + weights[at + 4] * (0.4 * log_pulls - 1)
        x += weights[at + 5] * (0.4 * u - 1) + weights[at + 6] * (0.7 * patience - 1)
        x /= 1 + abs(x)
        optimism += weights[at + 7] * x
        weight += weights[at + 8] * x
    return optimism, max(weight, 0.0)


_CLOCK = np.dtype([("first", np.int64), ("last", np.int64), ("log_left", np.float64)])


class Responses(NamedTuple):
    """Each arm's b and w, with the counts and the steps left for which they hold."""

    weights: np.ndarray
    horizon: int
    log_arms: float
    clock: np.ndarray
    pulls: np.ndarray
    sums: np.ndarray
    optimism: np.ndarray
    weight: np.ndarray

    @inline
    def see_time(self, t: int) -> None:
        clock, left = self.clock[0], steps_left(self.horizon, t)
        if not clock.first <= left <= clock.last:
            # Four binary digits of it count, so that b and w mostly last until the arm is played.
            step = 1
            while left >= 16 * step:
                step *= 2
            clock.first = left & -step
            clock.last, clock.log_left = clock.first + step - 1, math.log(clock.first)
            fill(self.pulls, -1.0)

    @inline
    def is_stale(self, posterior: Any, arm: int) -> bool:
        return (self.pulls[arm] != posterior.pulls[arm]) | (self.sums[arm] != posterior.sums[arm])

    @inline
    def renew(self, posterior: Any, arm: int, skew: float, is_beta: bool) -> None:
        self.pulls[arm], self.sums[arm] = posterior.pulls[arm], posterior.sums[arm]
        if arm and self.pulls[arm] == self.pulls[arm - 1] and self.sums[arm] == self.sums[arm - 1]:
            self.optimism[arm], self.weight[arm] = self.optimism[arm - 1], self.weight[arm - 1]
        else:
            self.optimism[arm], self.weight[arm] = respond(
                self.weights, self.log_arms, self.clock[0].log_left, self.pulls[arm], skew, is_beta
            )


class LearnedChoice(NamedTuple):
    responses: Responses
    scores: np.ndarray

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> int:
        known, scores, sampling = self.responses, self.scores, 0
        known.see_time(t)
        for arm in range(len(scores)):
            if known.is_stale(posterior, arm):
                known.renew(posterior, arm, 0.0, False)
            sampling += known.weight[arm] > 0
        if sampling:
            posterior.sample(rng, scores)
        for arm in range(len(scores)):
            mean = posterior.mean(arm)
            noise = known.weight[arm] * (scores[arm] - mean)
            scores[arm] = mean + known.optimism[arm] * posterior.deviation(arm) + noise
        return argmax(scores, rng)


class LearnedBetaChoice(NamedTuple):
    """A Beta arm has a skew, and its m and s last as long as its counts. A draw is dear."""

    responses: Responses
    scores: np.ndarray
    unsampled: np.ndarray  # the score, less w·θ

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> int:
        known = self.responses
        known.see_time(t)
        for arm in range(len(self.scores)):
            if known.is_stale(posterior, arm):
                a, b = posterior.shape(arm)
                known.renew(posterior, arm, beta_skew(a, b), True)
                bonus = beta_bonus(a, b, known.optimism[arm])
                self.unsampled[arm] = (1 - known.weight[arm]) * posterior.mean(arm) + bonus
            self.scores[arm] = self.unsampled[arm]
            if known.weight[arm] > 0:
                self.scores[arm] += known.weight[arm] * posterior.draw(arm, rng)
        return argmax(self.scores, rng)


def has_beta_arms(posterior: Any) -> bool:
    """A regression has a `shape` too, so that does not tell."""
    return hasattr(posterior, "rounds_to_ends")


def learned_choice(weights: tuple[float, ...], horizon: int, posterior: Any) -> Chooser:
    fixed = np.array(weights), horizon, math.log(len(posterior.pulls)), np.zeros(1, _CLOCK)
    responses = Responses(*fixed, *(per_arm(posterior) for _ in range(4)))
    if has_beta_arms(posterior):
        return LearnedBetaChoice(responses, per_arm(posterior), per_arm(posterior))
    return LearnedChoice(responses, per_arm(posterior))
