"""Teach Numba that a NamedTuple's kernels are its methods."""

# Numba's stubs do not cover its extension machinery.
# mypy: disable-error-code="arg-type, attr-defined, override"

import functools
from typing import Any

from numba import types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, Signature
from numba.extending import infer_getattr, lower_builtin

# Looked up now, so that a Numba without them is told apart from a fault in a kernel.
_call_type, _as_method = types.Dispatcher.get_call_type, Signature.as_method


def _call_method(context: Any, builder: Any, signature: Any, args: Any, method: Any) -> Any:
    if len(args) < len(signature.args):  # Numba leaves out a `self` that has no fields.
        args = [context.get_constant_null(signature.args[0]), *args]
    call = context.get_function(method._numba_type_, signature)
    context.add_linking_libs(getattr(call, "libs", ()))
    return call(builder, args)


@functools.cache
def _method_template(method: Any) -> type:
    class Method(AbstractTemplate):
        key = method

        def generic(self, args: Any, kws: Any) -> Any:
            call = _call_type(method._numba_type_, self.context, (self.this, *args), kws)
            return _as_method(call)

    lower_builtin(method, types.VarArg(types.Any))(functools.partial(_call_method, method=method))
    return Method


@functools.cache
def allow_methods(kernel_class: type) -> None:
    @infer_getattr
    class KernelMethods(AttributeTemplate):
        key = types.BaseNamedTuple

        def generic_resolve(self, owner: Any, name: str) -> Any:
            method = getattr(owner.instance_class, name, None)
            if isinstance(method, kernel_class):
                return types.BoundFunction(_method_template(method), owner)
            return None
