"""The linear bandit's prior on the arms' means: N(0, LLᵀ), for the features L."""

from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.blas import Blas
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.random import fill_normal
from tsvha_core.compiled.runtime.vectors import copy, dot


class LinearPrior(NamedTuple):
    """A sample is normals times a root of LLᵀ: Lᵀ itself, or at half the cost, a triangle."""

    features: np.ndarray
    gram: np.ndarray  # the upper triangle of LLᵀ, or empty where making it does not pay
    triangle: np.ndarray
    is_triangular: np.ndarray
    transposed: np.ndarray
    normals: np.ndarray

    @kernel
    def reset(self, blas: Blas) -> None:
        self.is_triangular[0] = False
        if len(self.gram):
            blas.gram(self.gram, self.features)
            for arm in range(len(self.gram)):
                copy(self.gram[arm, arm:], self.triangle[arm, arm:])
            self.is_triangular[0] = blas.cholesky(self.triangle)
        if not self.is_triangular[0]:
            for arm in range(len(self.features)):
                copy(self.features[arm], self.transposed[:, arm])

    @kernel
    def covariances(self, arm: int, out: np.ndarray) -> None:
        if len(self.gram):
            copy(self.gram[:arm, arm], out)
            copy(self.gram[arm, arm:], out[arm:])
        else:
            for other in range(len(out)):
                out[other] = dot(self.features[arm], self.features[other])

    @kernel
    def draw(self, blas: Blas, rng: Generator, out: np.ndarray) -> None:
        """A sample in each row."""
        normals = out if self.is_triangular[0] else self.normals
        for row in range(len(out)):
            fill_normal(rng, normals[row])
        if self.is_triangular[0]:
            blas.multiply_in_place(out, self.triangle)
        else:
            blas.multiply(out, 0.0, 1.0, normals, self.transposed)


def linear_prior(features: np.ndarray, horizon: int, ahead: int) -> LinearPrior:
    arms, dim = features.shape
    # With more arms than dimensions LLᵀ is singular, and a short run does not repay making it.
    side = arms if arms <= min(dim, 2 * horizon) else 0
    gram, triangle = np.zeros((side, side)), np.zeros((side, side))
    room = np.zeros(1, bool), np.zeros((dim, arms)), np.zeros((ahead, dim))
    return LinearPrior(features, gram, triangle, *room)
