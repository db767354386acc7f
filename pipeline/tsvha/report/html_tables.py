"""A problem's tables, as text that the page only has to lay out."""

from collections.abc import Sequence
from typing import NamedTuple

from tsvha.report.standings import Standings, minus_thompson
from tsvha.summarise.race_story import OTHER_ROWS
from tsvha.summarise.results import Results, Row, thompson_row
from tsvha.wording import UNKNOWN, amount, interval, number, percent

MAX_ROWS = 20


class Entry(NamedTuple):
    text: str
    # Smaller, on a line below: as a rule, the interval.
    detail: str = ""
    # A CSS class.
    kind: str = ""


class Table(NamedTuple):
    columns: Sequence[str]
    # A row of one entry is a heading across the table.
    rows: list[list[Entry]]
    note: str = ""


def estimate(
    value: float | None,
    low: float | None,
    high: float | None,
    measure: str = "",
    signed: bool = False,
) -> Entry:
    return Entry(amount(value, measure, signed), interval(low, high, measure, signed))


def mean_regret(row: Row) -> Entry:
    return estimate(row["regret_mean"], row["regret_low"], row["regret_high"])


def error_rate(row: Row) -> Entry:
    return estimate(row["error_rate"], row["error_rate_low"], row["error_rate_high"], "error_rate")


def ranking_table(standings: Standings, results: Results) -> Table:
    rows = standings.leaders(MAX_ROWS)
    thompson = thompson_row(rows)
    minus = f"Minus {thompson['label']}" if thompson else ""
    columns = {
        "Policy": lambda row: Entry(row["label"], row.get("race", "")),
        "Mean regret": mean_regret,
        minus: lambda row: _against_thompson(row, thompson, standings.measure, results),
        "Median": lambda row: Entry(number(row["regret_median"])),
        "Std. dev.": lambda row: Entry(number(row["regret_sd"])),
        "95th pct.": lambda row: Entry(number(row["regret_q95"])),
        "Error rate": error_rate,
        "Locked": lambda row: Entry(percent(row["locked_rate"])),
        "Runs": _runs,
    }
    names = list(filter(None, columns))
    if standings.measure == "error_rate":
        swap = {"Mean regret": "Error rate", "Error rate": "Mean regret"}
        names = [swap.get(name, name) for name in names]
    left_out = len(standings.rows) - len(rows)
    notes = [f"{left_out:,} more policies are in summary.csv."] * bool(left_out)
    notes += [OTHER_ROWS] * bool(rows[0].get("chosen"))
    return Table(names, [[columns[name](row) for name in names] for row in rows], " ".join(notes))


def _against_thompson(row: Row, thompson: Row | None, measure: str, results: Results) -> Entry:
    if thompson is None or row is thompson:
        return Entry(UNKNOWN)
    return estimate(*minus_thompson(results, row, thompson, measure), measure, signed=True)


def _runs(row: Row) -> Entry:
    if row.get("fresh_runs"):
        return Entry(f"{row['runs']:,}", f"{row['fresh_runs']:,} fresh")
    return Entry(f"{row['runs']:,}", "hit the ceiling" * (row.get("precision_met") is False))
