"""All that a live agent knows, as plain checked values."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tsvha_core.validation import HUGE, TINY, is_sequence, number

Name = str | int


class Prior(NamedTuple):
    mean: float
    sd: float


class Arm(NamedTuple):
    """`sd` is None for rewards in [0, 1]. `debut` is the step of its first reward."""

    sd: float | None
    active: bool = True
    pulls: int = 0
    total: float = 0.0
    debut: int | None = None


class State(NamedTuple):
    arms: dict[Name, Arm]
    # Both are None for rewards in [0, 1]. `sd` is for arms that are added without their own.
    prior: Prior | None
    sd: float | None
    generator: tuple[int, ...]


def arm_name(name: Any) -> Name:
    """Only what JSON gives back unchanged."""
    if isinstance(name, str):
        return str.__str__(name) if type(name) is not str else name
    if isinstance(name, int | np.integer) and not isinstance(name, bool):
        return int(name)
    raise ValueError(f"an arm's name must be text or a whole number, not {name!r}")


def arm_names(arms: Any) -> list[Name]:
    if not is_sequence(arms):
        raise ValueError(f"arms must be a list of names, such as ['a', 'b'], not {arms!r}")
    names: dict[Name, None] = {}
    for name in map(arm_name, arms):
        if name in names:
            raise ValueError(f"arms has {name!r} twice")
        names[name] = None
    if not names:
        raise ValueError("arms must name at least one arm")
    return list(names)


def deviation(name: str, value: Any) -> float:
    return number(name, value, TINY, HUGE)


def gaussian_prior(mean: Any, sd: Any) -> Prior:
    return Prior(number("prior_mean", mean, -HUGE, HUGE), deviation("prior_sd", sd))


def reward_range(prior: Prior | None) -> tuple[float, float]:
    return (-HUGE, HUGE) if prior else (0.0, 1.0)


def new_state(arms: Any, sd: Any, prior: tuple[Any, Any], generator: tuple[int, ...]) -> State:
    names = arm_names(arms)
    given = dict(zip(("sd", "prior_mean", "prior_sd"), (sd, *prior), strict=True))
    missing = [key for key, value in given.items() if value is None]
    if len(missing) == len(given):
        return State(dict.fromkeys(names, Arm(None)), None, None, generator)
    if missing:
        raise ValueError(
            f"Gaussian rewards also need {' and '.join(missing)}: sd is the rewards' noise, and "
            "prior_mean ± prior_sd should cover the arms' plausible means"
        )
    if not isinstance(sd, Mapping):
        sd = deviation("sd", sd)
        return State(dict.fromkeys(names, Arm(sd)), gaussian_prior(*prior), sd, generator)
    if set(sd) != set(names):
        raise ValueError(f"sd must have one entry for each arm, not for {list(sd)!r}")
    each = {name: Arm(deviation(f"sd[{name!r}]", sd[name])) for name in names}
    return State(each, gaussian_prior(*prior), None, generator)
