"""The arms that may win at this step, each with its value, and the largest of them."""

import sys

import numpy as np

from tsvha_core.compiled.protocols import Generator
from tsvha_core.compiled.runtime.jit import inline, kernel
from tsvha_core.compiled.runtime.random import below

# `slot` says where the sampler keeps what it needs to draw the arm.
CANDIDATE = np.dtype([("value", np.float64), ("arm", np.uint32), ("slot", np.uint32)], align=True)

# The largest value so far, its place among the candidates, and whether there has been a tie.
Lead = tuple[float, int, bool]
NO_LEAD = (-sys.float_info.max, 0, False)


@inline
def challenge(lead: Lead, place: int, value: float) -> Lead:
    top, holder, tied = lead
    return max(top, value), place if value > top else holder, tied | (value == top)


@kernel
def best_place(candidates: np.ndarray, count: int, rng: Generator) -> int:
    """That of the largest value among the first `count`, uniformly at random among ties."""
    winner, ties = 0, 1
    for i in range(1, count):
        if candidates[i].value > candidates[winner].value:
            winner, ties = i, 1
        elif candidates[i].value == candidates[winner].value:
            ties += 1
            winner = i if below(rng, ties) == 0 else winner
    return winner
