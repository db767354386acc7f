"""Tally a big log. Arrow converts the plain cells, and the table reader judges all the others."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from tsvha.arms.cells import Row, Table, TableError, row_list, trimmed
from tsvha.arms.logs.batches import Batch
from tsvha.arms.logs.counting import Floats, Tally, read_value
from tsvha.arms.names import read_name
from tsvha.arms.numbers import LARGEST, settle_mark, strip_money
from tsvha.arms.totals import TOTAL, is_summary
from tsvha.arms.values import read_counts, warn_of_blanks

_SAMPLE = 2000
_PLAIN_COUNT = r"^\d{1,15}$"
_PLAIN_REWARD = r"^-?\d{1,20}([MARK]\d{1,30})?([eE][-+]?[0-6]?\d)?$"


class _Column:
    """A batch's column, as its distinct cells and each row's place among them."""

    def __init__(self, table: Table, role: str, array: Any) -> None:
        try:
            cells = pc.fill_null(array.cast(pa.string()), "")
        except pa.ArrowException:
            problem = "holds neither numbers nor text."
            raise TableError(f"column {table.layout[role]} {problem}") from None
        self.places = np.arange(len(cells))
        # Real-valued rewards seldom repeat, and looking for repeats would double the time.
        if role != "reward" or len(cells[:_SAMPLE].unique()) < _SAMPLE // 2:
            coded = cells.dictionary_encode()
            cells, self.places = coded.dictionary, coded.indices.to_numpy()
        self.cells = pc.ascii_trim_whitespace(cells)
        self.is_text = "string" in str(array.type)

    def is_empty(self) -> NDArray[np.bool_]:
        empty = pc.equal(self.cells, "")
        return empty.to_numpy(zero_copy_only=False)[self.places]

    def first_rows(self) -> NDArray[np.int64]:
        """Where each distinct cell first stands, or -1 if none of the rows that are left has it."""
        first = np.full(len(self.cells), -1)
        first[self.places[::-1]] = np.arange(len(self.places))[::-1]
        return first


def tally_batches(table: Table, batches: Iterable[Batch], whole_counts: bool) -> Tally:
    reader = _BatchReader(table, whole_counts)
    for batch in batches:
        reader.add(batch)
    if reader.empty:
        table.skipped.append(f"{row_list(reader.empty)}, with neither an arm nor a reward")
    if "trials" in table.layout:
        warn_of_blanks(table, reader.blank, reader.rows)
    return reader.tally


class _BatchReader:
    def __init__(self, table: Table, whole_counts: bool) -> None:
        self._table, self._whole_counts = table, whole_counts
        self._settled = False
        self._known: dict[str, dict[str, int]] = {role: {} for role in table.layout}
        self.tally, self.rows = Tally(table), 0
        self.empty: list[int] = []
        self.blank: list[int] = []

    def add(self, batch: Batch) -> None:
        table = self._table
        self._columns = {role: _Column(table, role, array) for role, array in batch.columns.items()}
        empty = {role: column.is_empty() for role, column in self._columns.items()}
        unused = np.logical_and.reduce(list(empty.values()))
        self.empty += batch.numbers[unused].tolist()
        self._numbers = batch.numbers[~unused]
        self.rows += len(self._numbers)
        for column in self._columns.values() if unused.any() else ():
            column.places = column.places[~unused]
        self._settle_mark()
        for role in table.layout.keys() - table.numeric.keys():
            self.tally.add(role, self._labels(role))
        values = {role: self._values(role) for role in table.numeric}
        if "trials" in values:
            self.blank += batch.numbers[empty["successes"] & ~unused].tolist()
            for index in np.flatnonzero(values["successes"] > values["trials"])[:1]:
                read_counts(table, self._row(index))
        for role, column_values in values.items():
            self.tally.add(role, column_values)

    def _row(self, index: int) -> Row:
        """One of the batch's rows, as the table reader would have it."""
        cells = [""] * len(self._table.header.cells)
        for role, column in self._columns.items():
            cells[self._table.layout[role].position] = trimmed(
                column.cells[column.places[index]].as_py()
            )
        return Row(int(self._numbers[index]), cells)

    def _rows(self, role: str, chosen: NDArray[np.bool_], most: int | None = None) -> list[int]:
        """Give the table a row for each of the chosen distinct cells, and return those cells."""
        if not chosen.any():
            self._table.rows = []
            return []
        first = self._columns[role].first_rows()
        cells = np.flatnonzero(chosen & (first >= 0))[:most].tolist()
        self._table.rows = [self._row(first[cell]) for cell in cells]
        if role == "reward":
            strip_money(self._table)
        return cells

    def _matching(self, role: str, pattern: str) -> NDArray[np.bool_]:
        matches = pc.match_substring_regex(self._columns[role].cells, pattern)
        return matches.to_numpy(zero_copy_only=False)

    def _settle_mark(self) -> None:
        # Arrow spells Parquet's numbers with a point.
        if self._settled or not all(self._columns[role].is_text for role in self._table.numeric):
            return
        rows = []
        for role in self._table.numeric:
            self._rows(role, self._matching(role, "[.,]"), _SAMPLE)
            rows += self._table.rows
        self._table.rows = rows
        self._settled = settle_mark(self._table)

    def _labels(self, role: str) -> NDArray[np.int32]:
        table, column, known = self._table, self._columns[role], self._known[role]
        texts = column.cells.to_pylist()
        codes = np.array([known.get(text, -1) for text in texts], np.int32)
        new = self._rows(role, codes < 0)
        labels = [read_name(table, row, role) for row in table.rows]
        for row, label in zip(table.rows, labels, strict=True):
            if is_summary(label) and TOTAL.fullmatch(label):
                problem = (
                    "{cell} marks a totals row, which a file of this size or kind may not have."
                )
                raise table.error(row, role, f"{problem} Delete the row, or rename it.")
            if role == "name" and is_summary(label):
                table.warnings.append(
                    f"Row {row.number} may be a totals row, but was read as an arm's. "
                    "If it is one, delete it."
                )
        codes[new] = self.tally.coded(role, labels)
        known.update((texts[cell], codes[cell]) for cell in new)
        return codes[column.places]

    def _values(self, role: str) -> Floats:
        table, column = self._table, self._columns[role]
        mark = "," if table.mark == "comma" else "."
        if role == "reward" and mark == ".":
            with suppress(pa.ArrowInvalid):
                values = column.cells.cast(pa.float64()).to_numpy()
                if (abs(values) <= float(LARGEST)).all():
                    return values[column.places]
        pattern = _PLAIN_COUNT if "trials" in table.layout else "^[01]$"
        plain = self._matching(
            role, _PLAIN_REWARD.replace("MARK", mark) if role == "reward" else pattern
        )
        cells = column.cells.filter(plain)
        values = np.zeros(len(plain))
        values[plain] = (pc.replace_substring(cells, ",", ".") if mark == "," else cells).cast(
            pa.float64()
        )
        others = self._rows(role, ~plain)
        values[others] = [read_value(table, row, role, self._whole_counts) for row in table.rows]
        return values[column.places]
