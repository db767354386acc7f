"""Draw the figure that a panel declares, and caption it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from tsvha.experiments.definition import PanelDefinition
from tsvha.experiments.labels import selected
from tsvha.plan.cell import Cell
from tsvha.report import charts, curves
from tsvha.report.bounds import find_bounds
from tsvha.report.standings import Standings, difference, final_values
from tsvha.report.style import distinct_looks
from tsvha.report.wording import counted
from tsvha.summarise.results import Results, Row

MAX_CURVES = 12
MAX_CHART_ROWS = 24
# Curves whose ends span less than this share of the highest point are hard to tell apart.
_CROWDED = 0.25
_CAPTIONS = {
    "regret": "Mean cumulative regret. Bands are 95% intervals.",
    "step_regret": "Mean regret per step. Bands are 95% intervals.",
    "error_rate": "The share of runs that would recommend a wrong arm. Bands are 95% intervals.",
    "box": "Final regret. Boxes span the middle half of the runs, and whiskers the middle 90%.",
    "ranking": "The last step. Lines are 95% intervals, each on its own and not paired.",
}


class Drawn(NamedTuple):
    figure: Figure
    caption: str
    caveats: list[str]


def draw_panel(
    panel: PanelDefinition, standings: Standings, results: Results, bounded: Sequence[Cell] = ()
) -> Drawn:
    """`bounded` holds the study's cells if the figure is to show the theory's bounds."""
    labels = {row["label"] for row in standings.rows}
    # If an override renamed every policy that the panel names, it shows what ran instead.
    named = labels.intersection(selected(panel.policies, labels)) or labels
    most = MAX_CURVES if panel.plot in curves.QUANTITIES else MAX_CHART_ROWS
    rows = standings.only(named).leaders(most)
    series, title = series_of(rows, results), figure_title(rows)
    caption, caveats = _CAPTIONS[panel.plot], []
    if panel.plot == "box":
        figure = charts.box_figure(title, series, panel.log)
    elif panel.plot == "ranking":
        quantity = curves.QUANTITIES[standings.measure]
        figure = charts.ranking_figure(title, series, quantity, panel.log)
    else:
        quantities, bounds = [curves.QUANTITIES[panel.plot]], None
        if panel.plot == "regret" and _shows_median(panel, series):
            quantities.append(curves.MEDIAN)
            caption += " Below it is the median, which a few very bad runs do not move."
        if differences := _small_differences(panel, rows, series):
            caption += (
                " The curves lie close together, so each is also shown less TS's, with a paired"
                " 95% interval for the last step."
            )
        if panel.plot == "regret" and bounded:
            found = find_bounds([bounded[row["cell"]] for row in rows])
            bounds, caveats = found if found.trivial.any() else None, found.caveats
        if bounds:
            caption += " At the bottom are the bounds, with Theorem 1's in each policy's colour."
        figure = curves.curve_figure(title, series, quantities, panel.log, bounds, differences)
    if len(rows) < len(named):
        caption += f" Of {len(named):,} policies it shows {len(rows)}: the best, and any TS."
    return Drawn(figure, caption, caveats)


def series_of(rows: Sequence[Row], results: Results) -> list[curves.Series]:
    """In the study's order, so that legends agree from figure to figure."""
    looks = distinct_looks(rows)
    return [
        curves.Series(row["label"], looks[row["label"]], results.cell(row["cell"]))
        for row in sorted(rows, key=lambda row: row["cell"])
    ]


def figure_title(rows: Sequence[Row]) -> str:
    fewest, most = min(row["runs"] for row in rows), max(row["runs"] for row in rows)
    spread = f"{fewest:,} to " if fewest < most else ""
    return f"{rows[0]['problem']}, {spread}{counted(most, 'run')}"


def _small_differences(
    panel: PanelDefinition, rows: Sequence[Row], series: Sequence[curves.Series]
) -> curves.Differences | None:
    """Only if the curves are crowded, and yet one of them clearly differs from TS's."""
    labels = [row["label"] for row in rows if row["policy"] == "ts"]
    thompson = next((each for each in series if each.label in labels), None)
    if thompson is None or panel.log or panel.plot == "step_regret":
        return None
    values = [curves.QUANTITIES[panel.plot].of(each)[0] for each in series]
    if np.ptp([each[-1] for each in values]) >= _CROWDED * np.max(values):
        return None
    base = final_values(thompson.result, panel.plot)
    ends = {
        each.label: difference(final_values(each.result, panel.plot), base)
        for each in series
        if each is not thompson
    }
    is_clear = any(end.low > 0 or end.high < 0 for end in ends.values())
    return curves.Differences(thompson, ends) if is_clear else None


def _shows_median(panel: PanelDefinition, series: Sequence[curves.Series]) -> bool:
    return curves.has_heavy_tail(series) if panel.median is None else panel.median
