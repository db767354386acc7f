"""Write a call's arguments as the command line that means the same."""

import numbers
import os
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from tsvha.config.quoting import quoted
from tsvha.errors import UserError

_BARE_WORD = re.compile(r"[A-Za-z_/][A-Za-z0-9_./-]*")
_NOT_TEXT_WHEN_BARE = {"null", "true", "false", "inf", "nan"}


def command_arguments(
    overrides: Sequence[str], keys: Mapping[str, Any], config_dir: str | os.PathLike[str] | None
) -> list[str]:
    for override in overrides:
        if not isinstance(override, str) or "=" not in override or override.startswith("-"):
            raise UserError(
                f"{override!r}: a positional argument must be an override, such as 'env.arms=50'."
            )
        if (key := override.partition("=")[0].lstrip("+")) in keys:
            raise UserError(f"{key}: given twice, as an override and as a keyword.")
    folders = [f"--config-dir={os.fspath(config_dir)}"] if config_dir else []
    return ["-m", *folders, *overrides, *(f"{key}={_sweep(key, keys[key])}" for key in keys)]


def _sweep(key: str, value: Any) -> str:
    values = list(value) if _is_list(value) else [value]
    if not values:
        raise UserError(f"{key}: an empty list gives no value.")
    # One number is never the means of a problem, so this list cannot be meant as a sweep.
    if key == "env.means" and _is_list(value) and all(isinstance(v, numbers.Real) for v in values):
        values = [values]
    return ",".join(_spelled(key, item) for item in values)


def _spelled(key: str, value: Any) -> str:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, str | os.PathLike):
        return _text(os.fspath(value))
    if _is_list(value):
        return "[" + ",".join(_spelled(key, item) for item in value) + "]"
    hint = f' For a key inside it, pass **{{"{key}.NAME": value}}.' * isinstance(value, Mapping)
    raise UserError(
        f"{key}: must be text, a number, True, False, None or a list, "
        f"not {type(value).__name__}.{hint}"
    )


def _text(text: str) -> str:
    """Bare where that is safe, so that the study's command reads as if it were typed."""
    is_bare = _BARE_WORD.fullmatch(text) and text.lower() not in _NOT_TEXT_WHEN_BARE
    return text if is_bare else quoted(text)


def _is_list(value: Any) -> bool:
    """A set is left out, since its order would decide the order of the cells."""
    is_scalar = getattr(value, "ndim", None) == 0
    return isinstance(value, Iterable) and not (
        is_scalar or isinstance(value, str | bytes | Mapping | Set)
    )
