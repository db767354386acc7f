"""Numbers as people write them: either decimal mark, grouped digits and percent signs."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from tsvha.arms.cells import (
    Cell,
    Column,
    Formula,
    Row,
    StoredNumber,
    TableError,
    cell_error,
    quoted,
)

MARKS = {"point": ".", "comma": ","}
LARGEST = Decimal("1e100")  # Squares and sums of these stay finite.
LONGEST = 400
_SPELLINGS = str.maketrans(
    "\u2212\u00a0\u202f\u2009\u2019０１２３４５６７８９．，％－＋", "-   '0123456789.,%-+"
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?P<group>[{thousands} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    in_lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>\d*|{in_threes}|{in_lakhs})"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d{{1,3}})? *(?P<percent>%)?",
        re.ASCII,
    )


_ANY_MARK = re.compile("[.,．，]")
_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


class Number(NamedTuple):
    """12.5% has the value 0.125. Decimals keep it exactly equal to the cell "0.125"."""

    value: Decimal
    percent: bool


def parse(cell: Cell, mark: str) -> Number | None:
    if isinstance(cell, StoredNumber):
        return Number(*cell)
    if isinstance(cell, str) and len(cell) <= LONGEST and cell.isascii() and cell.isdigit():
        return Number(Decimal(cell), False)
    text = str(cell).translate(_SPELLINGS)
    if len(text) > LONGEST or not (match := _PATTERNS[mark].fullmatch(text)):
        return None
    whole = "".join(filter(str.isdigit, match["whole"]))
    value = Decimal(
        f"{match['sign']}{whole or 0}.{match['fraction'] or ''}{match['exponent'] or ''}"
    )
    return Number(value.scaleb(-2), True) if match["percent"] else Number(value, False)


def looks_numeric(cell: Cell) -> bool:
    return any(parse(cell, mark) for mark in MARKS)


def read_number(row: Row, column: Column, mark: str) -> Number:
    cell = row.cell(column.position)
    number = parse(cell, mark)
    if number and abs(number.value) <= LARGEST:
        return number
    if number:
        problem = f"{quoted(cell)} is beyond the limit of ±{LARGEST:.0e}. Use a larger unit."
    elif not cell:
        problem = "the cell is empty. Fill it in, or delete the row if it is not an arm."
    elif isinstance(cell, Formula):
        problem = (
            f"the formula {quoted(cell)} was saved without its result. "
            "Open the file in a spreadsheet program and save it again, or type in the value."
        )
    elif looks_numeric(cell):
        problem = f"{quoted(cell)} has no decimal {mark}. Correct it, or change env.decimal."
    else:
        problem = f"{quoted(cell)} is not a number. Correct it, or delete the row."
    raise cell_error(row, column, problem)


class _Marked(NamedTuple):
    """A written number with a point or comma in it."""

    row: Row
    role: str
    column: Column
    text: str
    possible: list[str]


def decimal_mark(
    rows: Sequence[Row], columns: dict[str, Column], separator: str | None
) -> tuple[str, str]:
    """The table's decimal mark, and what is worth saying about it."""
    marked = list(_marked_cells(rows, columns))
    if certain := [(cell, cell.possible[0]) for cell in marked if len(cell.possible) == 1]:
        mark = _agreed(certain)
        return mark, "decimal commas" if mark == "comma" else ""
    if marked:
        mark = _agreed([(cell, _implied_mark(cell, separator)) for cell in marked])
        example = marked[0]
        value = read_number(example.row, example.column, mark).value
        return mark, "" if str(value) == example.text else f"{quoted(example.text)} read as {value}"
    return "point", ""


def _marked_cells(rows: Sequence[Row], columns: dict[str, Column]) -> Iterator[_Marked]:
    for row in rows:
        for role, column in columns.items():
            text = row.cell(column.position)
            if not isinstance(text, str) or not _ANY_MARK.search(text):
                continue
            if possible := [mark for mark in MARKS if parse(text, mark)]:
                yield _Marked(row, role, column, text, possible)


def _implied_mark(cell: _Marked, separator: str | None) -> str:
    """Settle a cell such as 1,234 by what its column can hold."""
    has_comma = "," in cell.text.translate(_SPELLINGS)
    written, other = ("comma", "point") if has_comma else ("point", "comma")
    is_count = cell.role in ("successes", "trials")
    plain_csv = written == "point" and separator == ","
    # Plain CSV has decimal points and counts are whole, so a count of 1.000 there stays open.
    if plain_csv != is_count:
        return other if is_count else "point"
    if cell.role == "rate":
        return written  # No rate reaches a thousand.
    fraction, thousands = (read_number(cell.row, cell.column, m).value for m in (written, other))
    raise cell_error(
        cell.row,
        cell.column,
        f"{quoted(cell.text)} could be {thousands} or {fraction}, and no other cell settles it. "
        f"Set env.decimal={other} for the first, or env.decimal={written} for the second.",
    )


def _agreed(votes: list[tuple[_Marked, str]]) -> str:
    first, mark = votes[0]
    for cell, other in votes:
        if other != mark:
            raise cell_error(
                cell.row,
                cell.column,
                f"{quoted(cell.text)} implies a decimal {other}, but {quoted(first.text)} in row "
                f"{first.row.number} implies a decimal {mark}. Write every number the same way.",
            )
    return mark


def check_mark(mark: str | None) -> None:
    if mark is not None and mark not in MARKS:
        raise TableError(f"env.decimal must be point or comma, not {quoted(str(mark))}.")
