"""The arms' names: unique, on one line, and safe to print."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

from tsvha.arms.cells import (
    Column,
    Formula,
    Remarks,
    Row,
    cell_error,
    one_line,
    printable,
    row_list,
)
from tsvha.arms.header import Layout
from tsvha.arms.numbers import looks_numeric


def guess_name_column(header: Row, rows: Sequence[Row], layout: Layout) -> Column | None:
    """The first unused column of distinct text. The leftmost may end in an unlabelled total."""
    used = {column.position for column in layout.values()}
    for position, title in enumerate(header.cells):
        cells = [row.cell(position) for row in rows]
        if position == 0 and len(cells) > 2 and not cells[-1]:
            cells.pop()
        distinct = all(cells) and len(set(cells)) == len(cells)
        if position not in used and distinct and not any(map(looks_numeric, cells[:2])):
            return Column(position, str(title))
    return None


def read_names(rows: Sequence[Row], column: Column | None, remarks: Remarks) -> list[str]:
    if column is None:
        return [f"arm {number}" for number in range(1, len(rows) + 1)]
    names, garbled, formulas = [], [], []
    for row in rows:
        cell = row.cell(column.position)
        if not cell:
            raise cell_error(
                row, column, "the name is empty. Fill it in, or delete the row if it is not an arm."
            )
        name = unicodedata.normalize("NFC", one_line(str(cell)))
        names.append(printable(name))
        if names[-1] != name:
            garbled.append(row.number)
        if isinstance(cell, Formula):
            formulas.append(row.number)
    if garbled:
        remarks.warnings.append(f"Control characters in names were replaced ({row_list(garbled)}).")
    if formulas:
        remarks.warnings.append(
            f"Formulas with no saved result were kept as names ({row_list(formulas)})."
        )
    return names


def made_unique(names: Sequence[str]) -> tuple[str, ...]:
    """Repeats become "A (2)", "A (3)" and so on, avoiding names that are in use."""
    taken = set(names)
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            name = f"{name} ({seen[name]})"
            taken.add(name)
        unique.append(name)
    return tuple(unique)
