"""A linear combiner for any γ = 1/Σc², of which C1 and C2 reach only N and 1/N."""

import math
from dataclasses import dataclass

import numpy as np

from tsvha_core.combiners.linear import LinearCombiner
from tsvha_core.validation import number, settle

# γ takes ⌈γ⌉ agents, and 1/√γ is the size of two weights whose sum must still be 1.
LEAST_GAMMA, MOST_GAMMA = 1e-6, 1e6


@dataclass(frozen=True)
class Scaled(LinearCombiner):
    """Keep the posterior's mean, and divide its variance by γ.

    It takes max(2, ⌈γ⌉) agents, whatever `agents` is, and all but the last weigh the same.
    So γ = 1 is Thompson sampling, a whole γ is C1, and γ = ½ is C2 with two agents.

    Args:
        gamma: γ, from 1e-6 to 1e6. Above 1 it exploits more, and below 1 it explores more.

    >>> Scaled(gamma=2.5).weights().round(3)
    array([0.439, 0.439, 0.123])
    """

    gamma: float = 2.0
    uses_agents = False

    def __post_init__(self) -> None:
        settle(self, gamma=number("gamma", self.gamma, LEAST_GAMMA, MOST_GAMMA))

    @property
    def label(self) -> str:  # type: ignore[override]
        return f"scaled(γ={self.gamma:.12g})"

    @property
    def _gamma(self) -> float:
        return self.gamma

    def weights(self, agents: int | None = None) -> np.ndarray:
        count = max(2, math.ceil(self.gamma))
        excess = math.sqrt((count / self.gamma - 1) / (count - 1))
        return np.append(np.full(count - 1, 1 + excess), 1 - (count - 1) * excess) / count

    def _checked_weights(self, agents: int) -> np.ndarray:
        """At γ = 1 the second agent has no weight, and need not draw."""
        return np.trim_zeros(self.weights())
