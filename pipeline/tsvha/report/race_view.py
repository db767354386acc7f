"""Who left a race when, and on what evidence."""

from itertools import groupby
from typing import NamedTuple

from tsvha.report.html_tables import Entry, Table, estimate
from tsvha.summarise.results import Results
from tsvha.tuning.outcome import Fate, Outcome, Place
from tsvha.wording import UNKNOWN, counted

_MAX_ROWS = 60
_WHY = {
    Fate.CHOSEN: "Chosen",
    Fate.CLOSE: "Could not be told from {}",
    Fate.UNCLEARED: "Not shown to meet the limit",
    Fate.WORSE: "Worse than {}",
    Fate.LOCKS: "Locks too often",
}


class RaceView(NamedTuple):
    table: Table
    method: str


def view_race(results: Results, outcome: Outcome) -> RaceView:
    places = sorted(outcome.places, key=lambda place: (_is_dropped(place), -place.runs))
    rows = []
    for heading, group in groupby(places[:_MAX_ROWS], _heading):
        rows += [[Entry(heading)], *(_row(results, outcome, place) for place in group)]
    columns = ["Policy", "Outcome", f"Difference in {outcome.rule.metric.label}"]
    columns += ["Locked"] * (outcome.rule.max_locked_rate is not None)
    others = len(places) - _MAX_ROWS
    note = f"{others:,} more policies are in summary.csv." if others > 0 else ""
    return RaceView(Table(columns, [row[: len(columns)] for row in rows], note), _method(outcome))


def _is_dropped(place: Place) -> bool:
    return place.fate in (Fate.WORSE, Fate.LOCKS)


def _heading(place: Place) -> str:
    return f"{'Dropped' if _is_dropped(place) else 'Still in'} after {counted(place.runs, 'run')}"


def _row(results: Results, outcome: Outcome, place: Place) -> list[Entry]:
    cells = results.record.cells
    against, excess, locked = "", Entry(UNKNOWN), Entry(UNKNOWN)
    if place.against is not None:
        against = cells[place.against]["label"]
        metric = outcome.rule.metric
        value, *ends = (metric.sign * each for each in place.evidence)
        excess = estimate(value, min(ends), max(ends), metric.is_rate, signed=True)
    elif place.fate != Fate.CHOSEN:
        locked = estimate(*place.evidence, is_share=True)
    why = Entry(_WHY[place.fate].format(against))
    return [Entry(cells[place.cell]["label"]), why, excess, locked]


def _method(outcome: Outcome) -> str:
    rule, cells = outcome.rule, len(outcome.places)
    charge = (
        " Against a policy that can lock onto a wrong arm, the interval allows for three locked "
        "runs that it may not yet have shown."
    )
    return (
        f"These intervals come from the race's runs. Each is at {100 * rule.level(cells):.5g}%, "
        f"so that over {counted(cells, 'policy', 'policies')} and up to "
        f"{counted(len(rule.looks), 'round')} the chance of dropping the best one is at most 5%."
    ) + charge * rule.metric.sums_rewards
