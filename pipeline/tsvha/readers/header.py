"""Find the header row, and decide which column plays which role."""

import re
from collections.abc import Sequence
from itertools import pairwise

from tsvha.readers.cells import HEADER_SEARCH_ROWS, Column, Reading, Row, TableError, listed, quoted
from tsvha.readers.numbers import looks_numeric
from tsvha.readers.table import TableOptions
from tsvha.readers.vocabulary import COUNTS, GAUSSIAN, GROUPS, RATE, REWARD, candidates, headed, key

_KINDS = (RATE, COUNTS, GAUSSIAN)
_TABLE_KEYS = (
    "env.rate_column, or env.successes_column and env.trials_column, "
    "or env.mean_column and env.sd_column"
)
LOG_KEYS = "env.reward_column, or env.successes_column and env.trials_column"
# In a log, a lone column under any of these headers may hold each user's 0 or 1.
_LONE = (REWARD, ("successes",), RATE, ("mean",))

_PAIRS = [{"a", "b"}, {"c", "t"}, *({"control", x} for x in ("test", "treatment", "variant"))]
RESHAPE = (
    "Put one arm's rows below the other's, and add a column for the arm's name, under a header "
    "such as arm,trials,successes or arm,reward."
)

Found = dict[str, list[Column]]


def _keyed_kinds(options: TableOptions) -> list[tuple[str, ...]]:
    return [k for k in (*_KINDS, REWARD) if any(key(options, role) is not None for role in k)]


def _has_numbers(row: Row) -> bool:
    return any(map(looks_numeric, row.cells))


def find_header(rows: Sequence[Row], options: TableOptions) -> Row | None:
    """The first row that names enough columns to describe arms."""
    kinds = _LONE if options.pool else _keyed_kinds(options) or [*_KINDS, ("mean",)]
    header = None
    for row in rows[:HEADER_SEARCH_ROWS]:
        # A title such as "Conversion rate" gives way to a later header, until numbers begin.
        if header and _has_numbers(row):
            break
        found = candidates(row, options)
        if any(all(found[role] for role in kind) for kind in kinds):
            header = row
            if options.pool and found["name"]:
                break  # A log of true and false has no numbers to stop at.
    return header


def read_header(table: Reading) -> None:
    options, top = table.options, table.rows[:HEADER_SEARCH_ROWS]
    if not top:
        raise TableError("the table is empty. It needs a header, then its rows.")
    if len(_keyed_kinds(options)) > 1:
        keys = LOG_KEYS if options.pool else _TABLE_KEYS
        raise TableError(f"the keys describe the arms twice. Set only {keys}.")
    header = find_header(top, options)
    if header is None or _has_numbers(header):
        _refuse_arms_in_columns(top, options)
    table.header = header = header or _likeliest_header(top)
    found = candidates(header, options)
    for role, columns in found.items():
        if not columns and (text := key(options, role)) is not None:
            raise header_error(header, f"env.{role}_column={quoted(text)} names no column.")
    roles = [*(_log_roles if options.pool else _table_roles)(found, header, options)]
    if key(options, "name") is None:
        del found["name"][1:]
    roles += ["name"] * bool(found["name"] or options.pool)
    roles += [role for role in ("test", "count") if found[role]]
    table.layout = {role: _only(found[role], role, header) for role in roles}
    table.checked = {r: _only(found[r], r, header) for r in ("time", "user") if found[r]}
    values = list((table.used if options.pool else table.numeric).values())
    if twice := [column for column in values if values.count(column) > 1]:
        raise header_error(header, f"two keys name the column {twice[0]}. Change one.")


def _refuse_arms_in_columns(top: Sequence[Row], options: TableOptions) -> None:
    labels = [next(filter(None, row.cells)) for row in top if _has_numbers(row)]
    if find_header([Row(0, labels)], options):
        raise TableError(
            f"the arms seem to be in columns, with rows for {listed([*map(quoted, labels)], 3)}. "
            "The arms must be in rows: transpose the table."
        )


def _refuse_arms_side_by_side(header: Row, keys: str) -> None:
    """Headers such as count_c, count_t, mean_c, mean_t, whose first or last word is an arm's."""
    split = [re.findall(r"[^\W_]+", str(cell).casefold()) for cell in header.cells]
    for end, rest in () if headed(header, GROUPS) else ((-1, slice(-1)), (0, slice(1, None))):
        arms: dict[tuple[str, ...], set[str]] = {}
        for words in filter(None, split):
            arms.setdefault(tuple(words[rest]), set()).add(words[end])
        groups = [group for group in arms.values() if len(group) > 1]
        if any(groups.count(group) > 1 or group >= pair for group in groups for pair in _PAIRS):
            problem = f"the arms seem to stand side by side. {RESHAPE}"
            raise header_error(header, f"{problem} If they do not, set {keys}.")


def _likeliest_header(top: Sequence[Row]) -> Row:
    """For messages: the widest row above numbers, or else the widest of all."""
    above = [row for row, below in pairwise(top) if _has_numbers(below) and not _has_numbers(row)]
    return max(above or top, key=lambda row: len(row.columns()))


def _table_roles(found: Found, header: Row, options: TableOptions) -> tuple[str, ...]:
    """A rate beside counts is read too, as a check on them."""
    if keyed := _keyed_kinds(options):
        return keyed[0]
    complete = [kind for kind in _KINDS if all(found[role] for role in kind)]
    if complete == [RATE, COUNTS]:
        return COUNTS + RATE if len(found["rate"]) == 1 else COUNTS
    if complete == [COUNTS] and len(found["mean"]) == 1:
        return (*COUNTS, "mean")
    if len(complete) > 1 or (complete == [RATE] and found["mean"]):
        raise header_error(
            header, f"the columns describe the arms in two ways. Choose with {_TABLE_KEYS}."
        )
    if complete or found["mean"]:
        return complete[0] if complete else ("mean",)
    _refuse_arms_side_by_side(header, _TABLE_KEYS)
    raise header_error(
        header,
        "no header names a rate, or successes and trials, or a mean and a standard deviation. "
        f"Add a header such as name,rate, or name the columns with {_TABLE_KEYS}. "
        "For a row for each user, use env=log or env.pool=true.",
    )


def _log_roles(found: Found, header: Row, options: TableOptions) -> tuple[str, ...]:
    if keyed := _keyed_kinds(options):
        return COUNTS if keyed == [COUNTS] and found["trials"] else keyed[0][:1]
    for kind in (REWARD, COUNTS, *_LONE):
        if all(found[role] for role in kind):
            return kind
    _refuse_arms_side_by_side(header, LOG_KEYS)
    raise header_error(
        header, f"no header names a reward, or successes and trials. Set {LOG_KEYS}."
    )


def _only(columns: list[Column], role: str, header: Row) -> Column:
    if not columns:
        what = "arms' names" if role == "name" else role
        stack = f" Is there a file or sheet for each arm? {RESHAPE}" * (role == "name")
        raise header_error(
            header, f"no column holds the {what}. Name it with env.{role}_column.{stack}"
        )
    if len({column.header for column in columns}) < len(columns):
        raise header_error(header, f"a header for the {role} is repeated. Rename one of them.")
    if len(columns) > 1:
        problem = f"the {role} could be any of {listed(columns)}."
        raise header_error(header, f"{problem} Choose with env.{role}_column.")
    return columns[0]


def header_error(header: Row, problem: str) -> TableError:
    columns = listed(header.columns(), limit=30)
    return TableError(f"row {header.number}: {problem} The row holds {columns}.")
