"""The arms with the largest, second and smallest estimate, kept without a pass over all arms."""

import math

import numpy as np

from tsvha_core.compiled.protocols import Record
from tsvha_core.compiled.runtime.jit import inline, kernel

RANKS = np.dtype(
    [
        ("first", np.uint32),
        ("second", np.uint32),
        ("last", np.uint32),  # as of the latest `rerank`, so its estimate is at least the smallest
        ("third", np.float64),  # at least every estimate but the first and the second
    ],
    align=True,
)


@inline
def rank(estimates: np.ndarray) -> tuple[int, int, int]:
    """The arms with the largest, second largest and smallest estimate (the first, if tied)."""
    first, second = (0, 1) if estimates[0] >= estimates[1] else (1, 0)
    last = 0 if estimates[0] <= estimates[1] else 1
    for arm in range(2, len(estimates)):
        if estimates[arm] > estimates[first]:
            first, second = arm, first
        elif estimates[arm] > estimates[second]:
            second = arm
        if estimates[arm] < estimates[last]:
            last = arm
    return first, second, last


@kernel
def rerank(ranks: Record, estimates: np.ndarray) -> None:
    ranks.first, ranks.second, ranks.last = rank(estimates)
    ranks.third = -math.inf
    for arm in range(len(estimates)):
        if arm != ranks.first and arm != ranks.second:
            ranks.third = max(ranks.third, estimates[arm])


@inline
def follow(ranks: Record, estimates: np.ndarray, arm: int) -> None:
    """Take in a change of this arm's estimate."""
    if arm != ranks.first and arm != ranks.second:
        ranks.third = max(ranks.third, estimates[arm])
    if estimates[ranks.first] < estimates[ranks.second]:
        ranks.first, ranks.second = ranks.second, ranks.first
    if estimates[ranks.second] < ranks.third:
        rerank(ranks, estimates)
