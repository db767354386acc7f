"""Tell a totals row from an arm, by its label, its place and, given counts, its sums."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby

from tsvha.arms.cells import Remarks, Row, TableError, quoted, row_list
from tsvha.arms.header import COUNTS, Layout
from tsvha.arms.numbers import parse, read_number


def _labels(*patterns: str) -> re.Pattern[str]:
    """Any of these, with punctuation around it and perhaps a remark: "Total (3 ads)"."""
    return re.compile(rf"\W*({'|'.join(patterns)})(\W*|\s*[:(].*)", re.IGNORECASE)


_TOTAL = _labels(
    r"((grand|sub|overall)[ -]?)?(total[set]?|sum|overall)|total g[eé]n[eé]ral|totale complessivo",
    r"total geral|(eind)?totaal|summ[ae]|somm[ae]|s[ou]ma|gesamt(summe|ergebnis)?|insgesamt",
    r"zwischensumme|sous-total|razem|celkem|toplam|yhteensä|összesen|i alt",
    r"итого?|всего|合計|合计|总计|總計|総計|합계",
)
# An arm might have any of the labels below, too.
_AVERAGE = _labels(
    r"((grand|overall|weighted)\s)?(average|avg|mean)",
    r"mittelwert|durchschnitt|moyenne|promedio|média|gemiddelde|среднее|平均",
)
_OTHER_SUMMARY = _labels(
    r"(sub)?totals?\b.*|.*\btotals?|sum of\b.*|Σ|∑|summary|combined|pooled|aggregate",
    r"median|alle?|tous|todos",
    r"all (arms|variants|variations|campaigns|ads|users|visitors|groups|items|rows)",
)
_LONGEST_LABEL = 200  # Matching takes time in the square of a label's length.

Counts = list[Decimal]


def without_totals(rows: Sequence[Row], layout: Layout, mark: str, remarks: Remarks) -> list[Row]:
    totals = _Judge(rows, layout, mark, remarks).totals()
    if totals:
        remarks.skipped.append(f"totals ({row_list(sorted(totals))})")
    return [row for row in rows if row.number not in totals]


def _is_summary(label: str) -> bool:
    patterns = (_TOTAL, _AVERAGE, _OTHER_SUMMARY)
    return len(label) <= _LONGEST_LABEL and any(pattern.fullmatch(label) for pattern in patterns)


def _label(row: Row, layout: Layout) -> str:
    """The row's name or, if it has none, a first cell such as "Total"."""
    name = str(row.cell(layout["name"].position)) if "name" in layout else ""
    if name.strip("-–— "):
        return name
    first = str(next(cell for cell in row.cells if cell))
    return first if _is_summary(first) else name


