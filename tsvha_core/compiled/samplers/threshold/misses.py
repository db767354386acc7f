"""A step at which no sample reaches the threshold: the sleeping arms are drawn, given that."""

import numpy as np

from tsvha_core.compiled.protocols import BELOW, Generator
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, Law

# From this many variates for each θ, a new envelope is cheaper than a draw.
_WORTH_AN_ENVELOPE = 8


@inline
def level_of(slot: int, arms: int, threshold: float, depth: float) -> float:
    """Where a slot's envelope starts. The depth is only for played arms."""
    return threshold if slot == arms else threshold - depth


@inline
def _draw_below(law: Law, slot: int, level: float, wanted: float, rng: Generator) -> float:
    """θ, given that it is below `level`. BELOW may stand for a value below `wanted` too."""
    wait = law.fit(slot, min(wanted, level)) if law.cost() >= _WORTH_AN_ENVELOPE else AWAKE
    while True:
        if wait == AWAKE:
            value = law.draw(slot, rng)
        else:
            value = law.propose(slot, BELOW, rng) if exponential(rng) * wait < 1 else BELOW
        if value < level:
            return value


@kernel
def add_sleepers(candidates: np.ndarray, count: int, arms: np.ndarray) -> None:
    """Make a candidate of every arm that is not among the first `count`."""
    for i in range(count):
        arms[candidates[i].arm].is_candidate = True
    for arm in range(len(arms)):
        if not arms[arm].is_candidate:
            candidate = candidates[count]
            candidate.arm, candidate.slot, candidate.value = arm, arms[arm].slot, BELOW
            count += 1
        arms[arm].is_candidate = False


@kernel
def value_everyone(
    law: Law, candidates: np.ndarray, threshold: float, depth: float, rng: Generator
) -> None:
    """Value each candidate that may be within `depth` of the largest. This overwrites envelopes."""
    top = BELOW
    for i in range(len(candidates)):
        top = max(top, candidates[i].value)
    for i in range(len(candidates)):
        candidate = candidates[i]
        if candidate.value == BELOW:
            level = level_of(candidate.slot, len(candidates), threshold, depth)
            candidate.value = _draw_below(law, candidate.slot, level, top - depth, rng)
            top = max(top, candidate.value)
