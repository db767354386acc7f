"""Compile a method of a user's object, by giving the object a twin that Numba can take.

The twin is a NamedTuple. Its fields are the attributes that the method reads from `self`, and its
kernels are the methods that it calls.
"""

# Numba's stubs do not cover its compiler.
# mypy: disable-error-code="attr-defined"

import collections
import dis
import functools
import inspect
import itertools
import re
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import register_jitable

from tsvha_core.compiled.runtime.jit import Kernel

# A user's mistake must raise, not corrupt memory.
_OPTIONS = {"_nrt": True, "boundscheck": True}
_SERIAL = itertools.count()
_REAL = (numba.types.Float, numba.types.Integer, numba.types.Boolean)


def compiled_twin(plugin: object, method: str, ndim: int, **arguments: Any) -> Any:
    """The twin, if for such arguments its method returns a number (`ndim` 0) or a vector (1)."""
    owner: Any = type(plugin)
    where = f"{owner.__name__}.{method}"
    function, names = inspect.getattr_static(plugin, method), ["self", *arguments]
    if not isinstance(function, FunctionType) or function.__code__.co_argcount != len(names):
        raise ValueError(f"{where} must be a plain method: def {method}({', '.join(names)})")
    kind = _twin_class(owner, method)
    twin = kind(*(_field(plugin, name) for name in kind._fields))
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


@functools.cache
def _twin_class(owner: type, method: str) -> Any:
    kernels, fields, pending = {}, set(), [method]
    while pending:
        name = pending.pop()
        member = inspect.getattr_static(owner, name, None)
        if not isinstance(member, FunctionType):
            fields.add(name)
        elif name not in kernels:
            kernels[name] = Kernel(member, **_OPTIONS)
            _allow_helpers(member, set())
            pending += _read_from_self(member.__code__, member.__code__.co_varnames[0])
    if private := sorted(name for name in fields if name.startswith("_")):
        raise ValueError(f"{owner.__name__} cannot read self.{private[0]}: drop the underscore")
    # Numba tells tuples apart by name, and the cache keeps nothing of a foreign module.
    name = f"{owner.__name__}_{next(_SERIAL)}"
    kind = collections.namedtuple(name, sorted(fields), module="plugin")  # type: ignore[misc]
    for name, kernel in kernels.items():
        setattr(kind, name, kernel)
    return kind


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _read_from_self(code: CodeType, own_name: str) -> Iterator[str]:
    for part in _with_nested(code):
        for load, read in itertools.pairwise(dis.get_instructions(part)):
            # Python 3.13 may load two variables in one instruction.
            loaded = load.argval[-1:] if isinstance(load.argval, tuple) else (load.argval,)
            if loaded == (own_name,) and read.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                yield read.argval


def _allow_helpers(function: FunctionType, seen: set[FunctionType]) -> None:
    """Let Numba compile the plain functions of the same file that this one calls."""
    for name in {name for part in _with_nested(function.__code__) for name in part.co_names}:
        helper = function.__globals__.get(name)
        same_file = isinstance(helper, FunctionType) and helper.__module__ == function.__module__
        if same_file and helper is not None and helper not in seen:
            register_jitable(**_OPTIONS)(helper)
            _allow_helpers(helper, seen | {helper})


def _field(plugin: object, name: str) -> Any:
    where = f"{type(plugin).__name__}.{name}"
    if not hasattr(plugin, name):
        raise ValueError(f"{where} is used, but there is no such attribute")
    value = getattr(plugin, name)
    if isinstance(value, bool | int | float | str | np.number | None):
        return value
    array = np.array(value)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{where} must be a number, text or a list of numbers, not {value!r}")
    return read_only(array)


def read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view


def _summary(message: str) -> str:
    """The cause and the line, out of the pages that Numba prints."""
    message = re.sub(r"\x1b\[\d*m", "", message)
    lines = [line.strip() for line in message.splitlines()]
    causes = [line for line in lines if line and not line.startswith("Failed in ")]
    call = re.search(r">>> (.*)", message)
    cause = f"it has no {call[1]}" if call and causes[0].startswith("No impl") else causes[0]
    place = re.search(r'File "(.*?)", line (\d+)', message)
    return f"{cause} ({place[1]}, line {place[2]})" if place else cause
