"""A text log of any size, block by block.

Any block can be split as a table is. Arrow, which is ten times as fast, takes those that it would
split in the same way: even rows, with plain quoting and no notes under them.
"""

import codecs
import io
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import chain
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from tsvha.readers import delimited
from tsvha.readers.body import (
    check_widths,
    drop_notes,
    holds_a_value,
    skip_heading,
    warn_of_short_rows,
)
from tsvha.readers.cells import HEADER_SEARCH_ROWS, Reading, Row, row_list
from tsvha.readers.logs.batches import Batch, Source, of_rows
from tsvha.readers.logs.log import check_size

TOP_CHARACTERS = 200_000
BLOCK_CHARACTERS = 2_000_000
_LONGEST_NOTES = 1000  # Rows.
_LONGEST_ROW = 20_000  # Characters.


def open_text(file: BinaryIO, table: Reading) -> Source:
    size, is_utf8 = _survey(file)
    file.seek(0)
    start = file.read(4096)
    encoding = str(table.options.encoding or delimited.detect_encoding(start))
    is_marked = start.startswith(tuple(delimited.BYTE_ORDER_MARKS))
    if not (table.options.encoding or is_marked or "UTF-16" in encoding):
        encoding = "UTF-8" if is_utf8 else delimited.FALLBACK_ENCODING
    delimited.decode(start, encoding, table, errors="ignore")
    if not is_marked and codecs.lookup(encoding).name in ("utf-16", "utf-32"):
        encoding = codecs.lookup(encoding).name + "-le"  # A stream must be told the byte order.
    return Source(size, _Blocks(file, encoding, table).batches)


def _survey(file: BinaryIO) -> tuple[int, bool]:
    """The number of lines, which may be too many, and whether the file is UTF-8."""
    decoder, is_utf8 = codecs.getincrementaldecoder("utf-8")(), True
    feeds = returns = 0
    while block := file.read(BLOCK_CHARACTERS):
        octets = np.frombuffer(block, np.uint8)
        feeds += int(np.count_nonzero(octets == ord("\n")))
        returns += 0 if feeds else int(np.count_nonzero(octets == ord("\r")))
        check_size((feeds or returns) - HEADER_SEARCH_ROWS)
        try:
            if is_utf8:  # Of ASCII, only the first byte could end a character too soon.
                decoder.decode(block[:1] if block.isascii() else block)
        except UnicodeDecodeError:
            is_utf8 = False
    return feeds or returns, is_utf8 and not decoder.getstate()[0]


class _Blocks:
    def __init__(self, file: BinaryIO, encoding: str, table: Reading) -> None:
        file.seek(0)
        self._stream, self._table = io.TextIOWrapper(file, encoding, newline=""), table
        self._rows_read = 0
        self._swallowing: list[int] = []
        text = delimited.choose_separator(self._read(TOP_CHARACTERS).lstrip("\ufeff"), table)
        self._separator = str(table.separator)
        table.rows = self._split(text)
        delimited.settle_form(text, table)

    def batches(self, positions: Sequence[int]) -> Iterator[Batch]:
        table = self._table
        skip_heading(table)
        rows = table.rows
        # The last row so far shows how long a row is, and what ends the body.
        above: list[Row] = []
        short: set[int] = set()
        while True:
            table.rows, block = above + rows, self._read(BLOCK_CHARACTERS)
            if not block:
                drop_notes(table)
            short.update(check_widths(table))
            rows, above = table.rows[len(above) :], table.rows[-1:]
            if not block:
                warn_of_short_rows(table, sorted(short), above[0].number if above else 0)
            yield of_rows(table, rows, positions)
            if not block:
                break
            while block and above and (even := self._by_arrow(block, above[0], positions)):
                yield even[0]
                above, block = [even[1]], self._read(BLOCK_CHARACTERS)
            rows = self._split(block)
        if self._swallowing:
            table.warnings.append(
                f"A quoted cell in {row_list(self._swallowing)} seems to hold whole rows, which "
                "were not counted. If it should not, look for a stray quotation mark."
            )

    def _read(self, size: int) -> str:
        """Whole lines."""
        try:
            block = self._stream.read(size) + self._stream.readline()
        except UnicodeError:
            block = "\0"
        if "\0" in block:
            file = self._stream.buffer
            end = file.tell()
            file.seek(0)
            delimited.decode(file.read(end), self._stream.encoding, self._table)  # Names the row.
        return block.removesuffix("\x1a")

    def _split(self, block: str) -> list[Row]:
        """Reads on past the block's end, to close a quotation or to reach the end of notes."""
        lines, rows, spare = delimited.lines(block), [], _LONGEST_NOTES
        source = chain(lines, iter(partial(self._read, 0), ""))
        for cells in delimited.records(source, self._separator, self._rows_read):
            self._rows_read += 1
            if any(cells):
                rows.append(Row(self._rows_read, cells))
            if lines.tell() == len(block):
                spare -= 1
                if not spare or (rows and holds_a_value(rows[-1])):
                    break
        if '"' in block:
            self._swallowing += [row.number for row in rows if self._holds_rows(row)]
        return rows

    def _holds_rows(self, row: Row) -> bool:
        """Whether two stray quotation marks may have joined the rows between them."""
        long = [cell for cell in map(str, row.cells) if "\n" in cell or "\r" in cell]
        return any(cell.count(self._separator) >= len(row.cells) - 1 > 0 for cell in long)

    def _by_arrow(
        self, block: str, above: Row, positions: Sequence[int]
    ) -> tuple[Batch, Row] | None:
        """The block and its last filled row, or None if it is not even."""
        header, names = self._table.header, [str(place) for place in range(len(above.cells))]
        spare = [name for name in names[1:] if not header.cell(int(name))]
        content = block.encode()
        if any(header.cells[len(names) :]) or ('"' in block and not self._is_plain(content)):
            return None
        try:
            parsed = csv.read_csv(
                pa.py_buffer(content),
                csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=names),
                csv.ParseOptions(delimiter=self._separator, ignore_empty_lines=False),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.string()),
                    include_columns=list({*map(str, positions), *spare}),
                ),
            )
        except (pa.ArrowException, ValueError):
            return None
        if any(pc.any(pc.not_equal(parsed[name], "")).as_py() for name in spare):
            return None
        first, end = self._rows_read + 1, self._rows_read + len(parsed)
        # With no line break inside a cell, the lines that end the block are its last rows.
        ending = enumerate(reversed(delimited.lines(block[-_LONGEST_ROW:]).readlines()[1:]))
        last = next((self._row(end - up, line) for up, line in ending if line.strip()), None)
        if not (last and holds_a_value(last)):
            return None
        self._rows_read, lines = end, cache(lambda: delimited.lines(block).readlines())
        columns = {position: parsed[str(position)].combine_chunks() for position in positions}
        numbers = np.arange(first, end + 1)
        return Batch(numbers, columns, lambda i: self._row(first + i, lines()[i])), last

    def _row(self, number: int, line: str) -> Row:
        return Row(number, next(delimited.records([line], self._separator, number - 1)))

    def _is_plain(self, content: bytes) -> bool:
        """Whether quotation marks only enclose whole cells of one line."""
        ends = rf"\r\n\x{{{ord(self._separator):x}}}"
        cell = rf'("([^"\r\n]|"")*"|[^"{ends}]*)'
        text = pa.array([content], pa.binary())
        return pc.match_substring_regex(text, rf"^({cell}[{ends}])*{cell}$")[0].as_py()
