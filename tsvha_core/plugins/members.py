"""The part of a user's object that one of its methods uses."""

import inspect
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from tsvha_core.compiled.runtime.vectors import read_only
from tsvha_core.plugins.freezer import refuse_random
from tsvha_core.plugins.reads import read_from_self


def used_members(plugin: object, method: str) -> tuple[dict[str, FunctionType], dict[str, Any]]:
    """The methods that it calls, itself included, and the attributes that they read."""
    owner = type(plugin)
    methods, fields, pending = {}, set(), [method]
    while pending:
        name = pending.pop()
        member = inspect.getattr_static(owner, name, None)
        if not isinstance(member, FunctionType):
            fields.add(name)
        elif name not in methods:
            methods[name] = member
            pending += read_from_self(member.__code__)
    if private := sorted(name for name in fields if name.startswith("_")):
        raise ValueError(f"{owner.__name__} cannot read self.{private[0]}: drop the underscore")
    values = {name: _field(plugin, name, method) for name in sorted(fields)}
    return dict(sorted(methods.items())), values


def _field(plugin: object, name: str, method: str) -> Any:
    owner = type(plugin).__name__
    where = f"{owner}.{name}"
    if not hasattr(plugin, name):
        raise ValueError(f"{where} is used, but there is no such attribute")
    value = getattr(plugin, name)
    if isinstance(value, bool | int | float | str | np.number | None):
        return value
    refuse_random(value, f"{owner}.{method} uses self.{name}")
    with suppress(ValueError):  # Its rows differ in length.
        if (array := np.array(value)).dtype.kind in "biuf":
            return read_only(array)
    raise ValueError(f"{where} must be a number, text or a list of numbers, not {value!r}")
