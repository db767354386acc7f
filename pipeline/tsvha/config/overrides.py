"""Parse `key=value` arguments with Hydra's grammar, sweeps included."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString
from hydra.errors import HydraException

from tsvha.config.groups import ConfigFolders
from tsvha.config.limits import MAX_CELLS
from tsvha.errors import UserError

# Each key with the values that it takes: one, or several in a sweep.
Sweep = dict[str, list[Any]]

_LOCATIONS = {
    "store",
    "output",
    "data_dir",
    "tracking.uri",
    "tracking.experiment",
    "tracking.artifact_location",
}
_SWEPT_TEXT = {"env.path", "experiment"}


def is_text(key: str) -> bool:
    """Whether the key holds a user's own text, which needs no Hydra quoting."""
    return key in _LOCATIONS | _SWEPT_TEXT | {"executor.address", "env.sheet"} or (
        key.startswith("env.") and key.endswith("_column")
    )


def parse_overrides(arguments: Iterable[str], folders: ConfigFolders, multirun: bool) -> Sweep:
    sweep: Sweep = {}
    for argument in arguments:
        typed_key, equals, text = argument.partition("=")
        # Hydra's + would bypass the schema. Here it means nothing more than plain assignment.
        key = typed_key.lstrip("+")
        if not equals or not key or key.startswith("~"):
            raise UserError(f"{argument}: expected key=value. See tsvha --help.")
        if is_text(key):
            sweep[key] = _text_values(text, split=multirun and key in _SWEPT_TEXT)
        else:
            sweep[key] = _values(key, text, folders)
        if len(sweep[key]) > 1 and not multirun:
            raise UserError(f"{argument}: several values need -m, as in tsvha -m {argument}")
    return sweep


def _text_values(text: str, split: bool) -> list[Any]:
    def unquoted(item: str) -> str | None:
        if len(item) >= 2 and item[0] == item[-1] and item[0] in "'\"":
            return item[1:-1]
        return None if item == "null" else item

    whole = unquoted(text)
    is_one_quotation = whole is not None and whole != text and text[0] not in whole
    return (
        [unquoted(item) for item in text.split(",")] if split and not is_one_quotation else [whole]
    )


def _values(key: str, text: str, folders: ConfigFolders) -> list[Any]:
    try:
        override = OverridesParser.create().parse_override(f"{key}={text}")
        values = list(islice(_elements(override, folders), MAX_CELLS + 1))
    except HydraException as error:
        reason = str(error).splitlines()[0]
        raise UserError(f"{key}={text}: Hydra cannot read this ({reason}).") from None
    if not values:
        raise UserError(f"{key}={text}: gives no value.")
    return [_plain(value) for value in values]


def _elements(override: Override, folders: ConfigFolders) -> Iterable[Any]:
    value = override.value()
    if isinstance(value, Glob):
        return value.filter(folders.options(override.key_or_group))
    return override.sweep_iterator() if override.is_sweep_override() else [value]


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.text if isinstance(value, QuotedString) else value
