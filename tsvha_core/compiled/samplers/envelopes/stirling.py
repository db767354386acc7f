"""Logarithms of gamma-function ratios that stay precise at counts in the billions."""

import math

import numpy as np

from tsvha_core.compiled.runtime.jit import inline, kernel

# From here on, five terms of Stirling's series are exact to double precision.
_SERIES_FROM = 16
# log is quicker than log1p, and below this count loses less than 1e-12.
_PLAIN_LOG_BELOW = 4096


def _exact_error(n: float) -> float:
    return math.lgamma(n) - (n - 0.5) * math.log(n) + n - math.log(2 * math.pi) / 2


_ERRORS = np.array([0.0, *map(_exact_error, range(1, _SERIES_FROM))])
_fractional_error = kernel(_exact_error)


@inline
def _series(x: float) -> float:
    inverse = 1 / x
    u = inverse * inverse
    return inverse * (1 / 12 - u * (1 / 360 - u * (1 / 1260 - u * (1 / 1680 - u * (1 / 1188)))))


@inline
def _error(n: float) -> float:
    """ln Γ(n) less Stirling's formula."""
    if n >= _SERIES_FROM:
        return _series(n)
    return _ERRORS[np.uint32(n)] if n == np.uint32(n) else _fractional_error(n)


@inline
def _shift(x: float, s: float) -> float:
    """ln Γ(x − s) + s·(ln x − 1), less Stirling's formula for ln Γ(x)."""
    log_ratio = math.log((x - s) / x) if x < _PLAIN_LOG_BELOW else math.log1p(-s / x)
    return (x - s - 0.5) * log_ratio + _error(x - s)


@kernel
def log_mass(p: float, r: float, s: float, anchor: float) -> float:
    """ln E[(anchor/y)^s] for y ~ Beta(p, r), and 0 < s < p."""
    return tilted_part(p, r, s, anchor) + common_part(p, r)


@inline
def common_part(p: float, r: float) -> float:
    """The part of `log_mass` that all of an arm's tilts share."""
    return _error(p + r) - _error(p)


@inline
def tilted_part(p: float, r: float, s: float, anchor: float) -> float:
    return s * math.log(anchor * (p + r) / p) + _shift(p, s) - _shift(p + r, s)


@inline
def log_density(p: float, r: float, u: float) -> float:
    """Of Beta(p, r)."""
    n = p + r
    powers = p * math.log(u * n / p) + r * math.log((1 - u) * n / r)
    scale = math.sqrt(p * r / (2 * math.pi * n)) / (u * (1 - u))
    return powers + math.log(scale) + _error(n) - _error(p) - _error(r)


@inline
def mean_density_bound(p: float, r: float, count: int, u: float) -> float:
    """An upper bound on the density at u of the mean of N = `count` Beta(p, r) samples.

    It is Nᴺᵖ·Γ(p)ᴺ/Γ(Np) · u^(Np−1)·(1 − u)^(N(r−1))/B(p, r)ᴺ, for r ≥ 1. For N = 1 it is exact.
    """
    n = p + r
    each = p * math.log(u * n / p) + (r - 0.5) * math.log((1 - u) * n / r) + _error(n) - _error(r)
    height = math.exp(count * each - _error(count * p)) * math.sqrt(count * p / (2 * math.pi))
    return height / (u * math.sqrt(1 - u) ** count)
