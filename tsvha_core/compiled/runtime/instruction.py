"""The decorator for a function that writes its own code, in LLVM's terms."""

import functools
from collections.abc import Callable
from typing import Any

from tsvha_core.compiled.runtime.jit import needing_private_parts


class _Instruction:
    """`emit(ir, builder, *arguments)` writes its code. An array comes as its first address."""

    def __init__(self, emit: Callable[..., Any]) -> None:
        self._emit = emit

    @functools.cached_property
    @needing_private_parts()
    def _numba_type_(self) -> Any:
        from llvmlite import ir
        from numba import extending, types
        from numba.core.registry import cpu_target

        def lower(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = [builder.extract_value(packed[0], i) for i in range(len(signature.args[0]))]
            for i, kind in enumerate(signature.args[0]):
                if isinstance(kind, types.Array):
                    values[i] = context.make_array(kind)(context, builder, values[i]).data
                else:
                    values[i] = context.cast(builder, values[i], kind, types.uint64)
            return self._emit(ir, builder, *values)

        def typed(typing: Any, *kinds: Any) -> Any:
            return types.uint64(types.StarArgTuple.from_types(kinds)), lower

        self._intrinsic = extending.intrinsic(typed)  # Numba holds it weakly.
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(self._intrinsic)


def instruction(emit: Callable[..., Any]) -> Any:
    return _Instruction(emit)
