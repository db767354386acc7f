"""A stored study, as the tables, the report and the terminal read it."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tsvha.store.cell_result import CellResult
from tsvha.store.records import StudyRecord
from tsvha.tuning.outcome import Fate, Outcome
from tsvha_core import stats, verdicts
from tsvha_core.metrics import REGRET, USUAL, Metric, described_metric

Row = dict[str, Any]
# Names a metric's difference, and the ends of its interval.
_Columns = Callable[[Metric], tuple[str, ...]]
_DESCRIBING = ("label", "is_rate", "higher_is_better", "event")


class Results:
    """Holds a row for each finished cell, and reads a cell's arrays only when asked."""

    def __init__(self, record: StudyRecord) -> None:
        self.record = record

    def cell(self, index: int) -> CellResult:
        return self.record.result(index)

    @cached_property
    def asked(self) -> list[Metric]:
        """The metrics that some problem was asked for. They are known by the record alone."""
        described = self.record.info.get("metrics", {})
        return [
            USUAL.get(name) or described_metric(name, *(node[key] for key in _DESCRIBING))
            for name, node in described.items()
        ]

    def asked_of(self, row: Row) -> list[Metric]:
        return [metric for metric in self.asked if row[metric.column] is not None]

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        return USUAL | {metric.name: metric for metric in self.asked}

    @property
    def baseline(self) -> str | None:
        """The label that `baseline=` gave."""
        return self.record.info.get("baseline")

    @cached_property
    def rows(self) -> list[Row]:
        """The rows of summary.csv, in the study's order. A blank is None."""
        problems = _by_problem([self.record.cells[i] for i in self.record.finished_cells()])
        rows = [row for cells in problems.values() for row in self._problem_rows(cells)]
        return sorted(rows, key=lambda row: row["cell"])

    @property
    def failed(self) -> dict[int, str]:
        """Why each failed cell failed, by its index."""
        return {each["cell"]: each["reason"] for each in self.record.info.get("failed_cells", ())}

    def failed_on(self, title: str) -> list[str]:
        """The labels of one problem's failed cells."""
        cells = (self.record.cells[index] for index in self.failed)
        return [cell["label"] for cell in cells if cell["problem"] == title]

    def ranked(self) -> dict[str, list[Row]]:
        """Each problem's rows, best first."""
        return {title: self.rows_of(title) for title in self._problems}

    def rows_of(self, title: str) -> list[Row]:
        """One problem's, best first. After a race, that is the race's order."""
        rows = self._problems.get(title, [])
        if outcome := self.races.get(title):
            order = {place.cell: rank for rank, place in enumerate(outcome.places)}
            return sorted(rows, key=lambda row: order.get(row["cell"], len(order)))
        metric = self.ranked_by(title)
        return sorted(rows, key=lambda row: (metric.sign * row[metric.column], row[REGRET.column]))

    @cached_property
    def _problems(self) -> dict[str, list[Row]]:
        return _by_problem(self.rows)

    @cached_property
    def races(self) -> dict[str, Outcome]:
        """The outcome of each race that has ended, by its problem's title."""
        races, problems = {}, _by_problem(self.record.cells)
        for first, stored in self.record.races().items():
            title = self.record.cells[first]["problem"]
            with self.record.reading(f"races/{first}.json"):
                races[title] = Outcome.read(stored, self.metrics)
                named = {cell for p in races[title].places for cell in (p.cell, p.against)}
                if not named <= {None, *(cell["cell"] for cell in problems[title])}:
                    raise ValueError("it names other cells than cells.json does")
        return races

    def ranked_by(self, title: str) -> Metric:
        return self.metrics.get(self.record.ranked_by.get(title, ""), REGRET)

    def doubts(self, title: str) -> list[str]:
        """Why a problem's log may not support its ranking."""
        return self.record.info.get("doubts", {}).get(title, [])

    def lost_baseline(self, title: str) -> str:
        """A sentence, if the problem's baseline failed."""
        is_lost = self.baseline in self.failed_on(title)
        return f"The baseline, {self.baseline}, failed, so nothing is compared with it." * is_lost

    def arms(self, index: int) -> dict[str, list[Any]] | None:
        """The `names` and `means` of a cell's arms, where they came from a table or a data set."""
        return self.record.arm_tables.get(self.record.cells[index]["problem"])

    def minus(self, row: Row, base: Row, metric: Metric) -> verdicts.Effect:
        """A row's paired difference from another of its problem, as summary.csv gives it."""
        if metric is REGRET and base["label"] == row["diff_against"]:
            known = (row[name] for name in REGRET.difference_columns)
            return verdicts.Effect(*(value for value in known if value is not None))
        own, other = (self.cell(each["cell"]).of(metric) for each in (row, base))
        return self._paired(row, base, metric, own, other)

    def _paired(
        self, row: Row, base: Row, metric: Metric, own: np.ndarray, other: np.ndarray
    ) -> verdicts.Effect:
        if base.get("chosen") and row["runs"] > first_fresh(base):
            # The runs that chose the base would flatter it, and this row has the fresh ones.
            value, low, high = self._paired(base, row, metric, other, own)
            return verdicts.Effect(-value, -high, -low)
        own, other = paired_runs(row, own, other)
        if not len(own):
            return verdicts.Effect(math.nan)
        if metric is REGRET:
            value, _, low, high = map(float, stats.paired_difference(own, other))
        else:
            value, low, high = metric.difference(own, other)
        if row.get("chosen"):
            low, high = self.races[row["problem"]].widened(metric, low, high)
        return verdicts.Effect(value, low, high)

    def _problem_rows(self, cells: list[Row]) -> Iterator[Row]:
        thompson = thompson_row(cells)
        baseline = next((cell for cell in cells if cell["label"] == self.baseline), None)
        bases = {base["cell"]: self.cell(base["cell"]) for base in (thompson, baseline) if base}

        def differences(row: Row, result: CellResult, base: Row, columns: _Columns) -> Row:
            found: Row = {}
            other = bases[base["cell"]]
            for metric in (REGRET, *self.asked_of(row)):
                runs = result.of(metric), other.of(metric)
                effect = self._paired(row, base | other.statistics, metric, *runs)
                known = (None if math.isnan(value) else float(value) for value in effect)
                found |= zip(columns(metric), known, strict=True)
            return found

        for cell in cells:
            result = bases.get(cell["cell"]) or self.cell(cell["cell"])
            has_raced = result.statistics.get("race", Fate.YARDSTICK) != Fate.YARDSTICK
            if has_raced and cell["problem"] not in self.races:
                raise self.record.damaged("races", f"it lacks the race of {cell['problem']}")
            row = {key: cell[key] for key in cell if key not in ("experiments", "key")}
            row |= result.statistics
            for metric in self.asked:
                # Blank where only another problem has it.
                row |= {name: row.get(name) for name in metric.summary_columns}
            row |= dict.fromkeys(REGRET.difference_columns) | {"diff_against": None}
            if thompson and cell is not thompson:
                row |= differences(row, result, thompson, thompson_columns)
                row["diff_against"] = thompson["label"]
            if self.baseline:
                row |= {name: None for m in (REGRET, *self.asked) for name in baseline_columns(m)}
                row["baseline"] = self.baseline if baseline else None
                if baseline and cell is not baseline:
                    row |= differences(row, result, baseline, baseline_columns)
            yield row | {"experiments": cell["experiments"], "key": cell["key"]}


