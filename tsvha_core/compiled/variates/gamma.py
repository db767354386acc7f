"""Gamma variates from one random word each, by a ziggurat for their cube root.

Gamma(d + 1/3) is d·(1 + y/s)³ with s = 3√d, where y's density lies just under the normal's
(Marsaglia and Tsang, 2000). So a point in the normal's ziggurat is kept if it is under y's density
too. The log of the two densities' ratio is −y⁴/3·∫u³/(s² + s·y·u) du over [0, 1], which rises with
s. So each layer has a *quick-accept region*, which is under the density of every shape from a given
one up. A table has a row of these regions for each of a few ranges of shapes.
"""

import math
from typing import Any

import numpy as np
from numpy import float32, int32, int64, uint32, uint64

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import bits, normal_beyond, normal_ziggurat, uniform

# More layers than the literal sampler's normal has, since the full test of a point is dear.
_LAYERS, EDGE = 1024, 4.038849846109505
_WIDTHS, _FLOORS = normal_ziggurat(EDGE, _LAYERS)
# A word's low bits name a layer and a sign, and its top 53 bits a place along that layer.
_HALVES = 2 * _LAYERS
_STEPS = np.concatenate([_WIDTHS[:-1], -_WIDTHS[:-1]]) * 2.0**-53
# The least shape of each range.
_RANGES = np.array([1, 2, 3, 5, 8, 16, 64, 512])


def _log_density(s: Any, w: Any) -> Any:
    """Of y = s·w, for w > −1."""
    return s * s / 3 * ((np.log1p(w) - w) - w * w * (1 + w / 3))


def _quick_limits() -> np.ndarray:
    """For each range, sign and layer: the top 16 bits below which a word is accepted quickly."""
    s, ceilings = 3 * np.sqrt(_RANGES[:, None] - 1 / 3), np.tile(np.log(_FLOORS[1:]), 2)
    limits = np.zeros((len(_RANGES), _HALVES))
    for bit in range(15, -1, -1):
        w = (limits + 2**bit) * 2**48 / 2**11 * _STEPS / s
        limits += 2**bit * (_log_density(s, np.maximum(w, 1e-9 - 1)) > ceilings + 1e-9)
    return limits.astype(np.uint16).ravel()


_compiled_log_density = inline(_log_density)
_QUICK_LIMITS = _quick_limits()
# Both in one word, for single precision: a region's limit above, and a step of 31 bits below.
_ROUGH_STEPS = np.tile((_STEPS * 2.0**22).astype(float32).view(uint32), len(_RANGES))
_ROUGH = _QUICK_LIMITS.astype(uint64) << uint64(47) | _ROUGH_STEPS
_ROWS = _HALVES * (np.searchsorted(_RANGES, np.arange(_RANGES[-1] + 1), "right") - 1).clip(0)


@inline
def root_of(shape: float) -> float:
    """s, for a shape of 1 or more."""
    return math.sqrt(9 * shape - 3)


@inline
def row_of(shape: float) -> int:
    """Where this shape's row of quick-accept limits starts."""
    return _ROWS[np.uint32(min(shape, len(_ROWS) - 1.0))]


@inline
def point(word: uint64) -> float:
    """The y that this word proposes."""
    return float(int64(word >> uint64(11))) * _STEPS[word % uint64(_HALVES)]


@inline
def is_quick(row: int, word: uint64) -> bool:
    return word >> uint64(48) < _QUICK_LIMITS[uint64(row) + word % uint64(_HALVES)]


@inline
def rough_entry(row: int, word: uint64) -> uint64:
    return _ROUGH[uint64(row) + word % uint64(_HALVES)]


@inline
def rough_point(entry: uint64, word: uint64) -> float32:
    """The point in single precision, or NaN if it is not accepted quickly."""
    place = int32(word >> uint64(33))
    y = float32(place) * uint32(entry).view(float32)
    return y if place < int32(entry >> uint64(32)) else float32(math.nan)


@kernel
def finish(s: float, row: int, word: uint64, rng: Generator) -> float:
    """This word's point if it is under the density, or else the next one that is."""
    while not is_quick(row, word):
        layer, y = int64(word % uint64(_LAYERS)), point(word)
        low, high = _FLOORS[layer] if layer else 0.0, _FLOORS[layer + 1]
        if layer == 0 and abs(y) >= EDGE:
            y = math.copysign(normal_beyond(EDGE, rng), y)
            high = math.exp(-y * y / 2)
        height, w = low + uniform(rng) * (high - low), y / s
        if w > -1 and height < math.exp(_compiled_log_density(s, w)):
            return y
        word = bits(rng)
    return point(word)


@inline
def draw_cube(s: float, row: int, rng: Generator) -> float:
    """9·s times a gamma variate."""
    word = bits(rng)
    root = s + (point(word) if is_quick(row, word) else finish(s, row, word, rng))
    return root * root * root
