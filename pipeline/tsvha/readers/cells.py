"""Rows of cells, whatever file they came from, and how messages quote them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from tsvha.readers.table import MAX_ARMS, TableOptions

HEADER_SEARCH_ROWS = 50
MAX_SHEET_ROWS = 1_048_576  # Excel's own limit; empty rows count.
MAX_COLUMNS = 16_384
MAX_CELLS = 5_000_000
_CUT_OFF = (
    "the last row ends early, so the file seems cut off. "
    "Export or copy it again, or else complete or delete that row."
)

# Control codes, surrogates and the marks that reorder text, all of which can garble a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class TableError(Exception):
    """A fault in a table. The caller adds the file's name."""


class Number(NamedTuple):
    """12.5% has the value 0.125. Decimals keep it exactly equal to the cell "0.125"."""

    value: Decimal
    percent: bool

    def __str__(self) -> str:
        return f"{self.value.scaleb(2):f}%" if self.percent else str(self.value)


class Formula(NamedTuple):
    """A workbook's formula that was saved without its result."""

    text: str

    def __str__(self) -> str:
        return self.text


Cell = str | Number | Formula  # A workbook's numbers need no decimal mark read.


class Column(NamedTuple):
    position: int
    header: str

    def __str__(self) -> str:
        return quoted(self.header) if self.header else str(self.position + 1)


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""

    def columns(self) -> list[Column]:
        """Those that it names, if it is a header."""
        return [Column(position, str(cell)) for position, cell in enumerate(self.cells) if cell]


Layout = dict[str, Column]  # By role. Each role has the key env.<role>_column.


@dataclass
class Reading:
    """A file as it is being read. Each step narrows `rows`, and notes what the user is told."""

    options: TableOptions
    rows: list[Row] = field(default_factory=list)
    separator: str | None = None  # None for a workbook.
    header: Row = Row(0, ())  # noqa: RUF009
    first_row: int = 1  # The number of the first row below the header.
    layout: Layout = field(default_factory=dict)
    checked: Layout = field(default_factory=dict)  # A log's columns that only its checks read.
    cut_off: int = 0  # The number of a last row that ends early.
    mark: str = "point"
    currency: str = ""
    form: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def numeric(self) -> Layout:
        return {role: c for role, c in self.layout.items() if role not in ("name", "test")}

    @property
    def used(self) -> Layout:
        return self.layout | self.checked

    @property
    def has_counts(self) -> bool:
        """Whether a row may stand for many users."""
        return "trials" in self.layout or "count" in self.layout

    def cell(self, row: Row, role: str) -> Cell:
        return row.cell(self.layout[role].position) if role in self.layout else ""

    def error(self, row: Row, role: str, problem: str) -> TableError:
        """A fault in a cell, which `problem` may quote as {cell}."""
        if row.number == self.cut_off and self.layout[role].position >= len(row.cells) - 1:
            problem = _CUT_OFF
        problem = problem.replace("{cell}", quoted(self.cell(row, role)), 1)
        return TableError(f"row {row.number}, column {self.layout[role]}: {problem}")

    def how_read(self) -> str:
        skipped = f" Skipped {listed(self.skipped)}." if self.skipped else ""
        return f"Read as {', '.join(self.form)}.{skipped}"

    def unused(self, limit: int) -> str:
        used = {column.position for column in self.used.values()}
        unused = [column for column in self.header.columns() if column.position not in used]
        return f" Columns not used: {listed(unused, limit)}." if unused else ""


def filled_rows(records: Iterable[Sequence[Cell]], options: TableOptions) -> Iterator[Row]:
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
            if filled > MAX_ARMS + 2 * HEADER_SEARCH_ROWS and not options.pool:
                raise too_many_arms()
            yield Row(number, record)


def too_many_arms() -> TableError:
    return TableError(
        f"the table has over {MAX_ARMS:,} arms, which is the limit. "
        "For a row for each user or day, use env=log or env.pool=true."
    )


def trimmed(text: str) -> str:
    """Without the spaces around it, invisible ones included."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f\u2060").strip()


def is_nameless(cell: Cell) -> bool:
    return not str(cell).strip("-–— ")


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
