"""Freeze a posterior, choose an arm a million times by each sampler, and compare the counts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import chi2_contingency

import tsvha_core as core
from tsvha_core.compiled.loop import Memoryless
from tsvha_core.compiled.posteriors.beta import beta_posterior
from tsvha_core.compiled.posteriors.normal import gaussian_posterior
from tsvha_core.compiled.posteriors.point import point_posterior
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import new_generator
from tsvha_core.compiled.select import IN_LOOP, Usage, select_chooser

CHOICES = 1_000_000
# About 250 comparisons are made, so a right sampler fails one with chance 0.25%.
LEVEL = 1e-5


def _with_tally(posterior, pulls, sums):
    posterior.pulls[:], posterior.sums[:] = pulls, sums
    posterior.estimates[:] = posterior.sums / (posterior.pulls + 1)
    played = np.flatnonzero(pulls)
    posterior.debut[played] = 1 + np.random.default_rng(0).permutation(len(played))
    return posterior


def bernoulli(*arms):
    """Each arm is (successes, failures)."""
    successes, failures = np.array(arms).T
    return _with_tally(beta_posterior(len(arms)), successes + failures, successes)


def gaussian(*arms):
    """Each arm is (mean reward, pulls)."""
    means, pulls = np.array(arms).T
    posterior = _with_tally(gaussian_posterior(np.ones(len(arms)), 0, 1), pulls, means * pulls)
    posterior.spread[:] = 1 / np.sqrt(pulls + 1)
    return posterior


def deterministic(*values):
    """None is an unplayed arm."""
    pulls = np.array([value is not None for value in values], dtype=int)
    posterior = point_posterior(len(values))
    posterior.revealed[:] = [value or 0.0 for value in values]
    return _with_tally(posterior, pulls, posterior.revealed)


class CyclingRule(NamedTuple):
    """N(t) would grow with the million steps. This cycles through a few that `literal` affords."""

    counts: np.ndarray

    @inline
    def agents(self, posterior, t, first, second):
        return self.counts[t // 7 % len(self.counts)]


@dataclass(frozen=True)
class CyclingC3(core.C3):
    counts: tuple = (1,)

    def _rule(self):
        return CyclingRule(np.array(self.counts))


@kernel
def _count_choices(chooser, posterior, rng, counts):
    chooser.reset(posterior)
    for t in range(1, CHOICES + 1):
        counts[chooser.choose(posterior, t, rng)] += 1


def _counts(chooser, posterior, seed):
    counts = np.zeros(len(posterior.pulls), np.int64)
    _count_choices(chooser, posterior, new_generator(seed), counts)
    return counts


def literal_counts(policy, posterior):
    return _counts(Memoryless(policy._chooser(posterior)), posterior, seed=1)


def lazy_counts(policy, posterior, threshold=math.nan):
    """With no `threshold`, the sampler picks its own."""
    chooser = select_chooser(policy, posterior, Usage("lazy", CHOICES, (IN_LOOP,)))
    chooser.race.epoch["pinned"] = threshold
    return _counts(chooser, posterior, seed=2)


def p_value(ours, theirs):
    """Of a χ² test that both come from one distribution. Rare arms are pooled."""
    table = np.array([ours, theirs])
    common = table.sum(axis=0) >= 20
    table = np.column_stack([table[:, common], table[:, ~common].sum(axis=1)])
    return chi2_contingency(table[:, table.sum(axis=0) > 0]).pvalue
