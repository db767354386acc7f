"""Thompson sampling that samples only some of the arms."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.runtime.vectors import argmax_again
from tsvha_core.policies.policy import Policy
from tsvha_core.validation import number, settle


@dataclass(frozen=True)
class EpsilonThompson(Policy):
    """Play the largest score: by each arm's own coin, a posterior sample or the posterior mean.

    After Jin, Yang, Xiao and Xu (ICML 2023). The arms must be independent.

    Args:
        epsilon: an arm's chance of being sampled, from 0 to 1. None is 1/K, for K arms.

    >>> EpsilonThompson().label, EpsilonThompson(epsilon=0.1).label
    ('ε-TS', 'ε-TS(ε=0.1)')
    """

    epsilon: float | None = None
    _needs: ClassVar = {"draw_rank": "independent arms", "mean": "each arm's posterior mean"}

    def __post_init__(self) -> None:
        if self.epsilon is not None:
            settle(self, epsilon=number("epsilon", self.epsilon, 0, 1))

    @property
    def label(self) -> str:
        return "ε-TS" if self.epsilon is None else f"ε-TS(ε={self.epsilon:.12g})"

    @property
    def can_lock_on(self) -> bool:
        return self.epsilon == 0

    def _chooser(self, posterior: Posterior) -> Chooser:
        chance = 1 / len(posterior.pulls) if self.epsilon is None else self.epsilon
        gap = math.inf if chance == 0 else 0.0 if chance == 1 else -1 / math.log1p(-chance)
        in_log_odds = getattr(posterior, "rounds_to_ends", False)
        return CoinChoice(gap, in_log_odds, per_arm(posterior), np.zeros(1, np.int64))


class CoinChoice(NamedTuple):
    """Tosses no coins: the number of arms passed over between two samples is geometric."""

    gap: float
    in_log_odds: bool  # the scale of `draw_rank`
    scores: np.ndarray
    last: np.ndarray  # Only speed depends on it.

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> int:
        for arm in range(len(self.scores)):
            self.scores[arm] = posterior.mean(arm)
        for arm in range(len(self.scores) if self.in_log_odds else 0):
            self.scores[arm] = math.log(self.scores[arm] / (1 - self.scores[arm]))
        position = self.gap * exponential(rng)
        while position < len(self.scores):
            arm = int(position)
            self.scores[arm] = posterior.draw_rank(arm, rng)
            position = arm + 1 + self.gap * exponential(rng)
        self.last[0] = argmax_again(self.scores, self.last[0], rng)
        return int(self.last[0])
