"""Top-two Thompson sampling, with an exact draw of the challenger.

Resampling until the leader loses takes exponentially long once the posterior has concentrated.
So after a few tries, rejection sampling draws from the same law. It picks a rival by the mass of an
envelope over "the rival's sample beats the leader's", draws that pair under the envelope, and keeps
the rival if no third arm's sample is larger. Every outcome in which the leader loses is then kept
through exactly one rival, its winner, in proportion to its probability.

The posterior supplies the envelope: `upset_log_mass(rival, leader)`, up to a factor that all rivals
share, and `propose_upset(rival, leader, rng)`, the rival's `draw_rank` or else `BELOW`.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import BELOW, Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import uniform
from tsvha_core.compiled.runtime.vectors import argmax, largest
from tsvha_core.policies.policy import Policy
from tsvha_core.validation import number, settle

_PLAIN_TRIES = 2


@dataclass(frozen=True)
class TopTwoThompson(Policy):
    """Play Thompson sampling's arm, or else sample again until another arm wins.

    It looks for the best arm, and does not try to keep regret low.

    Args:
        beta: the chance of playing Thompson sampling's own arm, from 0 to 1.

    >>> TopTwoThompson(beta=0.7).label
    'Top-two-TS(β=0.7)'
    """

    beta: float = 0.5
    can_lock_on = False
    _needs: ClassVar = {
        "draw": "independent arms",
        "propose_upset": "noisy rewards, since a known arm never wins a sample from a better one",
    }

    def __post_init__(self) -> None:
        settle(self, beta=number("beta", self.beta, 0, 1))

    @property
    def label(self) -> str:
        return "Top-two-TS" if self.beta == 0.5 else f"Top-two-TS(β={self.beta:.12g})"

    def _chooser(self, posterior: Posterior) -> Chooser:
        return TopTwoChoice(self.beta, per_arm(posterior), per_arm(posterior))


@kernel
def _beaten(posterior: Any, sample: float, rival: int, leader: int, rng: Generator) -> bool:
    for arm in range(len(posterior.pulls)):
        if arm != rival and arm != leader and posterior.draw_rank(arm, rng) > sample:
            return True
    return False


class TopTwoChoice(NamedTuple):
    beta: float
    samples: np.ndarray
    masses: np.ndarray

    @inline
    def choose(self, posterior: Any, t: int, rng: Generator) -> int:
        leader = self._thompson(posterior, rng)
        return leader if uniform(rng) < self.beta else self.challenger(posterior, leader, rng)

    @kernel
    def _thompson(self, posterior: Any, rng: Generator) -> int:
        for arm in range(len(self.samples)):
            self.samples[arm] = posterior.draw_rank(arm, rng)
        return argmax(self.samples, rng)

    @kernel
    def challenger(self, posterior: Any, leader: int, rng: Generator) -> int:
        """Thompson sampling's arm, given that it is not the leader."""
        if len(self.samples) == 2:
            return 1 - leader
        for _ in range(_PLAIN_TRIES):
            rival = self._thompson(posterior, rng)
            if rival != leader:
                return rival
        total = self._accumulate_masses(posterior, leader)
        while True:
            point, rival = uniform(rng) * total, 0
            for arm in range(len(self.masses) - 1):
                rival += self.masses[arm] <= point
            sample = posterior.propose_upset(rival, leader, rng)
            if sample != BELOW and not _beaten(posterior, sample, rival, leader, rng):
                return rival

    @inline
    def _accumulate_masses(self, posterior: Any, leader: int) -> float:
        for arm in range(len(self.masses)):
            self.masses[arm] = posterior.upset_log_mass(arm, leader)
        self.masses[leader] = -math.inf
        top, total = largest(self.masses), 0.0
        for arm in range(len(self.masses)):
            total += math.exp(self.masses[arm] - top)
            self.masses[arm] = total
        return total
