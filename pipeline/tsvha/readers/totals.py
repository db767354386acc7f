"""Tell a totals row from an arm, by its label, its place and, given counts, its sums."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby, pairwise
from typing import NamedTuple

from tsvha.readers.cells import Reading, Row, TableError, is_nameless, quoted, row_list
from tsvha.readers.numbers import parse, read_number
from tsvha.readers.vocabulary import COUNTS


def _labels(*patterns: str) -> re.Pattern[str]:
    """Any of these, with punctuation around it and perhaps a remark: "Total (3 ads)"."""
    return re.compile(rf"\W*({'|'.join(patterns)})(\W*|\s*[:(].*)", re.IGNORECASE)


TOTAL = _labels(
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
_SURE = re.compile(r"total: \w", re.IGNORECASE)
_LONGEST_LABEL = 200  # Matching takes time in the square of a label's length.


class Entry(NamedTuple):
    number: int
    label: str
    suspect: bool
    sure: bool  # Called a total in a way that no arm is: "Total: Search", or outside the names.
    counts: list[Decimal | None]  # A totals row may leave a cell without a number.
    pooled: bool = False  # Other rows of a log have its name.
    rows: int = 1  # A stretch of a log's ordinary rows is one entry, with their sums.


def is_summary(label: str) -> bool:
    patterns = (TOTAL, _AVERAGE, _OTHER_SUMMARY)
    return len(label) <= _LONGEST_LABEL and any(pattern.fullmatch(label) for pattern in patterns)


def summary_label(row: Row) -> str:
    """A first cell that may label a total, or a later one that surely does."""
    first, *later = (str(cell) for cell in row.cells if cell)
    return first if is_summary(first) else next(filter(_SURE.match, later), "")


def drop_totals(table: Reading) -> None:
    totals = find_totals(table, [entry_of(table, row) for row in table.rows])
    table.rows = [row for row in table.rows if row.number not in totals]


def find_totals(table: Reading, entries: list[Entry]) -> set[int]:
    """The numbers of the totals rows."""
    totals = _subtotals(entries)
    totals |= _grand_totals(table, [e for e in entries if not e.suspect], entries, totals)
    called = [
        e for e in entries if e.suspect and e.number not in totals and TOTAL.fullmatch(e.label)
    ]
    not_arms = totals | {entry.number for entry in called}
    if arms := [entry for entry in entries if entry.number not in not_arms]:
        # Again, now that arms such as "Total Recall" count towards the sum.
        totals |= _grand_totals(table, arms, called, totals)
        sums = _sums(arms)
        totals |= {
            e.number for e in called if e.number not in totals and _is_total(table, e, arms, sums)
        }
        ends = [end for end in (arms[0], arms[-1]) if not (end.label and end.pooled)]
        totals |= {
            e.number
            for e in arms
            if (e.suspect or e in ends) and _sums_the_rest(table, e, arms, sums)
        }
    if totals:
        table.skipped.append(f"totals ({row_list(sorted(totals))})")
    return totals


def entry_of(table: Reading, row: Row, pooled: bool = False) -> Entry:
    """A row's label is its name or, if it has none, another cell such as "Total"."""
    label = str(table.cell(row, "name"))
    borrowed = summary_label(row) if is_nameless(label) else ""
    if borrowed:
        label = borrowed.partition(":")[0] if table.options.pool else borrowed
    # Among a log's users, a group called "All" is an arm.
    is_group = pooled and "trials" not in table.layout and not (borrowed or TOTAL.fullmatch(label))
    suspect = not is_group and is_summary(label)
    sure = bool((borrowed and "name" in table.layout) or _SURE.match(label))
    numbers = [
        parse(table.cell(row, role), table.mark)
        if suspect or not table.cell(row, role)
        else read_number(table, row, role)
        for role in COUNTS
        if "trials" in table.layout
    ]
    counts = [number.value if number else None for number in numbers]
    return Entry(row.number, label, suspect, sure, counts, pooled)


def _rows(entries: Sequence[Entry]) -> int:
    return sum(entry.rows for entry in entries)


def _sums(entries: Sequence[Entry]) -> list[Decimal]:
    columns = zip(*(entry.counts for entry in entries), strict=True)
    return [sum(filter(None, column), Decimal(0)) for column in columns]


