"""A miss: no arm reached the threshold, so each arm without a value is drawn, given that."""

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import exponential
from tsvha_core.compiled.samplers.envelopes.law import AWAKE, BELOW, Law, level_of

# From this many variates for each θ, a fresh bound is cheaper than a draw.
_WORTH_A_BOUND = 8


@inline
def _draw_below(law: Law, slot: int, level: float, wanted: float, rng: Generator) -> float:
    """θ, given that it is below `level`. BELOW may stand for a value below `wanted` too."""
    nap = law.bound(slot, min(wanted, level)) if law.cost() >= _WORTH_A_BOUND else AWAKE
    while True:
        if nap == AWAKE:
            value = law.draw(slot, rng)
        else:
            value = law.propose(slot, BELOW, rng) if exponential(rng) * nap < 1 else BELOW
        if value < level:
            return value


@kernel
def enter_sleepers(lineup: np.ndarray, count: int, arms: np.ndarray) -> None:
    """Put every arm in the lineup, after its first `count` entries."""
    for i in range(count):
        arms[lineup[i].arm].entered = True
    for arm in range(len(arms)):
        if not arms[arm].entered:
            lineup[count].arm, lineup[count].slot, lineup[count].value = arm, arms[arm].slot, BELOW
            count += 1
        arms[arm].entered = False


@kernel
def value_everyone(
    law: Law, lineup: np.ndarray, threshold: float, depth: float, rng: Generator
) -> None:
    """Give a value to each entry that may be within `depth` of the largest. This spoils bounds."""
    top = BELOW
    for i in range(len(lineup)):
        top = max(top, lineup[i].value)
    for i in range(len(lineup)):
        entry = lineup[i]
        if entry.value == BELOW:
            level = level_of(entry.slot, len(lineup), threshold, depth)
            entry.value = _draw_below(law, entry.slot, level, top - depth, rng)
            top = max(top, entry.value)
