"""Gaussian arms may have any unit, as long as every mean and deviation has the same one."""

import re
from collections.abc import Sequence

from tsvha.arms.cells import Column, Remarks, Row, TableError, cell_error, quoted
from tsvha.arms.header import split_unit
from tsvha.arms.numbers import looks_numeric

_SIGN = "[$€£¥₹₩₽₺]"
_MONEY = re.compile(rf"([-+−]?)({_SIGN})\s*(.+)|(.+?)\s?({_SIGN})")


def check_header_units(header: Row, mean: Column, deviation: Column) -> None:
    units = {split_unit(column.header)[1] for column in (mean, deviation)}
    if len(units - {""}) > 1:
        raise TableError(
            f"row {header.number}: the columns {mean} and {deviation} seem to have different "
            "units. Give both in one unit, and make the brackets in their headers agree."
        )


def without_currency(rows: Sequence[Row], columns: Sequence[Column], remarks: Remarks) -> list[Row]:
    currency, plain = "", []
    for row in rows:
        cells = list(row.cells)
        for column in columns:
            cell = row.cell(column.position)
            if not (isinstance(cell, str) and (match := _MONEY.fullmatch(cell))):
                continue
            sign = match[2] or match[5]
            amount = match[1] + match[3] if match[2] else match[4]
            if not looks_numeric(amount):
                continue
            if currency not in ("", sign):
                problem = f"{quoted(cell)} is not in {currency}, as the cells before it are."
                raise cell_error(row, column, f"{problem} Convert it.")
            currency, cells[column.position] = sign, amount
        plain.append(Row(row.number, cells))
    if currency:
        remarks.form.append(f"amounts in {currency}")
    return plain
