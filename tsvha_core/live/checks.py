"""Checks on what a live agent is told. Each returns plain values."""

from collections.abc import Set
from typing import Any

from tsvha_core.live.ledger import Ledger
from tsvha_core.live.state import Name, arm_name, plain_number
from tsvha_core.validation import HUGE, is_sequence, number, whole

# Far enough below 2**53, where counts stop being exact, that single rewards never get there.
_MOST_REWARDS = 10**15


def known(ledger: Ledger, arm: Any) -> Name:
    name = arm if type(arm) in (str, int) else arm_name(arm)
    if name not in ledger.loaded.arms:
        some = ", ".join(map(repr, ledger.active[:10])) + ", …" * (len(ledger.active) > 10)
        raise ValueError(f"unknown arm {name!r}: the arms are {some}")
    return name


def among(ledger: Ledger, arms: Any) -> list[int]:
    """Their places among the arms in play. Neither order nor repeats matter."""
    if not (is_sequence(arms) or isinstance(arms, Set)):
        raise ValueError(f"among must be a list of names, such as ['a', 'b'], not {arms!r}")
    try:
        indices = {ledger.index[known(ledger, arm)] for arm in arms}
    except KeyError as error:
        raise ValueError(f"among: arm {error} is retired") from None
    except ValueError as error:
        raise ValueError(f"among: {error}") from None
    if not indices:
        raise ValueError("among must name at least one arm")
    return sorted(indices)


def _limits(ledger: Ledger) -> tuple[float, float]:
    return (-HUGE, HUGE) if ledger.loaded.prior else (0, 1)


def reward(ledger: Ledger, value: Any) -> float:
    low, high = _limits(ledger)
    plain = value if type(value) in (float, int, bool) else plain_number(value)
    if type(plain) in (float, int, bool) and low <= plain <= high:
        return float(plain)
    return number("reward", plain, low, high)


def pair(ledger: Ledger, index: int, value: Any) -> tuple[Name, float]:
    try:
        items = tuple(value) if is_sequence(value) else ()
        if len(items) != 2:
            raise ValueError(f"must be an (arm, reward) pair, not {value!r}")
        return known(ledger, items[0]), reward(ledger, items[1])
    except ValueError as error:
        raise ValueError(f"rewards[{index}]: {error}") from None


def counts(ledger: Ledger, total: Any, pulls: Any) -> tuple[float, int]:
    """SQL and data frames often give a count as a Decimal or a float."""
    pulls = plain_number(pulls)
    if isinstance(pulls, float) and pulls.is_integer():
        pulls = int(pulls)
    pulls = whole("pulls", pulls, 0, max(_MOST_REWARDS - ledger.rewards, 0))
    low, high = _limits(ledger)
    name = f"total (of {pulls:,} pulls)"
    return number(name, plain_number(total), low * pulls, high * pulls), pulls
