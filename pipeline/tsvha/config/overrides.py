"""Parse `key=value` arguments with Hydra's grammar, sweeps included."""

import json
import math
import random
import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    ChoiceSweep,
    Glob,
    IntervalSweep,
    QuotedString,
    RangeSweep,
)
from hydra.errors import HydraException

from tsvha.config.groups import ConfigFolders
from tsvha.config.limits import MAX_CELLS
from tsvha.config.not_taken import is_hydras, not_taken
from tsvha.config.quoting import prose, text_values
from tsvha.config.schema import is_study_wide, is_text
from tsvha.errors import UserError
from tsvha.store.description import describes

# Each key with the values that it takes: one, or several in a sweep.
Sweep = dict[str, list[Any]]

_SWEPT_TEXT = ("env.path", "experiment")
_ASSIGNMENT = re.compile(r"[+~]*[\w./@-]+=")
_LISTS_OF_NUMBERS = re.compile(r"\[[][\d.,eE+ -]*")


class Matched(str):
    """An option that a glob found, and that nobody named."""


def parse_overrides(
    words: Iterable[str], folders: ConfigFolders, multirun: bool, given: Sweep | None = None
) -> Sweep:
    sweep: Sweep = {}
    for argument in rejoined(words):
        typed_key, equals, text = argument.partition("=")
        # Hydra's + would bypass the schema. Here it means nothing more than plain assignment.
        key = typed_key.lstrip("+")
        if key.startswith("~") or is_hydras(key):
            raise not_taken(typed_key, "~" if key.startswith("~") else key)
        if not equals or not key:
            raise UserError(f"{argument}: expected key=value. See tsvha --help.")
        is_group = folders.shadows(key)
        if given and key in given:
            sweep[key] = given[key]
        elif describes(key) and not is_group:
            sweep[key] = [prose(text)]
        elif is_text(key) and not is_group:
            sweep[key] = text_values(text, split=multirun and key in _SWEPT_TEXT)
        else:
            try:
                sweep[key] = _values(key, text, folders)
            except UserError:
                # It is not always text, since a plug-in may have such a key of any type.
                if key != "combiner.path":
                    raise
                sweep[key] = text_values(text, split=multirun)
        if len(sweep[key]) > 1:
            _check_sweep(key, text, multirun, is_study_wide(key) and not is_group)
    return sweep


def rejoined(words: Iterable[str]) -> list[str]:
    """Mend a value that was cut at a space, as in env.means=[0.5, 0.4]."""
    whole: list[str] = []
    for word in words:
        last = whole[-1] if whole else ""
        is_open = sum(map(last.count, "[({")) > sum(map(last.count, "])}"))
        if _ASSIGNMENT.match(word) or ("=" in word and describes(word)):
            goes_on = is_open and not is_text(last.partition("=")[0].lstrip("+"))
        else:
            goes_on = is_open or last.endswith(",")
        if goes_on:
            whole[-1] += " " + word
        else:
            whole.append(word)
    return whole


def as_typed(text: str) -> Any:
    """The number, flag, list or null that `text` spells, or else the text."""
    try:
        value = OverridesParser.create().parse_override(f"key={text}").value()
    except HydraException:
        return text
    return value if value is None or isinstance(value, int | float | list) else text


def _check_sweep(key: str, text: str, multirun: bool, takes_one: bool) -> None:
    argument = f"{key}={text}"
    has_separators = re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text)
    if has_separators and (",0" in text or not multirun):
        sweep = "" if ",0" in text else " To sweep, add -m."
        whole = text.replace(",", "")
        raise UserError(f"{argument}: a number takes no commas. Write {key}={whole}.{sweep}")
    if key == "metrics" and "[" not in text:
        raise UserError(f"{argument}: a list needs brackets, as in '{key}=[{text}]'.")
    if takes_one:
        raise UserError(f"{key}: takes one value for the whole study, and cannot be swept.")
    if key == "env.means" and re.fullmatch(r"[-+\d., eE]+", text):
        raise UserError(f"{argument}: a list needs brackets, as in '{key}=[{text}]'.")
    if not multirun:
        decimal = re.fullmatch(r"-?0,\d+", text) and "." in key
        point = f" For one number, write {text.replace(',', '.')}." if decimal else ""
        raise UserError(f"{argument}: several values need -m, as in tsvha -m {argument}{point}")


def _values(key: str, text: str, folders: ConfigFolders) -> list[Any]:
    # Hydra's parser takes a second for every 4,000 numbers. Those that JSON takes mean the same.
    if _LISTS_OF_NUMBERS.fullmatch(text):
        with suppress(ValueError, RecursionError):
            return json.loads(f"[{text}]")
    parser = OverridesParser.create()
    hydras_sort = parser.functions.functions["sort"]
    # Hydra sorts a range by swapping its ends, which gives other values.
    parser.functions.functions["sort"] = lambda *values, **options: hydras_sort(
        *map(_listed, values), **{name: _listed(value) for name, value in options.items()}
    )
    try:
        value = _listed(parser.parse_override(f"{key}={text}").value())
    except (HydraException, ValueError, RecursionError) as error:
        reason = str(error).splitlines()[0]
        raise UserError(f"{key}={text}: Hydra cannot read this ({reason}).") from None
    if isinstance(value, IntervalSweep):
        raise not_taken(f"{key}={text}", "interval()")
    if isinstance(value, Glob):
        value = ChoiceSweep(list=list(map(Matched, value.filter(folders.options(key)))))
    values = _plain(value.list) if isinstance(value, ChoiceSweep) else [value]
    if not values:
        raise UserError(f"{key}={text}: gives no value.")
    return values


def _listed(sweep: Any) -> Any:
    """A range or a shuffle as its values. In decimals, range(0.1,0.4,0.1) ends at 0.3."""
    if isinstance(sweep, RangeSweep):
        ends = (sweep.start, sweep.stop, sweep.step)
        start, stop, step = (Decimal(repr(end)) for end in ends)
        if not step or not all(end.is_finite() for end in (start, stop, step)):
            raise ValueError("a range needs finite ends, and a step other than 0")
        if (count := math.ceil((stop - start) / step)) > MAX_CELLS:
            raise ValueError(f"a study may have at most {MAX_CELLS:,} cells")
        kind = float if float in map(type, ends) else int
        values: list[Any] = [kind(start + step * index) for index in range(count)]
        sweep = ChoiceSweep(list=values, shuffle=sweep.shuffle)
    if isinstance(sweep, ChoiceSweep) and sweep.shuffle:
        return ChoiceSweep(list=random.sample(sweep.list, len(sweep.list)))
    return sweep


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
