"""The figure of the best N against one condition of traffic."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tsvha.report import canvas
from tsvha.report.which_n import Sweep, agents

# Each value of the condition, in words, with its sweeps over N.
Points = list[tuple[str, list[Sweep]]]

_MOST_LABELS = 8
_LETTERS_ACROSS = 56
_CLOSE: dict[str, Any] = {"marker": "o", "markersize": 4, "fillstyle": "none", "linestyle": "none"}


def best_n_figure(title: str, condition: str, points: Points) -> Figure:
    """Values stand evenly spaced, since a sweep may span powers of ten, or include "none"."""
    figure, (axes,) = canvas.new_figure(title, [2.2])
    lines: dict[str, list[tuple[int, Sweep]]] = {}
    for place, (_, sweeps) in enumerate(points):
        for sweep in sweeps:
            lines.setdefault(sweep.name, []).append((place, sweep))
    entries = []
    for order, (name, line) in enumerate(lines.items()):
        # Side by side, so that combiners with the same best N both show.
        shift, look = 0.08 * (order - (len(lines) - 1) / 2), line[0][1].look
        best = [(place + shift, agents(sweep.standings.best)) for place, sweep in line]
        entries.append((axes.plot(*zip(*best, strict=True), **look.line(markersize=7))[0], name))
        close = [(p + shift, agents(row)) for p, sweep in line for row in sweep.standings.rivals]
        axes.plot(*zip(*close, strict=True), color=look.color, **_CLOSE)
    every = [sweep for _, sweeps in points for sweep in sweeps]
    if any(sweep.standings.rivals for sweep in every):
        entries.append((Line2D([], [], color="black", **_CLOSE), "Not clearly worse"))
    _scale(axes, points, sorted({agents(row) for sweep in every for row in sweep.standings.rows}))
    axes.set(xlabel=condition, ylabel="Best N (1 is plain TS)")
    canvas.legend_below(axes, entries)
    return figure


def _scale(axes: Axes, points: Points, tried: Sequence[int]) -> None:
    canvas.scale_axis(axes.yaxis, (tried[0] / 1.15, tried[-1] * 1.15), log=True)
    if len(tried) <= _MOST_LABELS:
        axes.set_yticks(tried)
    longest = max(len(label) for label, _ in points)
    fitting = min(_MOST_LABELS, max(_LETTERS_ACROSS // (longest + 2), 1))
    places = range(0, len(points), math.ceil(len(points) / fitting))
    axes.set_xticks(places, [points[place][0] for place in places])
    axes.set_xlim(-0.4, len(points) - 0.6)
