"""From a file's bytes to its arms: split, find the header, drop totals, read the values."""

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from tsvha.arms.body import rows_below
from tsvha.arms.cells import (
    Grid,
    Remarks,
    Row,
    TableError,
    listed,
    quoted,
    too_many_arms,
)
from tsvha.arms.delimited import read_delimited
from tsvha.arms.files import file_error, read_file
from tsvha.arms.header import Layout, read_header
from tsvha.arms.names import guess_name_column, made_unique, read_names
from tsvha.arms.numbers import check_mark, decimal_mark
from tsvha.arms.table import MAX_ARMS, MIN_ARMS, ArmTable, TableOptions
from tsvha.arms.totals import without_totals
from tsvha.arms.units import check_header_units, without_currency
from tsvha.arms.values import ValueReader, Values

ZIP_SIGNATURE = b"PK\x03\x04"
OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    rb"(?s)PK.{28}mimetypeapplication/vnd\.oasis": "an OpenDocument file",
    rb"\x1f\x8b": "a compressed file",
    rb"%PDF-": "a PDF file",
    rb"PAR1\x15": "a Parquet file",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)": "HTML or XML",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': "JSON",
}
NO_OPTIONS = TableOptions()


class Reading(NamedTuple):
    """A table as it stands in the file, where names may repeat."""

    names: list[str]
    values: Values
    understood: str
    warnings: list[str]


def read_arm_table(path: str | os.PathLike[str], options: TableOptions = NO_OPTIONS) -> ArmTable:
    """Read a CSV, TSV or xlsx file with a row for each arm. Raises UserError if it is unclear."""
    path = Path(os.path.expanduser(path))
    content = read_file(path)
    try:
        written, values, understood, warnings = parse_table(content, options)
    except TableError as error:
        raise file_error(path, error) from None
    names = made_unique(written)
    if renamed := [quoted(new) for old, new in zip(written, names, strict=True) if new != old]:
        warnings.append(
            f"Names repeat. Each row is an arm of its own, so repeats became {listed(renamed)}. "
            "Merge the rows of one arm, or choose other names with env.name_column."
        )
    if len(set(values.means)) == 1:
        warnings.append(f"Every arm has the mean {values.means[0]:g}, so no policy has any regret.")
    digest = hashlib.sha256(content).hexdigest()
    return ArmTable(names, values.means, values.deviations, digest, understood, tuple(warnings))


def parse_table(content: bytes, options: TableOptions) -> Reading:
    check_mark(options.decimal)
    remarks = Remarks()
    grid = _read_grid(content, options, remarks)
    header, layout = read_header(grid.rows, options)
    rows = rows_below(header, layout, grid, remarks)
    _check_percent_key(options, layout)

    numeric = {role: column for role, column in layout.items() if role != "name"}
    if "sd" in layout:
        check_header_units(header, layout["mean"], layout["sd"])
        rows = without_currency(rows, list(numeric.values()), remarks)
    if options.decimal:
        mark, remark = options.decimal, f"decimal {options.decimal}s"
    else:
        mark, remark = decimal_mark(rows, numeric, grid.separator)
    if remark:
        remarks.form.append(remark)
    if "name" in layout and not any(row.cell(layout["name"].position) for row in rows):
        del layout["name"]
    elif "name" not in layout and (column := guess_name_column(header, rows, layout)):
        layout["name"] = column
    rows = without_totals(rows, layout, mark, remarks)
    if len(rows) > MAX_ARMS:
        raise too_many_arms()

    values = ValueReader(rows, layout, mark, options.percent, remarks).read()
    names = read_names(rows, layout.get("name"), remarks)
    if len(rows) < MIN_ARMS:
        raise TableError(
            f"a bandit needs at least {MIN_ARMS} arms, and there {'is 1' if rows else 'are none'} "
            f"below the header in row {header.number}.{_skipped(remarks)} Add a row for each arm."
        )
    return Reading(names, values, _understood(header, layout, values, remarks), remarks.warnings)


def _read_grid(content: bytes, options: TableOptions, remarks: Remarks) -> Grid:
    # By content, since exports are often misnamed.
    for signature, kind in OTHER_FORMATS.items():
        if re.match(signature, content[:1000]):
            raise TableError(f"this is {kind}. Save the table as plain CSV, TSV or xlsx.")
    if content.startswith(ZIP_SIGNATURE):
        from tsvha.arms.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(content, options, remarks)
    return read_delimited(content, options, remarks)


def _check_percent_key(options: TableOptions, layout: Layout) -> None:
    if options.percent and "sd" in layout:
        raise TableError("env.percent is for rates, and these arms are Gaussian. Leave it out.")


def _understood(header: Row, layout: Layout, values: Values, remarks: Remarks) -> str:
    stated = layout.get("rate") or layout.get("mean")
    if "sd" in layout:
        source = f"Gaussian arms: mean from {stated}, standard deviation from {layout['sd']}"
    elif "trials" in layout:
        source = f"Bernoulli arms: rate = {layout['successes']} / {layout['trials']}"
        source += f", checked against {stated}" if stated else ""
    else:
        source = f"Bernoulli arms: rate from {stated}"
    names = f"names from column {layout['name']}" if "name" in layout else "arms numbered in order"
    used = {column.position for column in layout.values()}
    unused = [quoted(cell) for i, cell in enumerate(header.cells) if cell and i not in used]
    return (
        f"{len(values.means):,} {source}; {names}.\n"
        f"Read as {', '.join(remarks.form)}.{_skipped(remarks)}"
        + (f" Columns not used: {listed(unused, limit=4)}." if unused else "")
    )


def _skipped(remarks: Remarks) -> str:
    return f" Skipped {listed(remarks.skipped)}." if remarks.skipped else ""
