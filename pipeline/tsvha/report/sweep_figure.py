"""The figure of a sweep over N or γ: the mean, and two measures of risk."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tsvha.report import canvas
from tsvha.report.which_n import Sweep, agents, position
from tsvha.summarise.results import Row

_MOST_MARKERS = 25
_MOST_TICKS = 12
_RING: dict[str, Any] = {"marker": "o", "markersize": 11, "fillstyle": "none", "linestyle": "none"}
_BEST: dict[str, Any] = {**_RING, "color": "black", "markeredgewidth": 2}
_RIVAL: dict[str, Any] = {**_RING, "color": "black", "markeredgewidth": 0.6}


def which_n_figure(title: str, sweeps: Sequence[Sweep]) -> Figure:
    figure, (main, tail, locked) = canvas.new_figure(title, [1.9, 1.0, 1.0])
    metric = sweeps[0].standings.metric
    entries = []
    for sweep in sweeps:
        standings = sweep.standings
        rows = sorted(standings.rows, key=position)
        places = [position(row) for row in rows]
        style = sweep.look.line(markevery=len(rows) // _MOST_MARKERS + 1, clip_on=False)
        low, high = (_column(rows, name) for name in metric.columns[1:])
        main.fill_between(places, low, high, color=sweep.look.color, alpha=0.16, linewidth=0)
        entries.append((main.plot(places, _column(rows, metric.column), **style)[0], sweep.name))
        tail.plot(places, _column(rows, "regret_q95"), **style)
        locked.plot(places, _column(rows, "locked_rate"), **style)
        rivals = standings.rivals if len(standings.rivals) <= _MOST_MARKERS else []
        for marked, ring in ((rivals, _RIVAL), ([standings.best], _BEST)):
            if marked:
                values = _column(marked, metric.column)
                coloured: dict[str, Any] = ring | {"color": sweep.look.color, "clip_on": False}
                main.plot([position(row) for row in marked], values, **coloured)
    rows = [row for sweep in sweeps for row in sweep.standings.rows]
    _scale_values(main, metric.heading, rows, metric.column, metric.is_rate)
    tail.update_datalim([(1, 0)], updatex=False)
    locked.update_datalim([(1, 0)], updatex=False)
    _scale_values(tail, "Regret, 95th\npercentile", rows, "regret_q95", share=False)
    _scale_values(locked, "Locked\nruns", rows, "locked_rate", share=True)
    on_gamma = any(sweep.key == "γ" for sweep in sweeps) or min(map(position, rows)) < 1
    for axes in (main, tail, locked):
        if on_gamma:
            _scale_gamma(axes, sorted(set(map(position, rows))))
        else:
            _scale_agents(axes, sorted(set(map(agents, rows))))
        axes.tick_params(labelbottom=axes is locked)
    locked.set_xlabel(_gamma_label(rows) if on_gamma else "Agents, N (1 is plain TS)")
    entries.append((Line2D([], [], **_BEST), "Best" if on_gamma else "Best N"))
    if any(0 < len(sweep.standings.rivals) <= _MOST_MARKERS for sweep in sweeps):
        entries.append((Line2D([], [], **_RIVAL), "Indistinguishable"))
    canvas.legend_below(locked, entries)
    return figure


def _column(rows: Sequence[Row], name: str) -> np.ndarray:
    return np.array([row[name] for row in rows], dtype=float)


def _scale_values(axes: Axes, name: str, rows: Sequence[Row], column: str, share: bool) -> None:
    values = _column(rows, column)
    least, most = values.min(), values.max()
    log = bool(not share and least > 0 and most > canvas.WIDE_RANGE * least)
    # The band of two or three runs may be far wider than the values are high.
    floor = 0 if least >= 0 else -np.inf  # A replay's regret may be negative.
    bottom, top = max(axes.dataLim.y0, floor), min(axes.dataLim.y1, most + 0.5 * abs(most))
    margin = 0.1 * (top - bottom) or 0.1 * abs(top) or (0.01 if share else 1)
    limits = (least / 1.5, top * 1.3) if log else (max(bottom - margin, floor), top + margin)
    canvas.scale_axis(axes.yaxis, limits, log, share)
    if not log:
        axes.locator_params(axis="y", nbins=4 if axes.get_position().height > 0.4 else 3)
    axes.set_ylabel(name + "\n(log scale)" * log)


def _scale_agents(axes: Axes, counts: list[int]) -> None:
    first, last = counts[0], counts[-1]
    if last > _MOST_TICKS * first:
        canvas.scale_axis(axes.xaxis, (first / 1.15, last * 1.15), log=True)
    else:
        margin = 0.05 * (last - first)
        canvas.scale_axis(axes.xaxis, (first - margin, last + margin))
        canvas.whole_ticks(axes.xaxis)
        if last - first < _MOST_TICKS:
            axes.set_xticks(range(first, last + 1))


def _gamma_label(rows: Sequence[Row]) -> str:
    swept = {row["combiner"] for row in rows if row["agents"]}
    meanings = ["1 is plain TS"]
    meanings += ["N for C1"] * ("c1" in swept) + ["1/N for C2"] * ("c2" in swept)
    meanings += ["others are drawn at N"] * bool(swept - {"c1", "c2"})
    return f"γ, log scale ({'; '.join(meanings)})"


def _scale_gamma(axes: Axes, places: list[float]) -> None:
    """Ticks stand at the values that were run, nearest to 1 first, as far as they have room."""
    canvas.scale_axis(axes.xaxis, (places[0] / 1.15, places[-1] * 1.15), log=True)
    room = math.log(1.15**2 * places[-1] / places[0]) / _MOST_TICKS
    ticks: list[float] = []
    for place in sorted(places, key=lambda place: abs(math.log(place))):
        if all(abs(math.log(place / tick)) >= room for tick in ticks):
            ticks.append(place)
    axes.set_xticks(ticks, [_gamma_tick(tick) for tick in ticks])


def _gamma_tick(gamma: float) -> str:
    is_unit_fraction = 0.001 <= gamma < 1 and math.isclose(1 / gamma, round(1 / gamma))
    return f"1/{1 / gamma:.0f}" if is_unit_fraction else f"{gamma:.4g}"
