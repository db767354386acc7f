"""CSV and TSV: find the encoding and the separator, and split the text into rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from tsvha.arms.cells import (
    HEADER_SEARCH_ROWS,
    MAX_COLUMNS,
    Row,
    Table,
    TableError,
    filled_rows,
    quoted,
    trimmed,
)
from tsvha.arms.header import find_header
from tsvha.arms.table import TableOptions

# Tab comes first to win ties, so that a lone column keeps its decimal commas.
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}

# UTF-32's little-endian mark starts with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
FALLBACK_ENCODING = "Windows-1252"
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_NOT_TEXT = "this is not a text file or an xlsx workbook. Save the table as CSV, TSV or xlsx."


def read_delimited(content: bytes, table: Table) -> None:
    encoding = str(table.options.encoding or detect_encoding(content))
    split(decode(content, encoding, table), table)


def split(text: str, table: Table, most_rows: int | None = None) -> None:
    options = table.options
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
        table.skipped.append("the sep= line")
    else:
        separator = max(SEPARATORS, key=lambda candidate: _fit(text, candidate, options))
    table.separator = separator
    table.rows = list(islice(filled_rows(_records(text, separator), options), most_rows))
    if any(len(row.cells) > 1 for row in table.rows):
        table.form.append(f"separated by {SEPARATORS.get(separator) or quoted(separator)}")


def decode(content: bytes, encoding: str, table: Table, errors: str = "strict") -> str:
    guessed = not table.options.encoding and encoding == FALLBACK_ENCODING
    try:
        text = content.decode(encoding, errors)
    except UnicodeDecodeError as error:
        if guessed and b"\0" in content:
            raise TableError(_NOT_TEXT) from None
        row = _row_after(content[: error.start].decode(encoding, "replace"))
        raise TableError(
            f"row {row} is not {encoding} text. "
            "Save the file as UTF-8, or name its encoding with env.encoding."
        ) from None
    except (LookupError, ValueError):
        raise TableError(
            f"env.encoding={quoted(encoding)} is not an encoding. Try utf-8, utf-16 or cp1252."
        ) from None
    if "\0" in text:
        row = _row_after(text.partition("\0")[0])
        raise TableError(f"row {row} holds a zero byte, so {_NOT_TEXT} Or set env.encoding.")
    if guessed:
        table.warnings.append(
            f"The file is not UTF-8, so it was read as {encoding}. "
            "If names look wrong, set env.encoding."
        )
    table.form.append(encoding)
    return text.lstrip("\ufeff").removesuffix("\x1a")  # DOS tools end files with Ctrl-Z.


def _row_after(text: str) -> int:
    return 1 + len(re.findall(r"\r\n|\r|\n", text))


def detect_encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each digit and separator.
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 + 4 * min(even, odd):
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return FALLBACK_ENCODING
    return "UTF-8"


def _fit(text: str, separator: str, options: TableOptions) -> tuple[bool, int]:
    """Whether this separator reveals a header, and into how many cells it splits the top rows."""
    top: list[Row] = []
    with suppress(TableError):
        records = _records(text[:1_000_000], separator, strict=False)
        top.extend(islice(filled_rows(records, options), HEADER_SEARCH_ROWS))
    if header := find_header(top, options):
        return True, len(header.cells)
    return False, sum(len(row.cells) for row in top)


def _records(text: str, separator: str, strict: bool = True) -> Iterator[list[str]]:
    # Strict, because an unclosed quotation mark would swallow the rows below it.
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=separator,
        skipinitialspace=separator != " ",
        strict=strict,
    )
    rows_read = 0
    try:
        for record in reader:
            rows_read += 1
            if len(record) > MAX_COLUMNS:
                raise TableError(f"row {rows_read} is over the limit of {MAX_COLUMNS:,} columns.")
            yield [trimmed(cell) for cell in record]
    except csv.Error:
        raise TableError(
            f'row {rows_read + 1}: a quotation mark (") is unclosed or has text after it, or a '
            "cell is far too long. Enclose the whole cell in quotation marks, and double any "
            "inside it."
        ) from None
