"""Regret bounds: the paper's Theorem 1, the Lai–Robbins lower bound, and where each one fails.

docs/reference/policies.md gives the formulas, in the same notation.
"""

from tsvha_core.theory._lai_robbins import Rewards, lai_robbins_bound, lai_robbins_caveats
from tsvha_core.theory._problem import trivial_bound
from tsvha_core.theory._theorem1 import log_theorem1_bound, theorem1_bound, theorem1_caveats

__all__ = [
    "Rewards",
    "lai_robbins_bound",
    "lai_robbins_caveats",
    "log_theorem1_bound",
    "theorem1_bound",
    "theorem1_caveats",
    "trivial_bound",
]
