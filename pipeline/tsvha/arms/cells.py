"""Rows of cells, whatever file they came from, and how messages quote them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from tsvha.arms.table import MAX_ARMS

HEADER_SEARCH_ROWS = 50
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit; empty rows count.
MAX_COLUMNS = 16_384
MAX_CELLS = 5_000_000

# Control codes, surrogates and the marks that reorder text, all of which can garble a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class TableError(Exception):
    """A fault in a table. The caller adds the file's name."""


class StoredNumber(NamedTuple):
    """A workbook's number, which needs no decimal mark read. 12.5% has the value 0.125."""

    value: Decimal
    percent: bool

    def __str__(self) -> str:
        return f"{self.value.scaleb(2):f}%" if self.percent else str(self.value)


class Formula(NamedTuple):
    """A workbook's formula that was saved without its result."""

    text: str

    def __str__(self) -> str:
        return self.text


Cell = str | StoredNumber | Formula


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


class Column(NamedTuple):
    position: int
    header: str

    def __str__(self) -> str:
        return quoted(self.header) if self.header else str(self.position + 1)


class Grid(NamedTuple):
    """The rows that hold something. `separator` is None for a workbook."""

    rows: list[Row]
    separator: str | None


@dataclass
class Remarks:
    """What the user is told about a table that was read."""

    form: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def filled_rows(records: Iterable[Sequence[Cell]]) -> Iterable[Row]:
    """Number the records and leave out the empty ones, stopping as soon as there are too many."""
    filled = cells = 0
    for number, record in enumerate(records, start=1):
        cells += len(record)
        if number > MAX_SHEET_ROWS or cells > MAX_CELLS:
            raise TableError(
                f"the table has over {MAX_SHEET_ROWS:,} rows or {MAX_CELLS:,} cells, empty ones "
                "included. Copy the columns that describe the arms to a new file."
            )
        if any(record):
            filled += 1
            if filled > MAX_ARMS + 2 * HEADER_SEARCH_ROWS:
                raise too_many_arms()
            yield Row(number, record)


def too_many_arms() -> TableError:
    return TableError(
        f"the table has over {MAX_ARMS:,} arms, which is the limit. "
        "It needs one row for each arm, not one for each observation."
    )


def trimmed(text: str) -> str:
    """Without the spaces around it, invisible ones included."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f\u2060").strip()


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


def one_line(text: str) -> str:
    return re.sub("[\t\r\n\u00a0\u2028\u2029]+", " ", text)


def quoted(cell: Cell, limit: int = 50) -> str:
    text = printable(one_line(str(cell)))
    return f'"{text}"' if len(text) <= limit else f'"{text[:limit]}…"'


def listed(items: Sequence[object], limit: int = 8) -> str:
    shown = ", ".join(str(item) for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def row_list(numbers: Sequence[int]) -> str:
    return f"row{'s' if len(numbers) > 1 else ''} {listed(numbers)}"


def cell_error(row: Row, column: Column, problem: str) -> TableError:
    return TableError(f"row {row.number}, column {column}: {problem}")
