"""All that the report shows of one problem: its ranking, figures, sweep over N, and arms."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tsvha.execute.traces import FirstRun
from tsvha.experiments.definition import PanelDefinition
from tsvha.plan.learned import learned_of
from tsvha.plan.study import Study
from tsvha.report import arms_view, learned_view, trace_figure, which_n
from tsvha.report.claims_view import Finding
from tsvha.report.gallery import Exhibit, Gallery
from tsvha.report.html_tables import Table, asked_tables, ranking_table
from tsvha.report.panels import draw_panel, figure_title, series_of
from tsvha.report.race_view import RaceView, view_race
from tsvha.report.standings import Standings, race_standings, rank
from tsvha.report.style import distinct_looks
from tsvha.report.sweep_grid import points_of
from tsvha.report.sweep_view import SweepView
from tsvha.report.table_files import TableFiles
from tsvha.summarise.results import Results, Row, is_blank
from tsvha.summarise.training_story import training_story
from tsvha.wording import listed
from tsvha_core import Environment
from tsvha_core.metrics import METRICS, Metric, is_logged

# Declared panels are always drawn. These bound what a large grid adds to them.
MAX_PROBLEMS = 40
MAX_OTHER_FIGURES = 36
_MOST_LEARNED = 2


@dataclass
class ProblemView:
    title: str
    standings: Standings
    ranking: Table
    # How to read its numbers, if it has contexts. Otherwise empty.
    contexts: str = ""
    asked: list[Table] = field(default_factory=list)
    race: RaceView | None = None
    # The labels of its failed cells, and the panels that would have shown only those.
    failed: list[str] = field(default_factory=list)
    undrawn: list[str] = field(default_factory=list)
    exhibits: list[Exhibit] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    sweeps: list[which_n.Sweep] = field(default_factory=list)
    sweep_exhibit: Exhibit | None = None
    arms: Table | None = None
    arms_exhibit: Exhibit | None = None
    trace: Exhibit | None = None
    # How a training fared, and what learned combiners do.
    training: str = ""
    learned: list[Exhibit] = field(default_factory=list)
    # From its experiment.
    choices: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


class ProblemViewer:
    """Makes the views of one report, and counts what its limits leave out."""

    def __init__(
        self,
        study: Study,
        results: Results,
        gallery: Gallery,
        tables: TableFiles,
        first_runs: dict[int, FirstRun],
    ) -> None:
        self._first_runs = first_runs
        self._cells = study.cells
        self._bounded = study.cells if study.bounds else ()
        self._results = results
        self._gallery = gallery
        self._tables = tables
        self._shown = 0
        self._other_figures = 0
        self.left_out = 0
        self.without_figures = 0

    def view(
        self,
        name: str,
        rows: list[Row],
        metric: Metric,
        panels: dict[str, PanelDefinition] | None = None,
    ) -> ProblemView | None:
        """`name` goes into file names. With `panels` left out, it gets each metric's curve."""
        if self._shown >= MAX_PROBLEMS and not panels:
            self.left_out += 1
            return None
        self._shown += 1
        title, results = rows[0]["problem"], self._results
        outcome = results.races.get(title)
        standings = race_standings(results, title) if outcome else rank(results, rows, metric)
        view = ProblemView(title, standings, ranking_table(standings, results))
        view.contexts = _contexts_note(self._cells[rows[0]["cell"]].problem.env, rows[0])
        view.asked = list(asked_tables(standings, results))
        view.race = view_race(results, outcome) if outcome else None
        view.training = training_story(results, title)
        view.failed = results.failed_on(title)
        self._add_tables(view, name)
        self._add_panels(view, panels or {})
        if self._other_figures >= MAX_OTHER_FIGURES:
            self.without_figures += 1
            return view
        before = len(self._gallery.stems)
        if panels is None:
            self._add_panels(view, _usual_panels(name, rows[0]))
        self._add_learned(view, name)
        self._add_sweeps(view, name, rows)
        self._add_arms(view, name)
        if self._first_runs:
            self._add_trace(view, name)
        self._other_figures += len(self._gallery.stems) - before
        return view

    def _add_tables(self, view: ProblemView, name: str) -> None:
        caption = f"{view.title}." + f" {listed(view.failed)} failed." * bool(view.failed)
        self._tables.add(view.ranking, f"ranking-{name}", caption)
        for table in view.asked:
            self._tables.add(table, f"metrics-{name}", caption)

    def _add_panels(self, view: ProblemView, panels: dict[str, PanelDefinition]) -> None:
        for name, panel in panels.items():
            drawn = draw_panel(panel, view.standings, self._results, self._bounded, view.failed)
            if drawn is None:
                view.undrawn.append(name)
                continue
            view.exhibits.append(self._gallery.add(drawn.drawing, name, drawn.caption, panel=panel))
            view.caveats += [caveat for caveat in drawn.caveats if caveat not in view.caveats]

    def _add_learned(self, view: ProblemView, name: str) -> None:
        rows = [row for row in view.standings.rows if learned_of(self._cells[row["cell"]])]
        for row in rows[:_MOST_LEARNED]:
            drawing, caption = learned_view.behaviour(self._cells[row["cell"]], row)
            view.learned.append(self._gallery.add(drawing, f"learned-{name}", caption))
        if view.training and (training := self._results.record.training()):
            place = list(dict.fromkeys(cell.title for cell in self._cells)).index(view.title)
            drawing, caption = learned_view.learning_curve(training, place, view.standings.metric)
            view.learned.append(self._gallery.add(drawing, f"training-{name}", caption))

    def _add_sweeps(self, view: ProblemView, name: str, rows: list[Row]) -> None:
        points = points_of(self._cells, rows)
        sweep = SweepView(self._cells, self._results, view.standings.metric, points)
        if not (drawn := sweep.risks()):
            return
        exhibit = self._gallery.add(drawn.drawing, f"agents-{name}", drawn.caption)
        if sweep.sweeps:
            view.sweeps, view.sweep_exhibit = sweep.sweeps, exhibit
        else:
            # A race has itself answered "which N?", and left no common runs to answer it from.
            view.exhibits.append(exhibit)

    def _add_arms(self, view: ProblemView, name: str) -> None:
        rows = view.standings.leaders(arms_view.MAX_POLICIES)
        arms = self._results.arms(rows[0]["cell"])
        if not arms:
            return
        series = series_of(rows, self._results)
        pulls = arms_view.show_pulls(figure_title(rows), arms, series, bool(view.contexts))
        caption = pulls.caption
        if len(rows) < len(view.standings.rows):
            caption += f" It shows {len(rows)} policies: the best, and any TS or baseline."
        about = f"{view.title}. Each policy's share of the pulls."
        view.arms = self._tables.add(pulls.table, f"arms-{name}", about)
        view.arms_exhibit = self._gallery.add(pulls.drawing, f"arms-{name}", caption)

    def _add_trace(self, view: ProblemView, name: str) -> None:
        rows = sorted(view.standings.leaders(trace_figure.MAX_POLICIES), key=lambda r: r["cell"])
        looks, cell = distinct_looks(rows), self._cells[rows[0]["cell"]]
        env, means = cell.problem.env, self._first_runs[cell.index].means
        plays = [
            trace_figure.thinned(label, looks[label], self._first_runs[index].arms, env.arms)
            for label, index in ((row["label"], row["cell"]) for row in rows)
        ]
        best = np.flatnonzero(means == means.max()).tolist()
        has_best = len(best) == 1 and not (env.phases > 1 or env._moves or view.contexts)
        # With no best arm to mark, only their names tell the arms apart.
        table = self._results.arms(cell.index) if view.contexts else None
        arms = env.arms, best * has_best, table["names"] if table else ()
        title, horizon = f"{view.title}, run 0", cell.config.horizon
        drawing = partial(trace_figure.trace_figure, title, plays, horizon, *arms)
        caption = "A mark for each pull of the first run. traces.parquet has the steps."
        if view.contexts and not rows[0].get("env.blind"):
            caption += " Each step has its own context, so even a good policy keeps changing arms."
        if len(rows) < len(view.standings.rows):
            caption += f" It shows {len(rows)} policies: the best, and any TS or baseline."
        view.trace = self._gallery.add(drawing, f"trace-{name}", caption)


def _contexts_note(env: Environment, row: Row) -> str:
    if not env._has_contexts:
        return ""
    if row.get("env.blind"):
        return "Here the policies are shown no context, as a yardstick for those that are."
    if is_logged(env):
        return (
            "Each step has a context, and a log does not know which arm is best in it. So regret "
            "is against the best single arm, and falls below zero where personalising pays. There "
            "is no error rate, and no count of locked runs."
        )
    return (
        "Each step has a context, which is the same for all policies. Regret is against the best "
        "arm in that context, and the error rate is how often the arm of the highest estimate is "
        "another one. Its curve is jagged, since each step has another context. Locked runs are "
        "not counted, so judge risk by the 95th percentile."
    )


def _usual_panels(name: str, row: Row) -> dict[str, PanelDefinition]:
    plots = (m.name for m in METRICS.values() if m.has_curve and not is_blank(m, row))
    return {f"{p.replace('_', '-')}-{name}": PanelDefinition(problem=name, plot=p) for p in plots}
