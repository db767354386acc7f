"""The normal law in 2¹⁶ equally likely cells, from the largest z down."""

import functools
import math

import numpy as np
from numpy import int32, int64, uint64

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import bits
from tsvha_core.compiled.variates.normal_quantile import solve_tail

_CELLS = 2**16
# Beyond any z that a chance of 53 bits gives.
_FARTHEST = 9.0
# Newton's method squares the error, so after a step this small it is at the last bit.
_LAST_STEP = 1e-8
# No z is larger if its cell's first byte is 255.
LAST_BYTE_CEILING = -2.625


@functools.cache
def cell_ceilings() -> np.ndarray:
    """Each cell's largest z, and after them the last one's least."""
    from scipy.special import ndtri

    return -ndtri(np.arange(_CELLS + 1) / _CELLS).clip(-_FARTHEST, _FARTHEST)


@inline
def byte_limit(z: float) -> int32:
    """A first byte from which on no cell reaches z, or else 255.

    It is a quartic just above 256 times the chance beyond z. Unlike a table, that is vectorised.
    """
    root = max(0.0, 3.55 - z)
    return int32(min(255.0, 1.5 + 0.951 * (root * root) * (root * root)))


@inline
def draw_in_cell(ceilings: np.ndarray, cell: int, rng: Generator) -> float:
    """Draw the chance above z. Then solve for z, in the nearer tail."""
    chance = int64(uint64(cell) << uint64(37) | bits(rng) >> uint64(27) | uint64(1)) * 2.0**-53
    z = solve_tail(math.log(min(chance, 1 - chance)), abs(ceilings[cell]), _LAST_STEP)
    return math.copysign(z, 0.5 - chance)
