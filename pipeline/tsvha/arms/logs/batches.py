"""A big text file or a Parquet file, in batches of only the columns that the log needs."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tsvha.arms import delimited
from tsvha.arms.body import NOTE, keep_body, skip_notes, width_error
from tsvha.arms.cells import HEADER_SEARCH_ROWS, Row, Table, TableError, trimmed
from tsvha.arms.header import read_header
from tsvha.arms.logs.log import MAX_LOG_ROWS

BLOCK_BYTES = 2_000_000
_PARQUET_ROWS = 250_000


class Batch(NamedTuple):
    numbers: NDArray[np.int64]
    columns: dict[str, Any]  # Arrow arrays, by role.


def of_parquet(path: Path, table: Table) -> Iterator[Batch]:
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(path, pre_buffer=False)
        _check_size(file.metadata.num_rows)
        table.form.append("Parquet")
        table.rows = [Row(0, file.schema_arrow.names)]
        read_header(table)
    except (pa.ArrowException, OSError):
        raise _damaged() from None
    return _parquet_batches(file, table)


def _parquet_batches(file: Any, table: Table) -> Iterator[Batch]:
    headers, first = [column.header for column in table.layout.values()], 1
    try:
        for batch in file.iter_batches(_PARQUET_ROWS, columns=headers, use_threads=False):
            columns = {role: batch[column.header] for role, column in table.layout.items()}
            yield Batch(np.arange(first, first + len(batch)), columns)
            first += len(batch)
    except (pa.ArrowException, OSError):
        raise _damaged() from None


def _damaged() -> TableError:
    return TableError("this Parquet file is damaged or cut short. Export it again.")


def of_text(path: Path, table: Table) -> Iterator[Batch]:
    with path.open("rb") as file:
        start = file.read(BLOCK_BYTES // 4)
    encoding = str(table.options.encoding or delimited.detect_encoding(start))
    lines, is_utf8, has_quotes = _survey(path)
    if not table.options.encoding and encoding in ("UTF-8", delimited.FALLBACK_ENCODING):
        marked = start.startswith(codecs.BOM_UTF8)
        encoding = "UTF-8" if is_utf8 or marked else delimited.FALLBACK_ENCODING
    text = delimited.decode(start, encoding, table, errors="ignore")
    delimited.split(text, table, most_rows=2 * HEADER_SEARCH_ROWS)
    read_header(table)
    keep_body(table)
    table.skipped[:] = [text for text in table.skipped if not text.startswith("empty")]
    return _text_batches(path, table, encoding, lines, has_quotes)


def _survey(path: Path) -> tuple[int, bool, bool]:
    """The number of lines, which may be too many, and whether the file is UTF-8 and has quotes."""
    decoder, is_utf8 = codecs.getincrementaldecoder("utf-8")(), True
    feeds, returns, has_quotes = 0, 0, False
    with path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            octets = np.frombuffer(block, np.uint8)
            feeds += int(np.count_nonzero(octets == ord("\n")))
            returns += 0 if feeds else int(np.count_nonzero(octets == ord("\r")))
            has_quotes |= b'"' in block
            _check_size((feeds or returns) - HEADER_SEARCH_ROWS)
            try:
                is_utf8 = is_utf8 and decoder.decode(block) is not None
            except UnicodeDecodeError:
                is_utf8 = False
    return feeds or returns, is_utf8, has_quotes


def _check_size(rows: int) -> None:
    if rows > MAX_LOG_ROWS:
        raise TableError(
            f"the log has over {MAX_LOG_ROWS:,} rows, which is the limit. "
            "Give successes and trials for each arm, or a random sample of the rows."
        )


class _Ragged:
    """Arrow's handler for rows of the wrong width: titles, blanks and notes, or else faults."""

    def __init__(self, table: Table, first: int) -> None:
        self._table, self._first = table, first
        self.skipped: list[int] = []
        self.notes: list[int] = []
        self.fault: TableError | None = None

    def __call__(self, row: Any) -> str:
        text = trimmed(row.text).strip(f'"\x1a {self._table.separator}')
        if row.number >= self._first and text:
            if not NOTE.match(text):
                self.fault = width_error(row.number, row.actual_columns, self._table.header)
                return "error"
            self.notes.append(row.number)
        self.skipped.append(row.number)
        return "skip"

    def row_numbers(self, places: NDArray[np.int64]) -> NDArray[np.int64]:
        """Where the rows that were kept stand in the file."""
        skipped = np.array(self.skipped, np.int64)
        return places + np.searchsorted(skipped - np.arange(len(skipped)), places, side="right")


def _text_batches(
    path: Path, table: Table, encoding: str, lines: int, has_quotes: bool
) -> Iterator[Batch]:
    from pyarrow import csv

    first = table.rows[0].number if table.rows else table.header.number + 1
    width = max(len(row.cells) for row in table.rows or [table.header])
    wanted = {role: str(column.position) for role, column in table.layout.items()}
    names = [str(i) for i in range(max(width, *(c.position + 1 for c in table.layout.values())))]
    ragged, kept = _Ragged(table, first), 0
    try:
        for batch in csv.open_csv(
            pa.OSFile(str(path)),
            csv.ReadOptions(
                use_threads=False, block_size=BLOCK_BYTES, column_names=names, encoding=encoding
            ),
            csv.ParseOptions(
                delimiter=table.separator,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=ragged,
            ),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=list(wanted.values()),
            ),
        ):
            numbers = ragged.row_numbers(np.arange(kept + 1, kept + 1 + len(batch)))
            kept += len(batch)
            above = int(np.searchsorted(numbers, first))
            yield Batch(
                numbers[above:], {role: batch[name][above:] for role, name in wanted.items()}
            )
    except (pa.ArrowException, UnicodeError):
        raise ragged.fault or TableError(
            f"some row after row {kept} is not {encoding} text, or has an unclosed quotation mark. "
            "Correct it, or name the file's encoding with env.encoding."
        ) from None
    if ragged.notes:
        skip_notes(table, ragged.notes)
    # In UTF-16 and UTF-32, other characters hold a line feed's byte too.
    if (swallowed := lines - kept - len(ragged.skipped)) > 0 and len("a".encode(encoding)) < 2:
        table.warnings.append(
            f"{swallowed:,} line breaks stand inside quotation marks, and so start no row. "
            "If no cell should hold one, look for an unclosed quotation mark."
        )
