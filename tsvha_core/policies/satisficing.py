"""Satisficing Thompson sampling."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.fast_paths import threshold_path
from tsvha_core.compiled.posteriors.tally import NEVER, per_arm
from tsvha_core.compiled.protocols import BELOW, Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.vectors import argmax
from tsvha_core.compiled.samplers.threshold.sampler import ThresholdSampler
from tsvha_core.compiled.select import FastPath
from tsvha_core.policies.policy import Policy
from tsvha_core.validation import number, settle


@dataclass(frozen=True)
class Satisficing(Policy):
    """Sample each arm, and play the earliest-played one that comes near the largest, if any does.

    Args:
        epsilon: how far below the largest sample is near enough, from 0.

    >>> Satisficing(epsilon=0.1).label
    'STS(ε=0.1)'
    """

    epsilon: float = 0.05

    def __post_init__(self) -> None:
        settle(self, epsilon=number("epsilon", self.epsilon, 0))

    @property
    def label(self) -> str:
        return f"STS(ε={self.epsilon:.12g})"

    def _chooser(self, posterior: Posterior) -> Chooser:
        return SatisficingChoice(self.epsilon, per_arm(posterior))

    def _fast_paths(self, posterior: Posterior) -> list[FastPath]:
        return [threshold_path(posterior, ThresholdSatisficing, depth=self.epsilon)]


class SatisficingChoice(NamedTuple):
    epsilon: float
    samples: np.ndarray

    @inline
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        posterior.sample(rng, self.samples)
        chosen = argmax(self.samples, rng)
        enough, earliest = self.samples[chosen] - self.epsilon, NEVER
        for arm in range(len(self.samples)):
            if posterior.debut[arm] < earliest and self.samples[arm] >= enough:
                chosen, earliest = arm, posterior.debut[arm]
        return chosen


class ThresholdSatisficing(NamedTuple):
    sampler: ThresholdSampler  # whose depth is ε

    @inline
    def reset(self, posterior: Posterior) -> None:
        self.sampler.reset(posterior)

    @inline
    def notice(self, posterior: Posterior, arm: int) -> None:
        self.sampler.notice(posterior, arm)

    @inline
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        sampler, step = self.sampler, self.sampler.next_step()
        if sampler.is_unopposed(posterior, step):
            return sampler.play(0)
        chosen = sampler.find_winner(posterior, step, BELOW, rng)
        enough, earliest = sampler.candidates[chosen].value - sampler.depth, NEVER
        for i in range(sampler.state[0].count):
            debut = posterior.debut[sampler.candidates[i].arm]
            if debut < earliest and sampler.candidates[i].value >= enough:
                chosen, earliest = i, debut
        return sampler.play(chosen)