class _Judge:
    def __init__(self, rows: Sequence[Row], layout: Layout, mark: str, remarks: Remarks) -> None:
        self._rows, self._layout, self._mark, self._remarks = rows, layout, mark, remarks
        self._columns = [layout[role] for role in COUNTS if role in layout]
        self._label = {row.number: _label(row, layout) for row in rows}
        self._suspect = {n for n, label in self._label.items() if label and _is_summary(label)}
        self._counts = {row.number: self._read_counts(row) for row in rows}

    def totals(self) -> set[int]:
        plain = [row for row in self._rows if row.number not in self._suspect]
        proven = self._subtotals()
        proven |= self._whole_table_totals(plain, self._suspect - proven)
        left = self._suspect - proven
        called_total = {number for number in left if _TOTAL.fullmatch(self._label[number])}
        arms = [row for row in self._rows if row.number not in proven | called_total]
        if not arms:
            return proven
        # Again, now that arms such as "Total Recall" count towards the sum.
        proven |= self._whole_table_totals(arms, called_total)
        sums = self._sum(arms)
        most_trials = max(self._counts[row.number][-1:] for row in arms)
        totals = set(proven)
        for row in self._rows:
            if row.number in proven:
                continue
            if row.number in called_total:
                among_arms = arms[0].number < row.number < arms[-1].number
                is_total = self._judge_called_total(row, among_arms, most_trials)
            elif row.number in self._suspect:
                is_total = self._judge_suspect(row, row is arms[-1], sums, len(arms) - 1)
            else:
                at_an_end = row is arms[0] or row is arms[-1]
                is_total = at_an_end and self._judge_end(row, sums, len(arms) - 1)
            if is_total:
                totals.add(row.number)
        return totals

    def _read_counts(self, row: Row) -> Counts:
        if row.number not in self._suspect:
            return [read_number(row, column, self._mark).value for column in self._columns]
        # A totals row may leave a cell without a number.
        numbers = [parse(row.cell(column.position), self._mark) for column in self._columns]
        return [number.value if number else Decimal(0) for number in numbers]

    def _sum(self, rows: Sequence[Row]) -> Counts:
        counts = [self._counts[row.number] for row in rows]
        return [sum(column, Decimal(0)) for column in zip(*counts, strict=True)]

    def _matches(self, row: Row, expected: Counts, slack: int = 0) -> bool:
        """Whether the counts that the row states are the expected ones."""
        counts = self._counts[row.number]
        return any(counts) and all(
            abs(count - value) <= slack
            for count, value, column in zip(counts, expected, self._columns, strict=True)
            if parse(row.cell(column.position), self._mark)
        )

    def _subtotals(self) -> set[int]:
        """Labelled rows that are the sum of the group just above or just below them."""
        groups = [list(g) for _, g in groupby(self._rows, lambda r: r.number in self._suspect)]
        found = set()
        for index, group in enumerate(groups):
            if group[0].number in self._suspect:
                above, below = groups[index - 1 : index], groups[index + 1 : index + 2]
                for row, neighbours in ((group[0], above), (group[-1], below)):
                    if self._sums_up(row, neighbours[0] if neighbours else []):
                        found.add(row.number)
        return found

    def _sums_up(self, row: Row, group: Sequence[Row]) -> bool:
        # Two arms may well have equal counts, so a group of one needs a clear label.
        fewest = 1 if self._label[row.number].lower().endswith("total") else 2
        return len(group) >= fewest and self._matches(row, self._sum(group))

    def _whole_table_totals(self, arms: Sequence[Row], numbers: set[int]) -> set[int]:
        if len(arms) < 2:
            return set()
        sums = self._sum(arms)
        averages = [value / len(arms) for value in sums]
        found = set()
        for row in (row for row in self._rows if row.number in numbers):
            is_average = (
                _AVERAGE.fullmatch(self._label[row.number]) and row.number > arms[-1].number
            )
            if self._matches(row, sums):
                found.add(row.number)
            elif is_average and self._matches(row, averages, slack=1):
                self._warn_of_skipping(row)
                found.add(row.number)
        return found

    def _judge_called_total(self, row: Row, among_arms: bool, most_trials: Counts) -> bool:
        label, counts = quoted(self._label[row.number]), self._counts[row.number]
        if any(counts):
            if not 0 < counts[-1] <= most_trials[0]:
                raise _undecided(row, f"{label} is not the sum of the other rows")
            return self._keep(row, "its trials are too few for a total")
        if among_arms:
            raise _undecided(row, f"{label} stands among the arms")
        self._warn_of_skipping(row)
        return True

    def _judge_suspect(self, row: Row, last: bool, sums: Counts, others: int) -> bool:
        if self._equals_the_rest(row, sums, others):
            return True
        if last and not any(self._counts[row.number]):
            label = quoted(self._label[row.number])
            raise _undecided(row, f"{label} may sum up the rows above it")
        return self._keep(row, "nothing shows it to be a total")

    def _judge_end(self, row: Row, sums: Counts, others: int) -> bool:
        """The first or last row, whose label says nothing of a total."""
        if not self._equals_the_rest(row, sums, others):
            return False
        named = "name" in self._layout
        if named and not self._label[row.number]:
            return True
        # With two other rows, a coincidence such as 10, 20 and 30 is likely enough.
        if named and others == 2:
            return self._keep(row, "it has a name, but it equals the others' sum")
        raise _undecided(
            row,
            "its counts are the sums of the other rows",
            "if it is an arm, move it in among them",
        )

    def _equals_the_rest(self, row: Row, sums: Counts, others: int) -> bool:
        doubled = [2 * count for count in self._counts[row.number]]
        return others > 1 and any(doubled) and doubled == sums

    def _warn_of_skipping(self, row: Row) -> None:
        self._remarks.warnings.append(
            f"Row {row.number}, {quoted(self._label[row.number])}, was skipped as a totals row. "
            "If it is an arm, rename it."
        )

    def _keep(self, row: Row, reason: str) -> bool:
        self._remarks.warnings.append(
            f"Row {row.number}, {quoted(self._label[row.number])}, was read as an arm: {reason}. "
            "If it is not an arm, delete it."
        )
        return False


def _undecided(
    row: Row, reason: str, way_out: str = "give it a name that only an arm would have"
) -> TableError:
    return TableError(
        f"row {row.number} could be a totals row or an arm: {reason}. Delete the row, or {way_out}."
    )
