"""Figures of the last step, with a row for each policy or arm."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tsvha.report import canvas
from tsvha.report.curves import Series
from tsvha.summarise.results import first_fresh
from tsvha_core.metrics import REGRET, Metric

_ROW_HEIGHT = 0.3
_MOST_DOTS = 300
_MEAN_MARK: dict[str, Any] = {
    "marker": "D",
    "color": "black",
    "markerfacecolor": "white",
    "markersize": 4,
}


def box_figure(title: str, series: Sequence[Series], log: bool | None = None) -> Figure:
    figure, (axes,) = canvas.new_figure(title, [_ROW_HEIGHT * 1.3 * len(series) + 0.2])
    for row, each in enumerate(series):
        _draw_box(axes, row, each)
    least = min(each.result.of(REGRET).min() for each in series)
    most = max(each.result.of(REGRET).max() for each in series)
    _scale_rows(axes, "Final regret", (least, most), log)
    canvas.label_rows(axes, [each.label for each in series])
    key = [
        (Line2D([], [], color="black", marker="|", markersize=9), "Median, 95% interval"),
        (Line2D([], [], **_MEAN_MARK), "Mean, 95% interval"),
    ]
    canvas.legend_below(axes, key)
    return figure


def ranking_figure(
    title: str, series: Sequence[Series], metric: Metric, log: bool | None = None
) -> Figure:
    figure, (axes,) = canvas.new_figure(title, [_ROW_HEIGHT * 0.75 * len(series) + 0.2])
    ends = np.array([[each.result.statistics[c] for c in metric.columns] for each in series], float)
    order = np.argsort(metric.sign * ends[:, 0], kind="stable")
    for row, index in enumerate(order):
        (value, low, high), look = ends[index], series[index].look
        axes.hlines(row, low, high, color=look.color)
        axes.plot(value, row, clip_on=False, **look.line())
    # An interval may reach below zero, where a log scale cannot follow it.
    least = ends[:, 0].min()
    limits = max(np.nanmin(ends), least / 3 if least >= 0 else -np.inf), np.nanmax(ends)
    _scale_rows(axes, metric.heading, limits, log, share=metric.is_rate)
    canvas.label_rows(axes, [series[index].label for index in order])
    axes.grid(True, axis="y")
    return figure


def arms_figure(title: str, series: Sequence[Series], arms: dict[int, str]) -> Figure:
    """Each policy's share of pulls, for the given arms and their names."""
    height = max(_ROW_HEIGHT, 0.05 * len(series))
    figure, (axes,) = canvas.new_figure(title, [height * len(arms) + 0.2])
    rows, entries = np.arange(len(arms)), []
    for position, each in enumerate(series):
        offset = 0.7 * ((position + 0.5) / len(series) - 0.5)
        style = each.look.line(linestyle="none", clip_on=False)
        (dots,) = axes.plot(each.result.pull_share[list(arms)], rows + offset, **style)
        entries.append((dots, each.label))
    for row in rows[::2]:
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
    most = max(each.result.pull_share[list(arms)].max() for each in series)
    _scale_rows(axes, "Share of pulls", (0, most), log=False, share=True)
    canvas.label_rows(axes, list(arms.values()))
    canvas.legend_below(axes, entries)
    return figure


def _draw_box(axes: Axes, row: int, series: Series) -> None:
    regret = series.result.of(REGRET)[first_fresh(series.result.statistics) :]
    colour = series.look.color
    end = {name: values[-1] for name, values in series.result.curve.items()}
    low, high = (series.result.statistics[name] for name in ("regret_q05", "regret_q95"))
    left, right = end["regret_q25"], end["regret_q75"]
    axes.hlines([row, row], [low, right], [left, high], color=colour)
    axes.vlines([low, high], row - 0.15, row + 0.15, color=colour)
    axes.barh(row, right - left, 0.66, left, facecolor=(colour, 0.3), edgecolor=colour)
    beyond = np.sort(regret[(regret < low) | (regret > high)])
    dots = beyond[np.linspace(0, len(beyond) - 1, min(len(beyond), _MOST_DOTS)).astype(int)]
    axes.plot(dots, np.full(len(dots), row), ".", color=colour, markersize=3, alpha=0.5)
    axes.vlines(end["regret_median"], row - 0.33, row + 0.33, color="black")
    axes.hlines(row - 0.15, end["regret_median_low"], end["regret_median_high"], color="black")
    axes.hlines(row + 0.15, end["regret_low"], end["regret_high"], color="black")
    axes.plot(end["regret_mean"], row + 0.15, **_MEAN_MARK)


def _scale_rows(
    axes: Axes, name: str, span: tuple[float, float], log: bool | None, share: bool = False
) -> None:
    least, most = span
    log = bool(least > 0 and (most > canvas.WIDE_RANGE * least if log is None else log))
    limits = (least / 1.3, most * 1.3) if log else (min(least, 0) * 1.05, max(most, 0) * 1.05)
    canvas.scale_axis(axes.xaxis, limits, log=log, share=share)
    axes.set_xlabel(name + " (log scale)" * log)
