"""Upper confidence bounds that have no closed form.

Each is the point at which an arm's `Surprise` reaches a level, such as ln t. For rewards in [0, 1]
a mean x is written u = −ln(1 − x). Both surprises are convex in u and grow without a boundary, so
Newton's method needs no bracket. A Beta tail whose first shape is below 1 is concave instead.
"""

import math
from typing import Any, NamedTuple

from tsvha_core.compiled.posteriors.tally import evidence
from tsvha_core.compiled.protocols import CERTAIN, Surprise
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.variates.normal_quantile import MOST_NEWTON_STEPS, solve_tail

# Newton's error is about the square of its last step.
_LAST_STEP = 1e-7
# At a level of 0, Newton's method would have no slope to follow.
_LEAST_EVIDENCE = 1.01
_LEAST_LOG = -600.0


@inline
def _first_guess(a: float, b: float, level: float) -> float:
    return math.log1p(a / b) + math.sqrt(2 * level * a / (b * (a + b))) + level / (2 * b)


@kernel
def _newton(
    surprise: Surprise, wins: float, losses: float, level: float, u: float
) -> tuple[float, float]:
    slope = 1.0
    for _ in range(MOST_NEWTON_STEPS):
        value, slope = surprise.at(wins, losses, u)
        moved = u - (value - level) / slope
        u = moved if moved > 0 else u / 16
        if abs(value - level) < _LAST_STEP * level:
            break
    return u, 1 / slope


class Divergence(NamedTuple):
    """KL-UCB's: pulls·KL(average, x) between Bernoulli laws, and 0 below the average."""

    @inline
    def level(self, posterior: Any, t: int) -> float:
        return math.log(max(evidence(posterior, t), _LEAST_EVIDENCE))

    @kernel
    def at(self, wins: float, losses: float, u: float) -> tuple[float, float]:
        x, pulls = -math.expm1(-u), wins + losses
        if x * pulls <= wins:
            return 0.0, 0.0
        of_wins = wins * math.log(wins / (pulls * x)) if wins > 0 else 0.0
        return of_wins + losses * (math.log(losses / pulls) + u), pulls - wins / x

    @inline
    def bound(self, wins: float, losses: float, level: float) -> tuple[float, float]:
        if losses == 0:  # Then x = 1, and u would be infinite.
            return (CERTAIN if wins > 0 else math.inf), 0.0
        return _newton(self, wins, losses, level, _first_guess(wins, losses, level))


@kernel
def beta_fraction(a: float, b: float, x: float) -> float:
    """The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method."""
    c, d = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    value, change, m = d, 0.0, 0
    while abs(change - 1) > 1e-13:
        m += 1
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        c, d = 1 + even / c, 1 / (1 + even * d)
        value *= c * d
        c, d = 1 + odd / c, 1 / (1 + odd * d)
        change = c * d
        value *= change
    return value


class BetaTail(NamedTuple):
    """Bayes-UCB's: −ln P(θ > x), for θ ~ Beta(a + wins, b + losses)."""

    a: float
    b: float

    @inline
    def level(self, posterior: Any, t: int) -> float:
        return math.log(max(t, 2))

    @kernel
    def at(self, wins: float, losses: float, u: float) -> tuple[float, float]:
        a, b, x = self.a + wins, self.b + losses, -math.expm1(-u)
        log_front = a * math.log(x) - b * u + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
        if x * (a + b + 2) > a + 1:
            ratio = beta_fraction(b, a, math.exp(-u)) / b
            return -log_front - math.log(ratio), 1 / (x * ratio)
        front = math.exp(log_front)
        tail = 1 - front * beta_fraction(a, b, x) / a
        return -math.log(tail), front / (x * tail)

    @inline
    def bound(self, wins: float, losses: float, level: float) -> tuple[float, float]:
        a, b = self.a + wins, self.b + losses
        if a >= 1:
            return _newton(self, wins, losses, level, _first_guess(a, b, level))
        # Near 0, P(θ < x) is xᵃ/(a·B(a, b)). Where u would underflow, ln u stands in for it.
        scale = math.lgamma(a + 1) + math.lgamma(b) - math.lgamma(a + b)
        log_u = (math.log1p(-math.exp(-level)) + scale) / a
        if log_u < _LEAST_LOG:
            return log_u, 0.0
        return _newton(self, wins, losses, level, math.exp(min(log_u, 0.0)))


@kernel
def normal_quantile(t: int) -> float:
    """The z that a standard normal exceeds with probability 1/t, for t ≥ 2."""
    level = math.log(t)
    guess = math.sqrt(max(0.0, 2 * level - math.log(4 * math.pi * level)))
    return solve_tail(-level, guess, _LAST_STEP)
