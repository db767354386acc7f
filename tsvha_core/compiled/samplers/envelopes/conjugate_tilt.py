"""The conjugate tilt, which bounds the chance that a sum of Beta samples is small.

Multiplying Beta(p, r)'s density by (anchor/y)^s gives a multiple of Beta(p − s, r)'s. If N samples
have a mean of at most `anchor`, their product of anchor/y is at least 1 (AM–GM). So there the
tilted density lies above the true one, whatever the *strength* s in (0, p) is.
"""

import math

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.variates.beta import draw_any


@inline
def good_strength(p: float, r: float, anchor: float) -> float:
    """Nearly the s of least mass. It is not positive where no tilt helps."""
    balanced = r * anchor / (1 - anchor)
    return p - (balanced + 0.5 - 0.3 / (1 + 3 * balanced))


@inline
def draw_tilted(tilt: Record, count: int, rng: Generator) -> tuple[float, float, float]:
    """`count` tilted samples: their sum, and their product of y/anchor as factor·exp(logged)."""
    total, factor, logged, scale = 0.0, 1.0, 0.0, 1 / tilt.anchor
    for _ in range(count):
        if not 1e-50 < factor < 1e50:
            factor, logged = 1.0, logged + math.log(factor)
        y = draw_any(tilt, rng)
        total += y
        factor *= y * scale
    return total, factor, logged


@inline
def propose_mean(tilt: Record, count: int, rng: Generator) -> float:
    """A mean below the anchor, or infinity if the proposal is rejected."""
    total, factor, logged = draw_tilted(tilt, count, rng)
    mean = total / count
    if mean < tilt.anchor and exponential(rng) >= -tilt.strength * (logged + math.log(factor)):
        return mean
    return math.inf