def _matches(entry: Entry, expected: Sequence[Decimal], slack: int = 0) -> bool:
    """Whether the counts that the row states are the expected ones."""
    pairs = zip(entry.counts, expected, strict=True)
    return any(entry.counts) and all(c is None or abs(c - value) <= slack for c, value in pairs)


def _subtotals(entries: Sequence[Entry]) -> set[int]:
    """Labelled rows that are the sum of the group just above or just below them."""
    groups = [list(group) for _, group in groupby(entries, lambda entry: entry.suspect)]
    return {
        entry.number
        for above, below in pairwise(groups)
        for entry, group in ((below[0], above), (above[-1], below))
        # Two arms may well have equal counts, so a group of one needs a clear label.
        if entry.suspect and (len(group) > 1 or entry.label.lower().endswith("total"))
        if _matches(entry, _sums(group))
    }


def _grand_totals(
    table: Reading, arms: list[Entry], entries: list[Entry], known: set[int]
) -> set[int]:
    sums, rows, found = _sums(arms), _rows(arms), set()
    for entry in (e for e in entries if e.suspect and e.number not in known and rows > 1):
        is_average = _AVERAGE.fullmatch(entry.label) and entry.number > arms[-1].number
        if _matches(entry, sums) or (
            is_average and _matches(entry, [s / rows for s in sums], 1) and _skip(table, entry)
        ):
            found.add(entry.number)
    return found


def _is_total(table: Reading, entry: Entry, arms: list[Entry], sums: list[Decimal]) -> bool:
    """A row that is called a total, though no sum bears it out."""
    among_arms = arms[0].number < entry.number < arms[-1].number
    if not any(entry.counts):
        if among_arms:
            raise _undecided(entry, f"{quoted(entry.label)} stands among the arms")
        return _skip(table, entry)
    successes, trials = (count or 0 for count in entry.counts)
    # An account's total includes rows that the export does not show.
    if entry.sure or (not among_arms and successes >= sums[0] and trials > sums[1]):
        return _skip(table, entry)
    if not trials or all(trials * arm.rows > (arm.counts[1] or 0) for arm in arms):
        raise _undecided(entry, f"{quoted(entry.label)} is not the sum of the other rows")
    return _keep(table, entry, "its trials are too few for a total")


def _sums_the_rest(table: Reading, entry: Entry, arms: list[Entry], sums: list[Decimal]) -> bool:
    """A row whose label might be a total's, or else the first or last row."""
    equal = len(arms) > 2 and any(sums) and [2 * (c or 0) for c in entry.counts] == sums
    named = "name" in table.layout
    if equal and (entry.suspect or (named and not entry.label)):
        return True
    if entry.suspect and entry is arms[-1] and not any(entry.counts):
        raise _undecided(entry, f"{quoted(entry.label)} may sum up the rows above it")
    if entry.suspect:
        return _keep(table, entry, "nothing shows it to be a total")
    # With two other rows, a coincidence such as 10, 20 and 30 is likely enough.
    if equal and not (named and _rows(arms) == 3):
        way_out = "if it is an arm, move it in among them"
        raise _undecided(entry, "its counts are the sums of the other rows", way_out)
    return equal and _keep(table, entry, "it has a name, but it equals the others' sum")


def _skip(table: Reading, entry: Entry) -> bool:
    verdict = "was skipped as a totals row. If it is an arm, rename it."
    table.warnings.append(f"Row {entry.number}, {quoted(entry.label)}, {verdict}")
    return True


def _keep(table: Reading, entry: Entry, reason: str) -> bool:
    which = quoted(entry.label) if entry.pooled else f"Row {entry.number}, {quoted(entry.label)},"
    verdict = f"was read as an arm: {reason}. If it is not an arm, delete it."
    table.warnings.append(f"{which} {verdict}")
    return False


def _undecided(
    entry: Entry, reason: str, way_out: str = "give it a name that only an arm would have"
) -> TableError:
    problem = f"row {entry.number} could be a totals row or an arm: {reason}."
    return TableError(f"{problem} Delete the row, or {way_out}.")
