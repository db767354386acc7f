"""The indexed minimum empirical divergence."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.vectors import argmax_again
from tsvha_core.policies.policy import Policy

# An arm's counts, and what follows from them alone. `fit` is the log likelihood of its average.
_ARM = np.dtype([(name, np.float64) for name in ("average", "log_pulls", "fit", "pulls", "total")])


@dataclass(frozen=True)
class IMED(Policy):
    """Play each arm once, then the least pulls·KL(average, largest average) + ln pulls.

    Due to Honda and Takemura (JMLR 2015). It uses no prior, and the arms must be independent.

    >>> from tsvha_core import Bernoulli, simulate
    >>> simulate(Bernoulli(means=[0, 1]), IMED(), horizon=100, runs=1).pulls
    array([[ 1, 99]])
    """

    label = "IMED"
    can_lock_on = False
    _needs: ClassVar = {"noise": "independent arms"}

    def _chooser(self, posterior: Any) -> Chooser:
        arms, sd = np.zeros(len(posterior.pulls), _ARM), posterior.noise()
        arms["average"] = arms["log_pulls"] = -math.inf
        evidence = RateEvidence() if sd is None else NormalEvidence(sd)
        return LeastEvidenceChoice(evidence, arms, per_arm(posterior), np.zeros(1, np.int64))


class RateEvidence(NamedTuple):
    """pulls·KL(average, top) between Bernoulli laws. All arms share the logarithms of `top`."""

    @kernel
    def fit(self, wins: float, pulls: float) -> float:
        losses = pulls - wins
        if min(wins, losses) <= 0:
            return 0.0
        return wins * math.log(wins / pulls) + losses * math.log(losses / pulls)

    @inline
    def subtract(self, arms: np.ndarray, top: float, scores: np.ndarray) -> None:
        log_win, log_loss = math.log(top), math.log1p(-min(top, 1.0))
        for i in range(len(arms)):
            arm = arms[i]
            if -math.inf < arm.average < top:
                scores[i] -= arm.fit - arm.total * log_win - (arm.pulls - arm.total) * log_loss


class NormalEvidence(NamedTuple):
    sd: np.ndarray

    @inline
    def fit(self, total: float, pulls: float) -> float:
        return 0.0

    @inline
    def subtract(self, arms: np.ndarray, top: float, scores: np.ndarray) -> None:
        for i in range(len(arms)):
            if arms[i].pulls > 0:
                gap = (top - arms[i].average) / self.sd[i]
                scores[i] -= arms[i].pulls * gap * gap / 2


class LeastEvidenceChoice(NamedTuple):
    """Takes logarithms only for the arms whose counts have changed."""

    evidence: RateEvidence | NormalEvidence
    arms: np.ndarray
    scores: np.ndarray
    last: np.ndarray  # Only speed depends on it.

    @inline
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        top = -math.inf
        for i in range(len(self.arms)):
            arm, pulls, total = self.arms[i], float(posterior.pulls[i]), posterior.sums[i]
            if (arm.pulls != pulls) | (arm.total != total):
                self._read(arm, pulls, total)
            top = max(top, arm.average)
            self.scores[i] = -arm.log_pulls
        self.evidence.subtract(self.arms, top, self.scores)
        self.last[0] = argmax_again(self.scores, self.last[0], rng)
        return int(self.last[0])

    @inline
    def _read(self, arm: Record, pulls: float, total: float) -> None:
        arm.pulls, arm.total, arm.log_pulls = pulls, total, math.log(pulls)
        arm.average = total / pulls if pulls > 0 else -math.inf
        arm.fit = self.evidence.fit(total, pulls)
