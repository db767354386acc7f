"""The rows below the header: without its second line or the notes, and with their cells in line."""

import re

from tsvha.arms.cells import Column, Row, Table, TableError, quoted, row_list
from tsvha.arms.numbers import TRUTH, looks_numeric

NOTE = re.compile(
    r"[#*†]+\s|©|(notes?|sources?|comments?|remarks?|generated|exported|downloaded)\s*:",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[]?((?!n/?a|nan|null|none|tbd|inf)(?:[^\W\d]|[$€£¥%#/°]){1,8})[)\]]?", re.I)
# Any other unit, such as thousands, would change what a rate or a count means.
_PLAIN_UNIT = re.compile(r"([-%#$€£¥]|count)")
_WORDS_IN_A_SENTENCE = 4


def keep_body(table: Table) -> None:
    start = table.header.number
    above = [row for row in table.rows if row.number < start]
    table.rows = table.rows[len(above) + 1 :]
    if above:
        table.skipped.append(f"text above the header ({row_list([row.number for row in above])})")
    filled = {row.number for row in table.rows}
    if table.rows and (_names_the_index(table, above) or _gives_units(table)):
        table.skipped.append(f"the header's last line (row {table.rows.pop(0).number})")
    _drop_notes(table)
    end = table.rows[-1].number if table.rows else 0
    if empty := [number for number in range(start + 1, end) if number not in filled]:
        table.skipped.append(f"empty {row_list(empty)}")
    if table.separator is not None:
        _check_widths(table)
    if table.separator == ",":
        _check_split_numbers(table)


def _names_the_index(table: Table, above: list[Row]) -> bool:
    """Under a header of two levels, pandas names the index in a row of its own."""
    row = table.rows[0]
    if not above or above[-1].number + 2 != row.number:
        return False
    levels = (above[-1], table.header)
    return (
        all(
            bool(row.cell(i)) != bool(level.cell(i))
            for level in levels
            for i in range(len(level.cells))
        )
        and len(above[-1].cells) > 1
    )


def _gives_units(table: Table) -> bool:
    """A nameless row of units, which then count as part of the headers."""
    row, numeric = table.rows[0], table.numeric
    first = "" if any(column.position == 0 for column in numeric.values()) else row.cell(0)
    labels = {str(cell).casefold() for cell in (first, table.cell(row, "name"))}
    cells = {role: str(cell) for role in numeric if (cell := table.cell(row, role))}
    pattern = _UNIT if "sd" in numeric else _PLAIN_UNIT
    known = {role: unit[1] for role, cell in cells.items() if (unit := pattern.fullmatch(cell))}
    if labels - {"", "-", "unit", "units"} or not 0 < len(known) == len(cells):
        return False
    for role, name in known.items():
        position, header = table.layout[role]
        table.layout[role] = Column(position, f"{header} ({name})")
    return True


def _drop_notes(table: Table) -> None:
    """Notes hold no value and open like a note, so that an unfinished arm is still an error."""
    rows, end = table.rows, len(table.rows)
    while end and not any(
        looks_numeric(c) or str(c).casefold() in TRUTH for c in rows[end - 1].cells
    ):
        end -= 1
    if end in (0, len(rows)):
        return
    first = rows[end]
    position, text = next((i, str(cell)) for i, cell in enumerate(first.cells) if cell)
    set_apart = first.number > rows[end - 1].number + 1
    alone = not any(
        first.cell(c.position) for c in table.numeric.values() if c.position != position
    )
    sentence = ":" in text or len(text.split()) >= _WORDS_IN_A_SENTENCE
    if NOTE.match(text) or (set_apart and alone and sentence):
        skip_notes(table, [row.number for row in rows[end:]])
        del rows[end:]


def skip_notes(table: Table, numbers: list[int]) -> None:
    table.skipped.append(f"notes under the table ({row_list(numbers)})")
    table.warnings.append(
        f"The text in {row_list(numbers)} was skipped as notes. "
        "If it holds arms, fill in their numbers."
    )


def width_error(number: int, cells: int, header: Row) -> TableError:
    return TableError(
        f"row {number} has {cells} cells, but the header in row {header.number} has "
        f"{len(header.cells)}. Put quotation marks around any name or number that contains the "
        "separator, or give every column a header."
    )


def _check_widths(table: Table) -> None:
    """A stray or missing separator moves numbers into the wrong column."""
    header, width = table.header, len(table.header.cells)
    same_length = len({len(row.cells) for row in table.rows}) == 1
    for row in table.rows:
        # A separator at the end of every row is harmless.
        if any(row.cells[width:]) or (len(row.cells) > width and not same_length):
            raise width_error(row.number, len(row.cells), header)
    named_width = max(position for position, cell in enumerate(header.cells, start=1) if cell)
    if short := [row.number for row in table.rows if len(row.cells) < named_width]:
        table.warnings.append(
            f"The header has more cells than {row_list(short)}. "
            "The missing cells were taken to be the last ones."
        )


def _check_split_numbers(table: Table) -> None:
    """An unquoted 1,234 fits the header's width if the header ends in a spare comma."""
    for role, (position, _) in table.numeric.items():
        for row in [] if table.header.cell(position + 1) else table.rows:
            joined = f"{row.cell(position)},{row.cell(position + 1)}"
            if row.cell(position + 1) and looks_numeric(joined):
                problem = f"{quoted(joined)} could be one number or two. Put quotation marks"
                raise table.error(
                    row, role, f"{problem} around it, or give the next column a header."
                )
