"""Chernoff's tilt, exp(λ·(anchor − y)), for the mean of many Beta samples.

The conjugate tilt bounds nothing between y's geometric and arithmetic means. For a
little-played arm that is a wide gap, in which C3 would draw thousands of samples at every step.
This tilt is tight there. Its mass is Kummer's series, and its samples are conjugate ones, thinned.
"""

import math

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.variates.beta import draw_any

# The series is about e^λ, which must stay finite.
STEEPEST = 600.0


@inline
def matching_strength(p: float, r: float, anchor: float) -> float:
    """The s = λ·anchor at which Beta(p − s, r) has its mean at the anchor."""
    return p - r * anchor / (1 - anchor)


@kernel
def exponential_log_mass(p: float, r: float, slope: float, anchor: float) -> float:
    """ln E[exp(λ·(anchor − y))], through E[exp(λ·(1 − y))] = ₁F₁(r; p + r; λ)."""
    term, tail, k = 1.0, 0.0, 0
    # The ratio of terms only falls, so once they are this small the rest cannot show.
    while term > 1e-18 * tail:
        term *= slope * (r + k) / ((p + r + k) * (k + 1))
        tail += term
        k += 1
    return math.log1p(tail) - slope * (1 - anchor)


@kernel
def propose_exponential_mean(tilt: Record, count: int, rng: Generator) -> float:
    """A mean below the anchor, or infinity if the proposal is rejected."""
    total, drawn, scale = 0.0, 0, 1 / tilt.anchor
    while drawn < count:
        u = draw_any(tilt, rng) * scale
        if exponential(rng) >= tilt.strength * (u - 1 - math.log(u)):
            total += u
            drawn += 1
    if total < count and exponential(rng) >= tilt.strength * (count - total):
        return tilt.anchor * total / count
    return math.inf
