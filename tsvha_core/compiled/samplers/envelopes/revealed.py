"""Deterministic arms: Beta(1, 1) until played, and then a known value."""

from typing import Any, NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import BELOW, Generator
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, FOR_EVER, Law


class _Untried(NamedTuple):
    @inline
    def shape(self, arm: int) -> tuple[float, float]:
        return 1.0, 1.0


class RevealedLaw(NamedTuple):
    untried: Law  # It has one slot, for all unplayed arms.
    values: np.ndarray
    agents: np.ndarray
    total: float

    @inline
    def _is_known(self, slot: int) -> bool:
        return slot < len(self.values)

    @inline
    def load(self, posterior: Any, arm: int, slot: int) -> None:
        if self._is_known(slot):
            self.values[slot] = self.total * posterior.revealed[arm]
        else:
            self.untried.load(_Untried(), arm, 0)

    @inline
    def cost(self) -> int:
        return self.untried.cost()

    @inline
    def draw(self, slot: int, rng: Generator) -> float:
        return self.values[slot] if self._is_known(slot) else self.untried.draw(0, rng)

    @inline
    def fit(self, slot: int, level: float) -> float:
        if self._is_known(slot):
            return AWAKE if self.values[slot] >= level else FOR_EVER
        return self.untried.fit(0, level)

    @inline
    def propose(self, slot: int, wanted: float, rng: Generator) -> float:
        return BELOW if self._is_known(slot) else self.untried.propose(0, wanted, rng)

    @inline
    def quantile(self, slot: int, deviations: float) -> float:
        return self.values[slot] if self._is_known(slot) else self.untried.quantile(0, deviations)


def revealed_law(arms: int, untried: Law, total: float) -> RevealedLaw:
    return RevealedLaw(untried, np.zeros(arms), untried.agents, total)