def describe_metrics(metrics: Iterable[Metric]) -> dict[str, dict[str, Any]]:
    """As study.json keeps them, for `Results.asked`."""
    asked = (each for each in metrics if not each.is_blank)
    return {each.name: {key: getattr(each, key) for key in _DESCRIBING} for each in asked}


def is_blank(metric: Metric, row: Row) -> bool:
    """Whether it has no meaning on the row's problem. An older study may lack it altogether."""
    return metric.column in row and row[metric.column] is None


def paired_runs(row: Row, own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The runs that both have, without any that chose the row's cell in a race."""
    shared = slice(first_fresh(row), min(len(own), len(other)))
    return own[shared], other[shared]


def first_fresh(row: Row) -> int:
    return row["runs"] - row["fresh_runs"] if row.get("fresh_runs") else 0


def thompson_row(rows: Iterable[Row]) -> Row | None:
    """What "minus TS" is against: plain TS, or failing that the TS that forgets least."""
    candidates = (row for row in rows if row["policy"] == "ts")
    return max(candidates, key=lambda row: row.get("half_life") or math.inf, default=None)


def base_rows(rows: Sequence[Row]) -> list[Row]:
    """Those of one problem that the others are measured against: TS, then the baseline."""
    thompson = thompson_row(rows)
    baseline = [row for row in rows if row["label"] == row.get("baseline") and row is not thompson]
    return [thompson, *baseline] if thompson else baseline


def thompson_columns(metric: Metric) -> tuple[str, ...]:
    return metric.difference_columns


def baseline_columns(metric: Metric) -> tuple[str, ...]:
    """As those of the difference from TS: diff_vs_baseline, switches_diff_vs_baseline_low."""
    return tuple("baseline".join(name.rsplit("ts", 1)) for name in metric.difference_columns)


def _by_problem(rows: list[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row["problem"], []).append(row)
    return groups
