"""How to make again what Numba's decorators made. Numba is not imported if the user has not."""

import sys
from typing import Any

from tsvha_core.compiled.runtime.jit import needing_private_parts


class Call:
    """A call that is written down, not made."""

    def __init__(self, function: Any, /, *args: Any, **keywords: Any) -> None:
        self.function, self.args, self.keywords = function, args, keywords


def is_jitted(value: Any) -> bool:
    numba = sys.modules.get("numba")
    return bool(numba and numba.extending.is_jitted(value))


@needing_private_parts()
def remade(value: Any) -> Call | None:
    """For what `vectorize`, `cfunc` or `jitclass` made."""
    if not type(value).__module__.startswith("numba."):
        return None
    numba, kind = sys.modules["numba"], type(value).__name__
    if kind == "DUFunc":
        inner = value._dispatcher
        signatures = [signature_text(s) for s in inner.overloads if value._frozen]
        options = {k: v for k, v in inner.targetoptions.items() if k != "target"}
        return Call(Call(numba.vectorize, signatures, **options), inner.py_func)
    if kind == "CFunc":
        return Call(Call(numba.cfunc, signature_text(value._sig)), value._pyfunc)
    if kind == "JitClassType":
        made = value.class_type
        members = dict(made.methods)
        members |= {k: Call(staticmethod, f.py_func) for k, f in made.jit_static_methods.items()}
        for name, parts in made.jit_props.items():
            members[name] = Call(property, **{f"f{k}": f.py_func for k, f in parts.items()})
        plain = Call(type, made.class_name, (), members)
        return Call(numba.experimental.jitclass, plain, list(made.struct.items()))
    return None


@needing_private_parts()
def overloads(function: Any) -> list[Call]:
    """What `overload` and `register_jitable` have told Numba of it, outside Numba itself."""
    if (numba := sys.modules.get("numba")) is None:
        return []
    known = numba.core.typing.templates.builtin_registry.globals
    kinds = (kind for value, kind in known if value is function)
    calls = []
    for template in (each for kind in kinds for each in getattr(kind, "templates", ())):
        chooser = getattr(template, "_overload_func", numba.jit)
        if chooser.__qualname__.startswith("register_jitable."):
            calls.append(
                Call(Call(numba.extending.register_jitable, **template._jit_options), function)
            )
        elif not str(chooser.__module__).startswith("numba."):
            options = {"jit_options": dict(template._jit_options), "strict": template._strict}
            calls.append(Call(Call(numba.extending.overload, function, **options), chooser))
    return calls


def signature_text(signature: Any) -> str:
    return f"{signature.return_type!r}({', '.join(map(repr, signature.args))})"
