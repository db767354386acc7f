"""Rank one problem's policies, and say which of them cannot be told from the best."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tsvha.config.groups import ConfigFolders
from tsvha.store.cell_result import CellResult
from tsvha.summarise.race_story import race_story
from tsvha.summarise.results import DIFFERENCE_COLUMNS, Results, Row, paired_runs, thompson_row
from tsvha.wording import MEASURES, amount, listed
from tsvha_core import verdicts

VALUE_COLUMNS = {"regret": "regret_mean", "error_rate": "error_rate"}
_OURS = {"ts": "TS", "vha": "every TS-VHA variant that ran here"}


@dataclass(frozen=True)
class Standings:
    measure: str
    # The best first.
    rows: list[Row]
    # The others that may be the true best. With the first, they hold it 95% of the time.
    rivals: list[Row]
    # What a race found, which then stands in place of any comparison made here.
    story: str = ""

    @property
    def best(self) -> Row:
        return self.rows[0]

    @property
    def best_value(self) -> str:
        return amount(self.best[VALUE_COLUMNS[self.measure]], self.measure)

    @property
    def has_enough_runs(self) -> bool:
        return self.best["runs"] >= verdicts.FEWEST_RUNS

    def only(self, labels: Collection[str]) -> "Standings":
        """The same order, for some of the policies."""
        return replace(self, rows=[row for row in self.rows if row["label"] in labels], rivals=[])

    def leaders(self, most: int) -> list[Row]:
        """The best rows, and TS in any case, since the others are measured against it."""
        base = thompson_row(self.rows)
        thompson = [row for row in self.rows[most:] if row is base]
        return self.rows[: most - len(thompson)] + thompson

    def summary(self) -> str:
        if self.story:
            return self.story
        label, measure = self.best["label"], MEASURES[self.measure]
        if len(self.rows) == 1:
            return f"The {measure} of {label} is {self.best_value}."
        lead = f"{label} has the lowest {measure}, {self.best_value}."
        return f"{lead} {self.doubt([row['label'] for row in self.rivals])}"

    def doubt(self, rivals: Sequence[str]) -> str:
        if not self.has_enough_runs:
            return f"It takes {verdicts.FEWEST_RUNS} runs to tell whether that is chance."
        if rivals:
            return f"{listed(rivals)} cannot be distinguished from it."
        return "All the others are clearly worse."

    def baseline_note(self) -> str | None:
        """Says so if a built-in policy from other work beats the paper's."""
        baselines = set(ConfigFolders().options("policy")).difference(_OURS)
        ours = [name for key, name in _OURS.items() if any(r["policy"] == key for r in self.rows)]
        if self.story or self.best["policy"] not in baselines:
            return None
        if not ours or not self.has_enough_runs:
            return None
        if any(row["policy"] in _OURS for row in self.rivals):
            return "A baseline leads, but not clearly."
        return f"A baseline wins: {self.best['label']} beats {listed(ours)}."


def rank(results: Results, rows: Sequence[Row], measure: str) -> Standings:
    """Each policy meets the best in a paired comparison, at a joint level of 5%."""
    ordered = sorted(rows, key=lambda row: row[VALUE_COLUMNS[measure]])
    samples = (_final_values(results.cell(row["cell"]), measure) for row in ordered)
    best, level = next(samples), verdicts.joint_level(len(rows) - 1)
    rivals = [
        row
        for row, sample in zip(ordered[1:], samples, strict=True)
        if not _difference(sample, best, level).low > 0
    ]
    return Standings(measure, ordered, rivals)


def race_standings(results: Results, title: str) -> Standings:
    story = " ".join(race_story(results, title))
    return Standings(results.races[title].rule.measure, results.rows_of(title), [], story)


def minus_thompson(results: Results, row: Row, thompson: Row, measure: str) -> verdicts.Effect:
    """For tables and figures alike. Regret's is that of summary.csv and the terminal."""
    if measure == "regret":
        known = (row[name] for name in DIFFERENCE_COLUMNS if row[name] is not None)
        return verdicts.Effect(*known)
    own, base = (_final_values(results.cell(each["cell"]), measure) for each in (row, thompson))
    return _difference(*paired_runs(row, own, base))


def _final_values(result: CellResult, measure: str) -> np.ndarray:
    return result.wrong if measure == "error_rate" else result.regret


def _difference(first: np.ndarray, second: np.ndarray, level: float = 0.95) -> verdicts.Effect:
    """Over the runs that both have."""
    shared = min(len(first), len(second))
    compare = verdicts.rate_difference if first.dtype == bool else verdicts.mean_difference
    return compare(first[:shared], second[:shared], level)
