"""The normal law's quantiles, inside kernels."""

import math

from tsvha_core.compiled.runtime.jit import inline

MOST_NEWTON_STEPS = 100


@inline
def solve_tail(log_chance: float, z: float, last_step: float) -> float:
    """The z ≥ 0 with this chance above it, by Newton's method from a guess."""
    for _ in range(MOST_NEWTON_STEPS):
        tail = math.erfc(z / math.sqrt(2)) / 2
        step = (math.log(tail) - log_chance) * tail * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
        z += step
        if abs(step) < last_step:
            break
    return z
