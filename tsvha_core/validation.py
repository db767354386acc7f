"""Checks that specifications run on their own fields. Each returns the value in its plain type."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import field
from functools import partial
from numbers import Integral, Real
from typing import Any

MAX_INDEX = 2**63 - 1
# Squares and ratios of Gaussian scales within these limits stay finite.
TINY, HUGE = 1e-50, 1e50


class Refusal(ValueError):
    """The argument or field `key` is at fault, or its entry `place`, such as "[2]"."""

    def __init__(self, key: str, reason: str, place: str = "") -> None:
        super().__init__(key, reason, place)
        self.key, self.reason, self.place = key, reason, place

    def __str__(self) -> str:
        return f"{self.key}{self.place} {self.reason}"


def setting(default: Any, allowed: str, check: Any, limit: int | None = None, **more: Any) -> Any:
    """A dataclass field that is its own schema.

    `allowed` says in words what `check(name, value)` lets through. `limit` is the most that a study
    may ask, of a whole number or of a list's length.
    """
    metadata = {"allowed": allowed, "check": check, "limit": limit}
    return field(default=default, metadata=metadata, **more)


def whole_setting(default: int, low: int, limit: int, **more: Any) -> Any:
    return setting(default, f"a whole number from {low}", partial(whole, low=low), limit, **more)


def refusal(name: str, allowed: str, value: Any, place: str = "") -> Refusal:
    given = f"the text {value!r}" if isinstance(value, str) else repr(value)
    return Refusal(name, f"must be {allowed}, not {given}", place)


def whole(name: str, value: Any, low: int, high: int = MAX_INDEX) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        allowed = f"from {low} to {'2**63 - 1' if high == MAX_INDEX else f'{high:,}'}"
        raise refusal(name, f"a whole number {allowed}", value)
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    real: Any = isinstance(value, Real) and not isinstance(value, bool)
    if not (real and low <= value <= high and abs(value) < 1e308):
        raise refusal(name, f"a finite number from {low:g} to {high:g}", value)
    return float(value)


def numbers(name: str, values: Iterable[Any], low: float, high: float) -> tuple[float, ...]:
    return each(values, lambda value: number(name, value, low, high))


def each(values: Iterable[Any], check: Callable[[Any], Any]) -> tuple[Any, ...]:
    """Check every entry of a list, and name the first that is refused."""
    checked: list[Any] = []
    try:
        for value in values:
            checked.append(check(value))
    except Refusal as error:
        raise Refusal(error.key, error.reason, f"[{len(checked)}]{error.place}") from None
    return tuple(checked)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise refusal(name, "true or false", value)
    return value


def is_sequence(value: Any) -> bool:
    unordered_or_text = isinstance(value, str | bytes | Mapping | set | frozenset)
    return isinstance(value, Iterable) and not unordered_or_text and getattr(value, "ndim", 1) > 0


def settle(spec: object, **fields: Any) -> None:
    """Store checked values in a frozen dataclass, so that equal specifications hash alike."""
    for name, value in fields.items():
        object.__setattr__(spec, name, value)
