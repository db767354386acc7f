"""The indexed minimum empirical divergence."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from tsvha_core.compiled.posteriors.tally import per_arm
from tsvha_core.compiled.protocols import Chooser, Generator, Posterior
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.vectors import argmax_again, largest
from tsvha_core.policies.policy import Policy


class Arms(NamedTuple):
    """Each arm's counts, and what follows from them alone. Separate arrays let loops vectorise."""

    pulls: np.ndarray
    total: np.ndarray
    average: np.ndarray
    log_pulls: np.ndarray
    fit: np.ndarray  # the log likelihood of the average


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
        arms, sd = Arms(*np.zeros((len(Arms._fields), len(posterior.pulls)))), posterior.noise()
        arms.average[:] = arms.log_pulls[:] = -math.inf
        evidence = RateEvidence() if sd is None else NormalEvidence(sd)
        top, last = np.full(1, -math.inf), np.zeros(1, np.int64)
        return LeastEvidenceChoice(evidence, arms, per_arm(posterior), top, last)


class RateEvidence(NamedTuple):
    """pulls·KL(average, top) between Bernoulli laws. All arms share the logarithms of `top`."""

    @kernel
    def fit(self, wins: float, pulls: float) -> float:
        losses = pulls - wins
        if min(wins, losses) <= 0:
            return 0.0
        return wins * math.log(wins / pulls) + losses * math.log(losses / pulls)

    @inline
    def score(self, arms: Arms, top: float, scores: np.ndarray) -> None:
        log_win, log_loss = math.log(top), math.log1p(-min(top, 1.0))
        for i in range(len(scores)):
            pulls, wins = arms.pulls[i], arms.total[i]
            evidence = arms.fit[i] - wins * log_win - (pulls - wins) * log_loss
            scores[i] = -arms.log_pulls[i] - (
                evidence if (pulls > 0) & (arms.average[i] < top) else 0.0
            )


class NormalEvidence(NamedTuple):
    sd: np.ndarray

    @inline
    def fit(self, total: float, pulls: float) -> float:
        return 0.0

    @inline
    def score(self, arms: Arms, top: float, scores: np.ndarray) -> None:
        for i in range(len(scores)):
            pulls, gap = arms.pulls[i], (top - arms.average[i]) / self.sd[i]
            scores[i] = -arms.log_pulls[i] - (pulls * gap * gap / 2 if pulls > 0 else 0.0)


class LeastEvidenceChoice(NamedTuple):
    """Takes logarithms only for the arms whose counts have changed."""

    evidence: RateEvidence | NormalEvidence
    arms: Arms
    scores: np.ndarray
    top: np.ndarray  # the largest average, or NaN once that arm's has fallen
    last: np.ndarray  # Only speed depends on it.

    @inline
    def choose(self, posterior: Posterior, t: int, rng: Generator) -> int:
        self._read(posterior, self.last[0])
        changed = 0
        for arm in range(len(self.scores)):
            changed += self._has_changed(posterior, arm)
        for arm in range(len(self.scores) if changed else 0):
            self._read(posterior, arm)
        if math.isnan(self.top[0]):
            self.top[0] = largest(self.arms.average)
        self.evidence.score(self.arms, self.top[0], self.scores)
        self.last[0] = argmax_again(self.scores, self.last[0], rng)
        return int(self.last[0])

    @inline
    def _has_changed(self, posterior: Posterior, arm: int) -> bool:
        pulls, total = float(posterior.pulls[arm]), posterior.sums[arm]
        return (self.arms.pulls[arm] != pulls) | (self.arms.total[arm] != total)

    @inline
    def _read(self, posterior: Posterior, arm: int) -> None:
        if self._has_changed(posterior, arm):
            arms, pulls, total = self.arms, float(posterior.pulls[arm]), posterior.sums[arm]
            average = total / pulls if pulls > 0 else -math.inf
            if average >= self.top[0]:
                self.top[0] = average
            elif arms.average[arm] == self.top[0]:
                self.top[0] = math.nan
            arms.pulls[arm], arms.total[arm], arms.average[arm] = pulls, total, average
            arms.log_pulls[arm], arms.fit[arm] = math.log(pulls), self.evidence.fit(total, pulls)
