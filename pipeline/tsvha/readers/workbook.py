"""xlsx: choose the sheet, and turn its cells into rows."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

import openpyxl

from tsvha.readers import vocabulary
from tsvha.readers.cells import (
    HEADER_SEARCH_ROWS,
    Cell,
    Formula,
    Number,
    Reading,
    Row,
    TableError,
    filled_rows,
    listed,
    quoted,
    row_list,
    trimmed,
)
from tsvha.readers.header import RESHAPE, find_header
from tsvha.readers.table import MAX_UNPACKED_MB, TableOptions

MAX_ELEMENTS = 2_000_000
MAX_STYLE_ELEMENTS = 200_000

_FORMULA_TAG = re.compile(rb"<(\w+:)?f[\s>/]")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row(?=[^<>]*\shidden=["'](?:1|true))[^<>]*\sr=["'](\d+)""")
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\\.')
_FORMAT_PADDING = re.compile(r"[_*].")


def read_workbook(content: bytes, table: Reading) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions that openpyxl drops.
            book = _Workbook(content, table.options)
            title = _choose_sheet(book, table.options)
            table.rows, hidden = list(book.rows(title)), book.hidden_rows(title)
    except TableError:
        raise
    except Exception as error:  # Damage surfaces from zipfile, zlib, XML and openpyxl alike.
        raise TableError(
            "this is not an xlsx workbook, or it is damaged. Save the table again as xlsx or CSV."
        ) from error
    table.form.append(f"xlsx, sheet {quoted(title)}")
    if others := [quoted(other) for other in book.titles if other != title]:
        table.skipped.append("other sheets" + f" ({listed(others)})" * (not table.options.pool))
    if unseen := [row.number for row in table.rows if row.number in hidden]:
        table.warnings.append(
            f"Hidden or filtered rows were read like the others ({row_list(unseen)}). "
            "To leave them out, delete them."
        )


class _Workbook:
    def __init__(self, content: bytes, options: TableOptions) -> None:
        self._options, self._xml = options, _unpacked_xml(content)
        has_formulas = any(map(_FORMULA_TAG.search, self._xml.values()))
        # openpyxl shows results or formulas, never both, and a missing result looks empty.
        self._results = _load(content, data_only=True)
        self._formulas = _load(content, data_only=False) if has_formulas else None
        sheets = self._results.worksheets
        self.titles: list[str] = [sheet.title for sheet in sheets]
        self.visible: list[str] = [s.title for s in sheets if s.sheet_state == "visible"]

    def rows(self, title: str) -> Iterator[Row]:
        results = _sheet_rows(self._results, title)
        if self._formulas is None:
            records = ([_cell(cell, cell) for cell in row] for row in results)
        else:
            pairs = zip(results, _sheet_rows(self._formulas, title), strict=True)
            records = (list(map(_cell, row, sources)) for row, sources in pairs)
        yield from filled_rows(records, self._options)

    def hidden_rows(self, title: str) -> set[int]:
        # Reading row by row, openpyxl does not say.
        xml = self._xml.get(self._results[title]._worksheet_path, b"")
        return set(map(int, _HIDDEN_ROW.findall(xml)))


def _unpacked_xml(content: bytes) -> dict[str, bytes]:
    """Refuses a small file that would take openpyxl minutes and gigabytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks a member beyond its declared size.
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MB * 1_000_000:
            raise _too_large(f"unpacks to over the limit of {MAX_UNPACKED_MB} MB")
        parts = {name: archive.read(name) for name in set(archive.namelist())}
    elements = {name: part.count(b"<") - part.count(b"</") for name, part in parts.items()}
    if sum(elements.values()) > MAX_ELEMENTS:
        raise _too_large(f"has over the limit of {MAX_ELEMENTS:,} XML elements, about 2 to a cell")
    if elements.get("xl/styles.xml", 0) > MAX_STYLE_ELEMENTS:
        raise _too_large(f"has over the limit of {MAX_STYLE_ELEMENTS:,} style entries")
    return {name: part for name, part in parts.items() if name.endswith(".xml")}


def _too_large(problem: str) -> TableError:
    return TableError(f"the workbook {problem}. Save the sheet with the arms as CSV.")


def _load(content: bytes, data_only: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False
    )


def _sheet_rows(book: Any, title: str) -> Any:
    sheet = book[title]
    sheet.reset_dimensions()  # Some programs declare too few rows, which would drop arms.
    return sheet.iter_rows()


def _choose_sheet(book: _Workbook, options: TableOptions) -> str:
    if options.sheet is not None:
        for title in book.titles:
            if title.strip().casefold() == str(options.sheet).strip().casefold():
                return title
        raise TableError(
            f"there is no sheet {quoted(str(options.sheet))}. "
            f"Set env.sheet to one of {listed([quoted(title) for title in book.titles])}."
        )
    tops = {title: list(islice(book.rows(title), HEADER_SEARCH_ROWS)) for title in book.visible}
    filled = [title for title, top in tops.items() if top]
    candidates = [title for title in filled if find_header(tops[title], options)] or filled
    if len(candidates) < 2:
        return (candidates or book.titles)[0]
    sheets = listed([quoted(title) for title in candidates])
    if options.pool and all(_lacks_names(tops[title], options) for title in candidates):
        raise TableError(
            f"there seems to be a sheet for each arm ({sheets}), and one sheet must hold them all. "
            f"{RESHAPE} If one does, set env.sheet and env.name_column."
        )
    raise TableError(f"the arms could be on any of the sheets {sheets}. Choose one with env.sheet.")


def _lacks_names(top: list[Row], options: TableOptions) -> bool:
    header = find_header(top, options)
    return header is not None and not vocabulary.candidates(header, options)["name"]


def _cell(result: Any, source: Any) -> Cell:
    value = result.value
    if value is None:
        # A formula whose result is the empty text has the type "str".
        if source.data_type == "f" and result.data_type != "str":
            return Formula(str(getattr(source.value, "text", source.value)))
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _number(Decimal(repr(value)), result.number_format)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return trimmed(str(value).replace("_x000D_", "\r"))  # Excel's spelling of a carriage return.


def _number(value: Decimal, number_format: str) -> Number:
    shown = _FORMAT_PADDING.sub("", number_format)
    # A quoted % is mere decoration: the cell that shows 12.5% then holds 12.5, not 0.125.
    if "%" in shown and "%" not in _FORMAT_LITERAL.sub("", shown):
        value = value.scaleb(-2)
    return Number(value, percent="%" in shown)
