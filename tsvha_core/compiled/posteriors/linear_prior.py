"""The linear bandit's prior on the arms' means: N(0, LLᵀ), for the features L."""

from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.blas import Blas, new_blas
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.random import fill_normal
from tsvha_core.compiled.runtime.vectors import copy, dot, fill


class LinearPrior(NamedTuple):
    """A sample is normals times a root of LLᵀ: Lᵀ itself, or at half the cost, a triangle."""

    features: np.ndarray
    gram: np.ndarray  # the upper triangle of LLᵀ, or empty where making it does not pay
    root: np.ndarray  # in its first rows, if it is a triangle
    is_triangular: np.ndarray
    normals: np.ndarray
    blas: Blas

    @kernel
    def reset(self) -> None:
        self.is_triangular[0] = False
        if len(self.gram):
            self.blas.gram(self.gram, self.features)
            for arm in range(len(self.gram)):
                copy(self.gram[arm], self.root[arm])
            self.is_triangular[0] = self.blas.cholesky(self.root[: len(self.gram)])
        if not self.is_triangular[0]:
            for arm in range(len(self.features)):
                copy(self.features[arm], self.root[:, arm])

    @kernel
    def covariances(self, arm: int, out: np.ndarray) -> None:
        if len(self.gram):
            copy(self.gram[:arm, arm], out)
            copy(self.gram[arm, arm:], out[arm:])
        else:
            for other in range(len(self.features)):
                out[other] = dot(self.features[arm], self.features[other])

    @kernel
    def draw(self, rng: Generator, out: np.ndarray) -> None:
        """A sample in each row."""
        normals = out if self.is_triangular[0] else self.normals
        for row in range(len(out)):
            fill_normal(rng, normals[row])
        if self.is_triangular[0]:
            self.blas.multiply_in_place(out, self.root[: len(self.gram)])
        else:
            for row in range(len(out)):
                fill(out[row], 0.0)
            self.blas.add_product(out, normals, self.root)


def linear_prior(features: np.ndarray, horizon: int, ahead: int) -> LinearPrior:
    arms, dim = features.shape
    # With more arms than dimensions LLᵀ is singular, and a short run does not repay making it.
    side = arms if arms <= min(dim, 2 * horizon) else 0
    gram, root, normals = np.zeros((side, side)), np.zeros((dim, arms)), np.zeros((ahead, dim))
    return LinearPrior(features, gram, root, np.zeros(1, bool), normals, new_blas())
