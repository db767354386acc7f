"""What the laws of Beta arms share. Each keeps a slot's two shapes in its array `arms`."""

import math
from typing import Any

from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.variates.beta import set_shape

# An envelope works with distances from 1, which cannot resolve a level nearer to an end.
FINEST = 1e-11


@inline
def load_shapes(law: Any, posterior: Any, arm: int, slot: int) -> None:
    a, b = posterior.shape(arm)
    set_shape(law.arms[slot], a, b)


@inline
def must_draw(a: float, b: float, level: float) -> bool:
    """Whether no envelope serves above this level. If b < 1, samples may even round to 1."""
    near_one = 1 - level < FINEST and (level < 1 or b < 1)
    return level * (a + b) <= a or level < FINEST or near_one


@kernel
def rough_quantile(a: float, b: float, deviations: float) -> float:
    """Of Beta(a, b), taking arcsin √x as normal."""
    turn = deviations / (2 * math.sqrt(a + b))
    sine, cosine = math.sqrt(a), math.sqrt(b)
    sine, cosine = max(sine + turn * cosine, 0.0), max(cosine - turn * sine, 0.0)
    return sine * sine / (sine * sine + cosine * cosine)
