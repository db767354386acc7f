"""The answer to "which N should I use?", for any sweep over `agents`."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tsvha.report import canvas
from tsvha.report.curves import ERROR, MEAN
from tsvha.report.standings import Standings, rank
from tsvha.report.style import Look, distinct_looks, family_name
from tsvha.summarise.results import Results, Row
from tsvha.wording import MEASURES, interval, number, percent
from tsvha_core import stats

MAX_SWEEPS = 6
_MOST_MARKERS = 25
_MOST_TICKS = 12
_RING: dict[str, Any] = {"marker": "o", "markersize": 11, "fillstyle": "none", "linestyle": "none"}
_BEST: dict[str, Any] = {**_RING, "color": "black", "markeredgewidth": 2}
_RIVAL: dict[str, Any] = {**_RING, "color": "black", "markeredgewidth": 0.6}


class Sweep(NamedTuple):
    name: str
    look: Look
    standings: Standings

    def advice(self) -> str:
        standings, best = self.standings, self.standings.best
        plain = " (plain TS)" if best["label"] == "TS" else ""
        is_largest = agents(best) == max(map(agents, standings.rows))
        edge = " No larger N was tried." if is_largest else ""
        return (
            f"the best N is {agents(best)}{plain}, whose {MEASURES[standings.measure]} is "
            f"{standings.best_value}. {standings.doubt(self._rivals())}{edge} At the best N, "
            f"the 95th percentile of regret is {number(best['regret_q95'])}, and {_locked(best)}."
        )

    def _rivals(self) -> list[str]:
        """Three or more that follow one another in the sweep are named by their ends."""
        close = set(map(agents, self.standings.rivals))
        names: list[str] = []
        for is_close, group in groupby(
            sorted(map(agents, self.standings.rows)), close.__contains__
        ):
            if is_close:
                counts = list(group)
                names += [f"{counts[0]} to {counts[-1]}"] if len(counts) > 2 else map(str, counts)
        return [f"N = {name}" for name in names]


def _locked(row: Row) -> str:
    """With its interval, since few runs may well miss a risk that matters."""
    count = round(row["locked_rate"] * row["runs"])
    share = stats.rate(np.arange(row["runs"]) < count)
    return (
        f"{percent(share.value)} of runs lock onto a wrong arm "
        f"({interval(share.low, share.high, 'error_rate')})"
    )


def agents(row: Row) -> int:
    return row["agents"] or 1


def swept_families(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows of each combiner that ran with several N. For N = 1, TS with the same half-life."""
    families: dict[str, list[Row]] = {}
    for row in rows:
        if row["agents"]:
            families.setdefault(family_name(row), []).append(row)
    swept = {name: members for name, members in families.items() if len(members) > 1}
    for members in swept.values():
        if 1 not in map(agents, members):
            alike = (row for row in rows if row.get("half_life") == members[0].get("half_life"))
            members[:0] = [row for row in alike if row["policy"] == "ts"][:1]
    return swept


def rank_sweeps(results: Results, families: dict[str, list[Row]], measure: str) -> list[Sweep]:
    """The first few. A combiner looks as it does with two agents."""
    names = list(families)[:MAX_SWEEPS]
    looks = distinct_looks(families[name][-1] | {"label": name, "agents": 2} for name in names)
    return [
        Sweep(name[0].upper() + name[1:], looks[name], rank(results, families[name], measure))
        for name in names
    ]


def which_n_figure(title: str, sweeps: Sequence[Sweep]) -> Figure:
    figure, (main, tail, locked) = canvas.new_figure(title, [1.9, 1.0, 1.0])
    quantity = ERROR if sweeps[0].standings.measure == "error_rate" else MEAN
    entries = []
    for sweep in sweeps:
        standings = sweep.standings
        rows = sorted(standings.rows, key=agents)
        counts = [agents(row) for row in rows]
        style = sweep.look.line(markevery=len(rows) // _MOST_MARKERS + 1, clip_on=False)
        low, high = (_column(rows, name) for name in (quantity.low, quantity.high))
        main.fill_between(counts, low, high, color=sweep.look.color, alpha=0.16, linewidth=0)
        entries.append((main.plot(counts, _column(rows, quantity.value), **style)[0], sweep.name))
        tail.plot(counts, _column(rows, "regret_q95"), **style)
        locked.plot(counts, _column(rows, "locked_rate"), **style)
        rivals = standings.rivals if len(standings.rivals) <= _MOST_MARKERS else []
        for marked, ring in ((rivals, _RIVAL), ([standings.best], _BEST)):
            if marked:
                values = _column(marked, quantity.value)
                coloured: dict[str, Any] = ring | {"color": sweep.look.color, "clip_on": False}
                main.plot([agents(row) for row in marked], values, **coloured)
    rows = [row for sweep in sweeps for row in sweep.standings.rows]
    is_share = quantity == ERROR
    _scale_values(main, "Error rate" if is_share else "Mean regret", rows, quantity.value, is_share)
    tail.update_datalim([(1, 0)], updatex=False)
    locked.update_datalim([(1, 0)], updatex=False)
    _scale_values(tail, "Regret, 95th\npercentile", rows, "regret_q95", share=False)
    _scale_values(locked, "Locked\nruns", rows, "locked_rate", share=True)
    for axes in (main, tail, locked):
        _scale_agents(axes, sorted({agents(row) for row in rows}))
        axes.tick_params(labelbottom=axes is locked)
    locked.set_xlabel("Agents, N (1 is plain TS)")
    entries.append((Line2D([], [], **_BEST), "Best N"))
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
    bottom, top = max(axes.dataLim.y0, 0), min(axes.dataLim.y1, 1.5 * most)
    margin = 0.1 * (top - bottom) or 0.1 * top or (0.01 if share else 1)
    limits = (least / 1.5, top * 1.3) if log else (max(bottom - margin, 0), top + margin)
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
