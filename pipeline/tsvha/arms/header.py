"""Find the header row, and decide which column plays which role."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from tsvha.arms.cells import (
    HEADER_SEARCH_ROWS,
    Column,
    Row,
    TableError,
    listed,
    quoted,
)
from tsvha.arms.numbers import looks_numeric
from tsvha.arms.table import TableOptions

# Each role has the key env.<role>_column. Names are in order of preference.
USUAL_HEADERS = {
    "name": "name, arm name, variant name, arm, variant, variation, label, title, id",
    "rate": "rate, ctr, cvr, conversion rate, conv rate, click rate, click-through rate, "
    "success rate, purchase rate, open rate, win rate, probability, prob",
    "successes": "successes, clicks, link clicks, conversions, purchases, wins",
    "trials": "trials, impressions, impr, visitors, visits, views, sessions, users, attempts",
    "mean": "mean, average, avg, mu, μ",
    "sd": "sd, std, stdev, std dev, standard deviation, deviation, sigma, σ",
}
RATE, COUNTS, GAUSSIAN = ("rate",), ("successes", "trials"), ("mean", "sd")
KINDS = (RATE, COUNTS, GAUSSIAN)
_CHOOSE_A_KIND = (
    "env.rate_column, or env.successes_column and env.trials_column, "
    "or env.mean_column and env.sd_column"
)

Layout = dict[str, Column]


def _plain(header: str) -> str:
    """A header without case, spaces or punctuation. "% Certified" is not "Certified"."""
    text = unicodedata.normalize("NFKC", header).casefold()
    return re.sub(r"[^\w%‰]|_", "", re.sub(r"(percent(age)?|pct)\b", "%", text))


_USUAL = {role: [_plain(h) for h in text.split(",")] for role, text in USUAL_HEADERS.items()}


def split_unit(header: str) -> tuple[str, str]:
    """The text before a final unit in brackets, as in "Mean (ms)", and that unit."""
    match = re.fullmatch(r"([^(\[]*)[(\[]\s*([^\s)\]]{1,8})\s*[)\]]", header)
    return (match[1], match[2].casefold()) if match else (header, "")


def _as_usual(role: str, plain: str) -> str:
    """The header without what may be added to a usual one for this role."""
    if role in COUNTS:
        return plain.removeprefix("sumof").removeprefix("total")  # As pivot tables name them.
    return plain.strip("%") if role == "rate" else plain


def says_percent(column: Column) -> bool:
    return "%" in _plain(column.header)


def _key(options: TableOptions, role: str) -> str | None:
    value = getattr(options, f"{role}_column")
    return None if value is None else str(value)


def _candidates(row: Row, options: TableOptions) -> dict[str, list[Column]]:
    """For each role, the columns that its key names, or else those with a usual header."""
    plain = {Column(i, str(cell)): _plain(str(cell)) for i, cell in enumerate(row.cells) if cell}
    keyed = {
        role: _named(key, plain) for role in _USUAL if (key := _key(options, role)) is not None
    }
    taken = {column for columns in keyed.values() for column in columns}
    usual = {
        role: [
            column
            for column, header in plain.items()
            if _as_usual(role, header) in headers and column not in taken
        ]
        for role, headers in _USUAL.items()
    }
    # A unit is allowed only on a Gaussian pair: a lone "Avg (sec)" is just another column.
    bare = {c: _plain(split_unit(c.header)[0]) for c in plain if c not in taken}
    pair = {role: [c for c in bare if bare[c] in _USUAL[role]] for role in GAUSSIAN}
    if all(pair[role] or role in keyed for role in GAUSSIAN):
        usual |= {role: usual[role] or pair[role] for role in GAUSSIAN}
    return usual | keyed


def _named(key: str, plain: dict[Column, str]) -> list[Column]:
    wanted = _plain(key)
    return (
        [column for column in plain if column.header == key]
        or [column for column, header in plain.items() if wanted and header == wanted]
        or [column for column in plain if wanted and _plain(column.header.split("(")[0]) == wanted]
    )


def _keyed_kinds(options: TableOptions) -> list[tuple[str, ...]]:
    return [kind for kind in KINDS if any(_key(options, role) is not None for role in kind)]


def find_header(rows: Sequence[Row], options: TableOptions) -> Row | None:
    """The first row that names enough columns to describe arms."""
    kinds = _keyed_kinds(options) or [*KINDS, ("mean",)]
    top = rows[:HEADER_SEARCH_ROWS]
    header = None
    for row in top:
        # A title such as "Conversion rate" gives way to a later header, until numbers begin.
        if header and any(map(looks_numeric, row.cells)):
            break
        found = _candidates(row, options)
        if any(all(found[role] for role in kind) for kind in kinds):
            header = row
    return header


def read_header(rows: Sequence[Row], options: TableOptions) -> tuple[Row, Layout]:
    if not rows:
        raise TableError("the table is empty. It needs a header, then a row for each arm.")
    if len(_keyed_kinds(options)) > 1:
        raise TableError(f"the keys describe the arms twice. Set only {_CHOOSE_A_KIND}.")
    header = find_header(rows, options) or _likeliest_header(rows)
    found = _candidates(header, options)
    for role, columns in found.items():
        if not columns and (key := _key(options, role)) is not None:
            raise _header_error(header, f"env.{role}_column={quoted(key)} names no column.")
    layout = {role: _only(found[role], role, header) for role in _roles(found, header, options)}
    if _key(options, "name") is not None:
        layout["name"] = _only(found["name"], "name", header)
    elif found["name"]:
        layout["name"] = min(found["name"], key=lambda c: _USUAL["name"].index(_plain(c.header)))
    values = [column for role, column in layout.items() if role != "name"]
    if len(set(values)) < len(values):
        raise _header_error(header, f"two keys name the column {values[0]}. Change one.")
    return header, layout


def _likeliest_header(rows: Sequence[Row]) -> Row:
    """For messages: the widest row above numbers."""
    top = rows[:HEADER_SEARCH_ROWS]
    above_numbers = [
        row
        for row, below in pairwise(top)
        if not any(map(looks_numeric, row.cells)) and any(map(looks_numeric, below.cells))
    ]
    return max(above_numbers or top[:1], key=lambda row: sum(map(bool, row.cells)))


def _roles(found: dict[str, list[Column]], header: Row, options: TableOptions) -> tuple[str, ...]:
    """The roles to read. A rate beside counts is read too, as a check on them."""
    if keyed := _keyed_kinds(options):
        return keyed[0]
    complete = [kind for kind in KINDS if all(found[role] for role in kind)]
    if complete == [RATE, COUNTS]:
        return COUNTS + RATE if len(found["rate"]) == 1 else COUNTS
    if complete == [COUNTS] and len(found["mean"]) == 1:
        return (*COUNTS, "mean")
    if len(complete) > 1 or (complete == [RATE] and found["mean"]):
        raise _header_error(
            header, f"the columns describe the arms in two ways. Choose with {_CHOOSE_A_KIND}."
        )
    if complete:
        return complete[0]
    if found["mean"]:
        return ("mean",)
    raise _header_error(
        header,
        "no header names a rate, or successes and trials, or a mean and a standard deviation. "
        f"Add a header such as name,rate, or name the columns with {_CHOOSE_A_KIND}.",
    )


def _only(columns: list[Column], role: str, header: Row) -> Column:
    if not columns:
        raise _header_error(header, f"no column holds the {role}. Name it with env.{role}_column.")
    if len({column.header for column in columns}) < len(columns):
        raise _header_error(header, f"a header for the {role} is repeated. Rename one of them.")
    if len(columns) > 1:
        raise _header_error(
            header,
            f"the {role} could be any of {listed(columns)}. Choose with env.{role}_column.",
        )
    return columns[0]


def _header_error(header: Row, problem: str) -> TableError:
    columns = listed([quoted(cell) for cell in header.cells if cell], limit=30)
    return TableError(f"row {header.number}: {problem} The row holds {columns}.")
