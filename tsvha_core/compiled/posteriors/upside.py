"""The optimistic Gittins index, from an arm's *upside* above x, L(x) = E[(θ − x)⁺].

With n = t − 1, the rule x = m + (1 − 1/t)·E[(x − θ)⁺] is the same as x − m = n·L(x).
Newton's method solves its logarithm, which is nearly linear at both ends.
"""

import math
from typing import Any, NamedTuple

from tsvha_core.compiled.posteriors.tails import beta_fraction
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.variates.normal_quantile import MOST_NEWTON_STEPS

# Newton's error is about the square of its last step.
_LAST_STEP = 1e-7


@inline
def _rough_deviations(n: float) -> float:
    """Near to `normal_deviations`. Only speed depends on it."""
    level = math.log1p(n)
    return level * math.sqrt(2 / (level + 9.5))


@kernel
def normal_deviations(n: float) -> float:
    """How many deviations above its mean the index of any normal posterior lies."""
    z = _rough_deviations(n)
    for _ in range(MOST_NEWTON_STEPS if n > 0 else 0):
        tail = math.erfc(z / math.sqrt(2)) / 2
        upside = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * tail
        step = math.log(n * upside / z) / (1 + z * tail / upside)
        z *= math.exp(step)
        if abs(step) < _LAST_STEP:
            break
    return z


@kernel
def _beta_upside(a: float, b: float, gap: float, room: float) -> tuple[float, float]:
    """ln L(x), and P(θ > x)/L(x), at the x that is `gap` above the mean and `room` below 1."""
    x = a / (a + b) + gap
    logs = (math.log(x), math.log1p(-x)) if x < room else (math.log1p(-room), math.log(room))
    log_front = a * logs[0] + b * logs[1] + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    # Both are in units of the front, xᵃ(1 − x)ᵇ/B(a, b), and neither loses digits near an end.
    if x * (a + b + 3) > a + 1:
        next_tail = room * (a + b) / (b * (b + 1)) * beta_fraction(b + 1, a, room)
        tail, upside = next_tail + 1 / b, room / b - gap * next_tail
    else:
        tail = math.exp(-log_front) - beta_fraction(a, b, x) / a
        upside = 1 / (a + b) - gap * tail
    return log_front + math.log(upside), tail / upside


class BetaPatience(NamedTuple):
    """A `Surprise`: the n at which the index of Beta(a + wins, b + losses) reaches x.

    It is convex for all shapes, as pruning needs. docs/internals/baselines.md has the proof.
    """

    a: float
    b: float

    @inline
    def level(self, posterior: Any, t: int) -> float:
        return t - 1.0

    @inline
    def at(self, wins: float, losses: float, x: float) -> tuple[float, float]:
        a, b = self.a + wins, self.b + losses
        gap = x - a / (a + b)
        if gap <= 0 or x >= 1:
            return (math.inf if x >= 1 else 0.0), 0.0
        log_upside, hazard = _beta_upside(a, b, gap, 1 - x)
        n = gap * math.exp(-log_upside)
        return n, n * (1 / gap + hazard)

    @kernel
    def bound(self, wins: float, losses: float, level: float) -> tuple[float, float]:
        a, b = self.a + wins, self.b + losses
        mean, above = a / (a + b), b / (a + b)
        if level == 0:
            return mean, above  # No upside is larger.
        # The unknown is the ratio of x − m to 1 − x, which is at most n.
        z = _rough_deviations(level)
        odds, slope = min(math.expm1(z * math.sqrt(mean / b) + z * z / (4 * b)), level), 0.0
        for _ in range(MOST_NEWTON_STEPS):
            gap, room = above * odds / (1 + odds), above / (1 + odds)
            log_upside, hazard = _beta_upside(a, b, gap, room)
            steepness = 1 + gap * hazard
            step = (math.log(level / gap) + log_upside) * (1 + odds) / steepness
            odds, slope = min(odds * math.exp(step), level), gap / (level * steepness)
            if abs(step) < _LAST_STEP:
                break
        return mean + above * odds / (1 + odds), slope
