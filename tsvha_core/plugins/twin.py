"""Compile a method of a user's object, by giving the object a twin that Numba can take.

The twin is a NamedTuple. Its fields are the attributes that the method reads from `self`, and its
kernels are the methods that it calls. Numba takes a global for a constant, so the kernels are
compiled from frozen copies, and again whenever a value that they read has changed.
"""

# Numba's stubs do not cover its compiler.
# mypy: disable-error-code="attr-defined"

import collections
import inspect
import itertools
import json
import re
from types import FunctionType
from typing import Any

import numba
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from tsvha_core.compiled.runtime.jit import Kernel
from tsvha_core.plugins.freezer import Freezer
from tsvha_core.plugins.members import used_members
from tsvha_core.plugins.thawer import OPTIONS, Thawer

_SERIAL = itertools.count()
# Each with the objects whose ids are in its key, so that no other object takes those ids.
_CLASSES: dict[str, tuple[type, dict[int, Any]]] = {}
_REAL = (numba.types.Float, numba.types.Integer, numba.types.Boolean)


def compiled_twin(plugin: object, method: str, ndim: int, **arguments: Any) -> Any:
    """The twin, if for such arguments its method returns a number (`ndim` 0) or a vector (1)."""
    owner: Any = type(plugin)
    where = f"{owner.__name__}.{method}"
    function, names = inspect.getattr_static(plugin, method), ["self", *arguments]
    if not isinstance(function, FunctionType) or function.__code__.co_argcount != len(names):
        raise ValueError(f"{where} must be a plain method: def {method}({', '.join(names)})")
    methods, fields = used_members(plugin, method)
    kind = _twin_class(owner.__name__, methods, list(fields))
    twin = kind(**fields)
    signature = tuple(numba.typeof(value) for value in (twin, *arguments.values()))
    dispatcher = getattr(kind, method)._inner
    try:
        dispatcher.compile(signature)
    except (NumbaError, UnsupportedBytecodeError) as error:
        raise ValueError(f"Numba cannot compile {where}: {_summary(str(error))}") from None
    returned = dispatcher.overloads[signature].signature.return_type
    is_vector = isinstance(returned, numba.types.Array) and returned.ndim == 1
    if is_vector != ndim or not isinstance(returned.dtype if is_vector else returned, _REAL):
        wanted = "a one-dimensional array of numbers" if ndim else "a number"
        raise ValueError(f"{where} must return {wanted}, not {returned}")
    return twin


def _twin_class(owner: str, methods: dict[str, FunctionType], fields: list[str]) -> Any:
    freezer = Freezer()
    nodes = {name: freezer.function(each, f"{owner}.{name}") for name, each in methods.items()}
    key = json.dumps([owner, fields, nodes, freezer.functions])
    if key not in _CLASSES:
        # Numba tells tuples apart by name, and the cache keeps nothing of a foreign module.
        name = f"{owner}_{next(_SERIAL)}"
        kind = collections.namedtuple(name, fields, module="plugin")  # type: ignore[misc]
        thawer = Thawer(freezer.functions, freezer.arrays, freezer.held)
        for name, node in nodes.items():
            setattr(kind, name, Kernel(thawer.thaw(node), **OPTIONS))
        _CLASSES[key] = kind, freezer.held
    return _CLASSES[key][0]


def _summary(message: str) -> str:
    """The cause and the line, out of the pages that Numba prints."""
    message = re.sub(r"\x1b\[\d*m", "", message)
    lines = [line.strip() for line in message.splitlines()]
    causes = [line for line in lines if line and not line.startswith("Failed in ")]
    call = re.search(r">>> (.*)", message)
    cause = f"it has no {call[1]}" if call and causes[0].startswith("No impl") else causes[0]
    place = re.search(r'File "(.*?)", line (\d+)', message)
    return f"{cause} ({place[1]}, line {place[2]})" if place else cause
