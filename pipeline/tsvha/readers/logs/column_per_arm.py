"""A log with a column of zeros and ones for each arm, as tutorials have it."""

import re
from itertools import takewhile

import numpy as np

from tsvha.readers.body import holds_a_value
from tsvha.readers.cells import Cell, Column, Reading, Row, TableError, printable
from tsvha.readers.header import RESHAPE, header_error
from tsvha.readers.logs.batches import Source
from tsvha.readers.logs.cell_values import Cells
from tsvha.readers.logs.log import Log, described
from tsvha.readers.numbers import is_zero_or_one
from tsvha.readers.vocabulary import GROUPS, headed

# "Ad 1", "B2", "arm_c" or "A".
_NUMBERED = re.compile(r"(?P<stem>.*?)(\d+|(?<![a-z])[a-z])", re.IGNORECASE)


def arm_columns(table: Reading) -> list[Column]:
    """For a file whose header is not a log's: the columns that are arms, if it has such."""
    titles = takewhile(lambda row: not holds_a_value(row), table.rows)
    header = max(titles, key=lambda row: len(row.columns()), default=Row(0, []))
    rows = [row for row in table.rows if row.number > header.number]
    named = header.columns()
    columns = [c for c in named if _is_binary({row.cell(c.position) for row in rows})]
    if len(columns) < 2 or headed(header, GROUPS):
        return []
    stems = set(map(_stem, columns))
    # A column with a faulty cell is an arm too, so that the fault is named.
    arms = [column for column in named if _stem(column) in stems]
    if len(stems) == 1 and None not in stems and len({c.header for c in arms}) == len(arms):
        table.header = header
        return sorted(arms, key=lambda column: column.header)
    if len(columns) < len(named):
        return []
    # They could as well be a group and an outcome, such as "treated" and "bought".
    raise header_error(
        header,
        "every column holds 0 or 1. If one is the arm and one the reward, name them with "
        "env.name_column and env.reward_column. If each is an arm, head them as in Ad 1, Ad 2, or "
        f"reshape the file. {RESHAPE}",
    )


def _is_binary(cells: set[Cell]) -> bool:
    return any(cells) and all(is_zero_or_one(cell) for cell in cells if cell)


def _stem(column: Column) -> str | None:
    return match["stem"] if (match := _NUMBERED.fullmatch(column.header)) else None


def read_arm_columns(table: Reading, source: Source, columns: list[Column]) -> Log:
    sizes, totals = np.zeros(len(columns), np.int64), np.zeros(len(columns))
    for batch in source.batches([column.position for column in columns]):
        for arm, column in enumerate(columns):
            table.layout = {"reward": column}
            cells = Cells(table, "reward", batch.columns[column.position], batch.numbers)
            values, filled = cells.values(whole=True), ~cells.among("")
            for index in np.flatnonzero(filled & (values != 0) & (values != 1))[:1]:
                raise table.error(batch.row(index), "reward", f"{{cell}} is not 0 or 1. {RESHAPE}")
            sizes[arm] += np.count_nonzero(filled)
            totals[arm] += values[filled].sum()
        table.layout = {}  # The next batch is split with no column singled out.
    table.layout = {str(arm): column for arm, column in enumerate(columns)}
    for arm in np.flatnonzero(sizes == 0).tolist():
        raise TableError(f"column {columns[arm]} is empty. Fill it in, or delete it.")
    names = tuple(printable(column.header) for column in columns)
    understood = f"{len(names):,} arms, each a column; {sizes.sum():,} rewards of 0 or 1."
    log = Log(names, np.array([len(names)], np.int64), sizes, totals, None, understood)
    return described(log, table)
