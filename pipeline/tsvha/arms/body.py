"""The rows below the header: without the notes under them, and with their cells in line."""

import re

from tsvha.arms.cells import Grid, Remarks, Row, TableError, quoted, row_list
from tsvha.arms.header import Layout
from tsvha.arms.numbers import looks_numeric

_NOTE = re.compile(
    r"[#*†]+\s|©|(notes?|sources?|comments?|remarks?|generated|exported|downloaded)\s*:",
    re.IGNORECASE,
)
_WORDS_IN_A_SENTENCE = 4


def rows_below(header: Row, layout: Layout, grid: Grid, remarks: Remarks) -> list[Row]:
    rows = [row for row in grid.rows if row.number > header.number]
    if above := [row.number for row in grid.rows if row.number < header.number]:
        remarks.skipped.append(f"text above the header ({row_list(above)})")
    rows = _without_notes(rows, layout, remarks)
    filled = {row.number for row in rows}
    if empty := [n for n in range(header.number + 1, max(filled, default=0)) if n not in filled]:
        remarks.skipped.append(f"empty {row_list(empty)}")
    if grid.separator is not None:
        _check_widths(header, rows, remarks)
    if grid.separator == ",":
        _check_split_numbers(header, rows, layout)
    return rows


def _without_notes(rows: list[Row], layout: Layout, remarks: Remarks) -> list[Row]:
    """Notes hold no number and open like a note, so that an unfinished arm is still an error."""
    end = len(rows)
    while end and not any(map(looks_numeric, rows[end - 1].cells)):
        end -= 1
    if end in (0, len(rows)):
        return rows
    first = rows[end]
    position, text = next((i, str(cell)) for i, cell in enumerate(first.cells) if cell)
    values = [column.position for role, column in layout.items() if role != "name"]
    set_apart = first.number > rows[end - 1].number + 1
    alone = not any(first.cell(other) for other in values if other != position)
    sentence = ":" in text or len(text.split()) >= _WORDS_IN_A_SENTENCE
    if not (_NOTE.match(text) or (set_apart and alone and sentence)):
        return rows
    notes = row_list([row.number for row in rows[end:]])
    remarks.skipped.append(f"notes under the table ({notes})")
    remarks.warnings.append(
        f"The text from {quoted(text)} on ({notes}) was skipped as notes. "
        "If it holds arms, fill in their numbers."
    )
    return rows[:end]


def _check_widths(header: Row, rows: list[Row], remarks: Remarks) -> None:
    """A stray or missing separator moves numbers into the wrong column."""
    width = len(header.cells)
    same_length = len({len(row.cells) for row in rows}) == 1
    for row in rows:
        # A separator at the end of every row is harmless.
        if any(row.cells[width:]) or (len(row.cells) > width and not same_length):
            raise TableError(
                f"row {row.number} has {len(row.cells)} cells, but the header in row "
                f"{header.number} has {width}. Put quotation marks around any name or number "
                "that contains the separator, or give every column a header."
            )
    named_width = max(position for position, cell in enumerate(header.cells, start=1) if cell)
    if short := [row.number for row in rows if len(row.cells) < named_width]:
        remarks.warnings.append(
            f"The header has more cells than {row_list(short)}. "
            "The missing cells were taken to be the last ones."
        )


def _check_split_numbers(header: Row, rows: list[Row], layout: Layout) -> None:
    """An unquoted 1,234 fits the header's width if the header ends in a spare comma."""
    for role, column in layout.items():
        spare = column.position + 1
        if role == "name" or header.cell(spare):
            continue
        for row in rows:
            joined = f"{row.cell(column.position)},{row.cell(spare)}"
            if row.cell(spare) and looks_numeric(joined):
                raise TableError(
                    f"row {row.number}, column {column}: {quoted(joined)} could be one number or "
                    "two. Put quotation marks around it, or give the next column a header."
                )
