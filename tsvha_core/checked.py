"""Refuse what the simulator would run, but to a wrong result.

A cell's key covers the simulator's code and not this, so a check added here keeps stored runs.
"""

from functools import wraps
from typing import Any

import numpy as np

import tsvha_core.simulation as simulation
from tsvha_core.combiners.linear import LinearCombiner
from tsvha_core.environments.environment import Environment
from tsvha_core.environments.resolution import check_resolution
from tsvha_core.policies.policy import Policy
from tsvha_core.runs import Runs

_unchecked = simulation.simulate


@wraps(_unchecked, assigned=("__doc__", "__annotations__"))
def simulate(env: Environment, policy: Policy, horizon: int, *args: Any, **kwargs: Any) -> Runs:
    check_simulation(env, policy, horizon)
    return _unchecked(env, policy, horizon, *args, **kwargs)


def check_simulation(env: Environment, policy: Policy, horizon: int, **others: Any) -> None:
    """Raise ValueError, naming the argument at fault, unless `simulate` can run these."""
    simulation.check_simulation(env, policy, horizon, **others)
    check_resolution(env, horizon)
    check_weights(policy)


def check_weights(policy: Any) -> None:
    """Weights drawn at random would make each block of runs those of another policy."""
    if isinstance(combiner := getattr(policy, "combiner", None), LinearCombiner):
        first, *again = (combiner._checked_weights(policy.agents) for _ in range(4))
        if not all(np.array_equal(first, each) for each in again):
            raise ValueError(
                f"{type(combiner).__name__}.weights({policy.agents}) must give the same weights "
                "every time. Use no np.random or random, or seed a generator of its own, as "
                "np.random.default_rng(0) does."
            )
