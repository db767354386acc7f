"""Optimistic Thompson sampling."""

from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tsvha_core.compiled.fast_paths import threshold_path
from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.ranks import RANKS, follow, rerank
from tsvha_core.compiled.runtime.jit import inline
from tsvha_core.compiled.runtime.vectors import argmax
from tsvha_core.compiled.samplers.threshold.sampler import ThresholdSampler
from tsvha_core.compiled.select import FastPath
from tsvha_core.policies.policy import Policy


@dataclass(frozen=True)
class OptimisticThompson(Policy):
    """Thompson sampling in which a sample below its posterior mean is raised to that mean.

    >>> OptimisticThompson().label
    'Optimistic-TS'
    """

    label = "Optimistic-TS"
    can_lock_on = False
    _needs: ClassVar = {"mean": "each arm's posterior mean"}

    def _chooser(self, posterior: Posterior) -> Chooser:
        return OptimisticChoice(per_arm(posterior))

    def _fast_paths(self, posterior: Posterior) -> list[FastPath]:
        chooser = partial(ThresholdOptimistic, floors=per_arm(posterior), ranks=np.zeros(1, RANKS))
        return [threshold_path(posterior, chooser)]


class OptimisticChoice(NamedTuple):
    samples: np.ndarray

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> int:
        posterior.sample(rng, self.samples)
        for arm in range(len(self.samples)):
            self.samples[arm] = max(self.samples[arm], posterior.mean(arm))
        return argmax(self.samples, rng)


class ThresholdOptimistic(NamedTuple):
    """Thompson sampling's winner, unless its sample is below the largest posterior mean."""

    sampler: ThresholdSampler
    floors: np.ndarray
    ranks: np.ndarray

    @inline
    def reset(self, posterior: Any) -> None:
        self.sampler.reset(posterior)
        for arm in range(len(self.floors)):
            self.floors[arm] = posterior.mean(arm)
        rerank(self.ranks[0], self.floors)

    @inline
    def notice(self, posterior: Any, arm: int) -> None:
        self.sampler.notice(posterior, arm)
        self.floors[arm] = posterior.mean(arm)
        follow(self.ranks[0], self.floors, arm)

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> int:
        sampler, floors, ranks = self.sampler, self.floors, self.ranks[0]
        floor = floors[ranks.first]
        winner = sampler.find_winner(posterior, sampler.next_step(), floor, rng)
        arm = sampler.play(winner)
        if sampler.candidates[winner].value <= floor:
            arm = int(ranks.first) if floor > floors[ranks.second] else argmax(floors, rng)
            if sampler.place_of(arm) == sampler.state[0].count:
                sampler.end_epoch()  # The best mean's arm sleeps, so the threshold is stale.
        return arm
