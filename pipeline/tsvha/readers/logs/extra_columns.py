"""Find a log's columns of counts, times, users and propensities, by their headers and top rows."""

import re
from collections.abc import Callable

from tsvha.readers.cells import Column, Reading
from tsvha.readers.header import LOG_KEYS, header_error
from tsvha.readers.logs.batches import TOP_ROWS
from tsvha.readers.logs.log import Doubt
from tsvha.readers.numbers import MARKS, is_zero_or_one, parse
from tsvha.readers.totals import is_summary
from tsvha.readers.vocabulary import USER, candidates, headers, plain

_COUNTS = headers("n, count, cnt, freq, frequency, n users, num users, user count")
_TIMES = headers(
    "timestamp, event timestamp, event time, datetime, date, event date, day, week, month, hour, "
    "ts, ds, dt"
)
_PROPENSITIES = headers("propensity, propensity score, pscore, action prob, action probability")
_DATE = re.compile(r"\d{1,4}([-./])\d\d?\1\d{1,4}\b|\d\d?:\d\d:\d\d|.*\b[a-z]{3}.*\b20\d\d\b", re.I)
_MANY = 10  # Fewer values are kinds of user, and a smaller count may be of one user's orders.
_ENOUGH = 1000  # Cells, to tell what kind of number a column holds.


def find_extra_columns(table: Reading) -> list[Doubt]:
    """Gives a doubt if the rows may stand for several users each."""
    rows = [row for row in table.rows if row.number > table.header.number][:TOP_ROWS]
    rows = [row for row in rows if (name := table.cell(row, "name")) and not is_summary(str(name))]
    columns = {c: [str(row.cell(c.position)) for row in rows] for c in table.header.columns()}

    def find(role: str, fits: Callable[[str, list[str]], object]) -> None:
        if role not in table.checked and getattr(table.options, f"{role}_column", None) is None:
            used = table.used.values()
            for column, cells in columns.items():
                if column not in used and any(cells) and fits(plain(column.header), cells):
                    table.checked[role] = column
                    return

    per_user = "trials" not in table.layout
    find("user", lambda header, cells: USER.fullmatch(header) and _are_many(cells))
    find("user", lambda header, cells: header == "id" and per_user and _are_many(cells))
    # A date that only some rows have, such as a purchase's, follows from the arm.
    find("time", lambda header, cells: header in _TIMES and _mostly(bool, cells))
    find("time", lambda header, cells: _mostly(_DATE.match, cells))
    find("propensity", lambda header, cells: header in _PROPENSITIES)
    if "count" in table.layout and not per_user:
        raise header_error(table.header, "env.count_column needs env.reward_column, not trials.")
    return _find_counts(table, columns) if table.options.count_column is None else []


def _are_many(cells: list[str]) -> bool:
    return len(set(cells)) > min(_MANY, len(cells) / 2)


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return sum(bool(test(cell)) for cell in cells) >= 0.9 * len(cells)


def _find_counts(table: Reading, columns: dict[Column, list[str]]) -> list[Doubt]:
    """A table of counts has a row for each arm and outcome, as GROUP BY gives it."""
    outcome = next(iter(table.numeric.values()))
    trials = candidates(table.header, table.options)["trials"]
    used = {c for role, c in table.used.items() if role != "trials"}
    free = [] if "user" in table.checked else [column for column in columns if column not in used]
    sizes = {column: size for column in free if (size := _mean_count(columns[column])) > 1}
    usual = [column for column in sizes if column in trials or plain(column.header) in _COUNTS]
    is_binary = all(map(is_zero_or_one, set(columns[outcome])))
    likely = usual or list(sizes) * is_binary
    grouped = [column for column in likely if _is_grouped(table, columns, column, outcome)]
    if "trials" in table.layout:
        usual, grouped = [], [c for c in grouped if is_binary and c == table.layout["trials"]]
    elif usual and is_binary and len(grouped) == 1:
        table.layout["count"] = grouped[0]
        return []
    elif trials and "reward" in table.layout and table.options.reward_column is None:
        problem = f"the rows could hold rewards or counts. Choose with {LOG_KEYS}."
        advice = "If a row stands for several users with one reward, set env.count_column."
        raise header_error(table.header, f"{problem} {advice}")
    return [
        Doubt(
            f"Column {column} may say how many users had each value of {outcome}, but was not "
            "read so. If it does, name those two with env.count_column and env.reward_column. "
            "If not, give an empty env.count_column=.",
            is_grave=True,
        )
        for column in (grouped or [c for c in usual if sizes[c] > _MANY and c not in trials])[:1]
    ]


def _mean_count(cells: list[str]) -> float:
    """0 unless most cells are numbers, and those whole. A fault in a count must not hide it."""
    top, means = cells[:_ENOUGH], [0.0]
    for mark in MARKS:
        counts = [number.value for cell in top if (number := parse(cell, mark))]
        if 2 * len(counts) > len(top) and all(c == c.to_integral_value() for c in counts):
            means.append(sum(map(float, counts)) / len(counts))
    return max(means)


def _is_grouped(
    table: Reading, columns: dict[Column, list[str]], count: Column, outcome: Column
) -> bool:
    """Whether no two rows agree in all that they are grouped by, but some differ only in outcome.

    A column whose values hardly repeat, such as a share or a row number, groups nothing.
    """
    outcomes = columns[outcome]
    keys = [
        cells
        for column, cells in columns.items()
        if column not in (count, outcome)
        if len(set(cells)) <= 0.75 * len(cells) or column in table.used.values()
    ]
    groups = list(zip(*keys, strict=True))
    return len(set(groups)) < len(set(zip(groups, outcomes, strict=True))) == len(outcomes)
