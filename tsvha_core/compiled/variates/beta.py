"""Beta(p, r) draws from constants that are kept between steps: G/(G + H) for two gamma variates."""

import math

import numpy as np

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import advance, beta, beta_by_odds, bits, exponential
from tsvha_core.compiled.variates.gamma import finish, is_quick, point, root_of, row_of

_SHAPE_FIELDS = [
    *((name, np.float64) for name in ("p", "r", "p_root", "r_root")),
    *((name, np.uint16) for name in ("p_row", "r_row")),
    ("is_regular", np.bool_),  # Both shapes are 1 or more, and it is not uniform.
]


def shape_records(count: int | tuple[int, int], *more_fields: str) -> np.ndarray:
    """Records for `set_shape`, with more floats for the caller."""
    # With its own fields first, Numba does not take one kind of record for another.
    fields = [(name, np.float64) for name in more_fields]
    return np.zeros(count, np.dtype([*fields, *_SHAPE_FIELDS], align=True))


@inline
def set_shape(shape: Record, p: float, r: float) -> None:
    """Below 1, p is raised by one here, and `draw_any` makes up for it."""
    shape.p, shape.r, shape.is_regular = p, r, (min(p, r) >= 1) & (p + r > 2)
    shape.p_root, shape.p_row = root_of(p + (p < 1)), row_of(p + (p < 1))
    shape.r_root, shape.r_row = root_of(r), row_of(r)


@inline
def gamma_share(shape: Record, y: float, z: float, factor: float = 1.0) -> float:
    """G/(G + H) for the gamma variates of two accepted points, with G times `factor`."""
    v, w = shape.p_root + y, shape.r_root + z
    first = (factor * shape.r_root * v) * (v * v)
    return first / (first + (shape.p_root * w) * (w * w))


@kernel
def finish_pair(
    shape: Record, one: np.uint64, other: np.uint64, factor: float, rng: Generator
) -> float:
    """For two words of which one is not accepted quickly."""
    y = finish(shape.p_root, shape.p_row, one, rng)
    return gamma_share(shape, y, finish(shape.r_root, shape.r_row, other, rng), factor)


@inline
def _draw_share(shape: Record, factor: float, rng: Generator) -> float:
    one, other = bits(rng), bits(rng)
    if is_quick(shape.p_row, one) and is_quick(shape.r_row, other):
        return gamma_share(shape, point(one), point(other), factor)
    return finish_pair(shape, one, other, factor, rng)


@kernel
def draw_irregular(shape: Record, rng: Generator) -> float:
    return beta(rng, shape.p, shape.r)


@inline
def draw_any(shape: Record, rng: Generator) -> float:
    """Quick for a tilted law too, whose p is often below 1."""
    if shape.r < 1:
        return beta_by_odds(rng, shape.p, shape.r)
    if shape.r == 1:
        return math.exp(-exponential(rng) / shape.p)
    return _draw_share(shape, math.exp(-exponential(rng) / shape.p) if shape.p < 1 else 1.0, rng)


@inline
def draw_sum(shape: Record, count: int, rng: Generator) -> float:
    total = -0.0
    if shape.is_regular:
        for _ in range(count):
            total += _draw_share(shape, 1.0, rng)
    else:
        for _ in range(count):
            total += draw_irregular(shape, rng)
    return total


@inline
def draw_weighted(shape: Record, weights: np.ndarray, rng: Generator) -> float:
    """A weighted sum of samples, for shapes of 1 or more."""
    s0, s1, s2, s3 = rng.s0, rng.s1, rng.s2, rng.s3  # They stay in registers.
    value = -0.0
    for n in range(len(weights)):
        one, s0, s1, s2, s3 = advance(s0, s1, s2, s3)
        other, s0, s1, s2, s3 = advance(s0, s1, s2, s3)
        if is_quick(shape.p_row, one) and is_quick(shape.r_row, other):
            x = gamma_share(shape, point(one), point(other))
        else:
            rng.s0, rng.s1, rng.s2, rng.s3 = s0, s1, s2, s3
            x = finish_pair(shape, one, other, 1.0, rng)
            s0, s1, s2, s3 = rng.s0, rng.s1, rng.s2, rng.s3
        value += weights[n] * x
    rng.s0, rng.s1, rng.s2, rng.s3 = s0, s1, s2, s3
    return value
