"""The lineup: the arms that are awake at this step, each with its value."""

import sys

import numpy as np

from tsvha_core.compiled.protocols import Generator, Record
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import below

ENTRY = np.dtype([("value", np.float64), ("arm", np.uint32), ("slot", np.uint32)], align=True)

# The largest value so far, its entry, and whether two values have been equal.
Lead = tuple[float, int, bool]
NO_LEAD = (-sys.float_info.max, 0, False)


@inline
def challenge(lead: Lead, entry: int, value: float) -> Lead:
    top, holder, tied = lead
    return max(top, value), entry if value > top else holder, tied | (value == top)


@kernel
def largest_entry(lineup: np.ndarray, count: int, rng: Generator) -> int:
    """Uniformly at random among ties."""
    winner, ties = 0, 1
    for i in range(1, count):
        if lineup[i].value > lineup[winner].value:
            winner, ties = i, 1
        elif lineup[i].value == lineup[winner].value:
            ties += 1
            winner = i if below(rng, ties) == 0 else winner
    return winner


@inline
def swap(one: Record, other: Record) -> None:
    one.arm, other.arm = other.arm, one.arm
    one.slot, other.slot = other.slot, one.slot
