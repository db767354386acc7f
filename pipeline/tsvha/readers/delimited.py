"""CSV and TSV: find the encoding and the separator, and split the text into rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from tsvha.readers.cells import (
    HEADER_SEARCH_ROWS,
    MAX_COLUMNS,
    Reading,
    Row,
    TableError,
    filled_rows,
    quoted,
    trimmed,
)
from tsvha.readers.header import find_header
from tsvha.readers.table import TableOptions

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
_SPACED_HEADER = re.compile(r'("[^"\r\n]*" )+"[^"\r\n]*"[\r\n]')  # As R writes by default.
_NOT_TEXT = "this is not a text file or an xlsx workbook. Save the table as CSV, TSV or xlsx."


def read_delimited(content: bytes, table: Reading) -> None:
    encoding = str(table.options.encoding or detect_encoding(content))
    text = choose_separator(decode(content, encoding, table), table)
    table.rows = list(filled_rows(records(lines(text), str(table.separator)), table.options))
    settle_form(text, table)


def choose_separator(text: str, table: Reading) -> str:
    """Gives the text without any line that declares it."""
    if declared := _SEPARATOR_LINE.match(text):
        table.separator = declared[1]
        table.skipped.append("the sep= line")
        return text[declared.end() :]
    if _SPACED_HEADER.match(text):
        table.separator = " "
    else:
        table.separator = max(SEPARATORS, key=lambda each: _fit(text, each, table.options))
    return text


def settle_form(text: str, table: Reading) -> None:
    """Once the top rows are split."""
    if any(len(row.cells) > 1 for row in table.rows):
        named = (SEPARATORS | {" ": "spaces"}).get(str(table.separator))
        table.form.append(f"separated by {named or quoted(str(table.separator))}")
    if _has_row_names(text, table):
        table.rows[0] = Row(table.rows[0].number, ["", *table.rows[0].cells])
        table.form.append("row names in the first column")


def _has_row_names(text: str, table: Reading) -> bool:
    """R's write.table gives them no header.

    A number that a comma splits also makes every row one cell longer, so two signs are needed.
    """
    header, body = table.rows[:1], table.rows[1:]
    if {len(row.cells) - 1 for row in body} != {len(row.cells) for row in header}:
        return False
    names = {str(row.cells[0]) for row in body}
    if len(names) < len(body) or not any(row.cells[-1] for row in body):
        return False
    signs = all(map(str.isdigit, names)), text.startswith('"'), table.separator != ","
    return sum(signs) >= 2


def decode(content: bytes, encoding: str, table: Reading, errors: str = "strict") -> str:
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
        split = records(lines(text[:1_000_000]), separator, strict=False)
        top.extend(islice(filled_rows(split, options), HEADER_SEARCH_ROWS))
    if header := find_header(top, options):
        return True, len(header.cells)
    return False, sum(len(row.cells) for row in top)


def lines(text: str) -> io.StringIO:
    return io.StringIO(text, newline="")


def records(
    source: Iterable[str], separator: str, rows_read: int = 0, strict: bool = True
) -> Iterator[list[str]]:
    # Strict, because an unclosed quotation mark would swallow the rows below it.
    spaces = separator != " "
    reader = csv.reader(source, delimiter=separator, skipinitialspace=spaces, strict=strict)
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
            "inside it. If that is the last row, the file seems cut off."
        ) from None
