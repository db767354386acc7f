"""Beta(p, r) draws from constants that are kept between steps.

A draw is G/(G + H) for two gamma variates (Marsaglia and Tsang, 2000), accepted as a pair.
"""

import math

import numpy as np

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import beta_by_odds, exponential, normal, uniform

_SHAPE_FIELDS = ("p", "r", "p_centre", "p_scale", "r_centre", "r_scale")
# An envelope works with distances from 1, which cannot resolve a level nearer to an end.
FINEST = 1e-11


def shape_records(count: int | tuple[int, int], *more_fields: str) -> np.ndarray:
    # With its own fields first, Numba does not take one kind of record for another.
    fields = [(name, np.float64) for name in (*more_fields, *_SHAPE_FIELDS)]
    return np.zeros(count, np.dtype(fields, align=True))


@inline
def set_shape(shape: Record, p: float, r: float) -> None:
    """Below 1, p is raised by one here, and `draw_any` makes up for it."""
    shape.p, shape.r = p, r
    shape.p_centre, shape.r_centre = (p if p >= 1 else p + 1) - 1 / 3, r - 1 / 3
    shape.p_scale = 1 / math.sqrt(9 * shape.p_centre)
    shape.r_scale = 1 / math.sqrt(9 * shape.r_centre)


@inline
def _log_acceptance(z: float, root: float, centre: float) -> float:
    cube = root * root * root
    return z * z / 2 + centre * (1 - cube + math.log(cube))


@inline
def draw_gamma(centre: float, scale: float, rng: Generator) -> float:
    while True:
        z, u = normal(rng), uniform(rng)
        w = scale * z
        # The log acceptance is at least −(zw)²/(12·min(1, 1 + w)), so logarithms are rare.
        if 12 * u * min(1.0, 1 + w) > (z * w) * (z * w) or (
            w > -1 and math.log1p(-u) < _log_acceptance(z, 1 + w, centre)
        ):
            return (centre * (1 + w)) * ((1 + w) * (1 + w))


@inline
def _gamma_pair(shape: Record, rng: Generator) -> tuple[float, float]:
    while True:
        y, z, u = normal(rng), normal(rng), uniform(rng)
        v, w = shape.p_scale * y, shape.r_scale * z
        lower = min(1.0, 1 + min(v, w))
        if 12 * u * lower > (y * v) * (y * v) + (z * w) * (z * w) or (
            lower > 0
            and math.log1p(-u)
            < _log_acceptance(y, 1 + v, shape.p_centre) + _log_acceptance(z, 1 + w, shape.r_centre)
        ):
            v, w = 1 + v, 1 + w
            return (shape.p_centre * v) * (v * v), (shape.r_centre * w) * (w * w)


@inline
def draw_beta(shape: Record, rng: Generator) -> float:
    if min(shape.p, shape.r) < 1:
        return beta_by_odds(rng, shape.p, shape.r)
    if shape.p + shape.r == 2:
        return uniform(rng)
    first, second = _gamma_pair(shape, rng)
    return first / (first + second)


@inline
def draw_any(shape: Record, rng: Generator) -> float:
    """As `draw_beta`, but quicker for a tilted law, whose p is often below 1."""
    if shape.r < 1:
        return beta_by_odds(rng, shape.p, shape.r)
    if shape.r == 1:
        return math.exp(-exponential(rng) / shape.p)
    first, second = _gamma_pair(shape, rng)
    if shape.p < 1:
        first *= math.exp(-exponential(rng) / shape.p)
    return first / (first + second)


@kernel
def draw_sum(shape: Record, count: int, rng: Generator) -> float:
    total = 0.0
    for _ in range(count):
        total += draw_beta(shape, rng)
    return total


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
