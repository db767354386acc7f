"""A study: the cells of one invocation, and the experiments that they serve."""

from dataclasses import dataclass

from tsvha.config.fields import Whole, allowing
from tsvha.config.schema import RaceConfig
from tsvha.experiments.definition import Definition, MetricName
from tsvha.plan.cell import Cell
from tsvha_core.metrics import REGRET


@dataclass(frozen=True)
class Experiment:
    name: str
    definition: Definition
    # For each problem that the definition names, its cells by label.
    cells: dict[str, dict[str, Cell]]
    # Why each other problem was left out.
    skipped: dict[str, str]


class Tuning(RaceConfig):
    # For each problem that is not ranked by regret.
    ranked_by: dict[str, MetricName] = allowing("a metric for each problem's title")
    # The cells after these are each a TS that was added to measure the gain.
    racing_cells: Whole = allowing("a number of cells", ge=1)


@dataclass(frozen=True)
class Study:
    name: str
    cells: tuple[Cell, ...]
    experiments: tuple[Experiment, ...] = ()
    # That of the experiment that was named, if just one was.
    title: str | None = None
    # Whether figures show the theoretical bounds.
    bounds: bool = False
    # For the terminal and the report.
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    tuning: Tuning | None = None

    @property
    def ranked_by(self) -> dict[str, str]:
        """By title, the metric of each problem that is not ranked by regret."""
        if self.tuning:
            return self.tuning.ranked_by
        return {
            cell.title: metric
            for experiment in self.experiments
            for problem, cells in experiment.cells.items()
            if (metric := experiment.definition.problems[problem].rank_by) != REGRET.name
            for cell in cells.values()
        }
