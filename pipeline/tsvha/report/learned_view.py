"""What a learned combiner does over a run, and how its training went."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from tsvha.plan.cell import Cell
from tsvha.plan.learned import learned_of
from tsvha.report import canvas
from tsvha.report.style import DASHES, SHADES
from tsvha.summarise.results import Row
from tsvha.wording import counted, percent
from tsvha_core.combiners.network import beta_skew, has_beta_arms, respond
from tsvha_core.compiled.countdown import steps_left
from tsvha_core.metrics import Metric

_POINTS = 120
# Each line is an arm that has had this share of the steps so far.
_SHARES = {"All pulls": 1.0, "A tenth": 0.1, "A hundredth": 0.01, "No pull": 0.0}
_COLOURS = ("#000000", SHADES[-1], SHADES[-2], "#D55E00")
# A larger N is drawn here, as if the arm were not sampled at all.
_ENDLESS = 10_000
_SMOOTHING = 0.1


def behaviour(cell: Cell, row: Row) -> tuple[canvas.Drawing, str]:
    """A figure and its caption, for a cell whose combiner is learned."""
    steps = np.unique(np.linspace(1, cell.config.horizon, _POINTS).astype(int))
    lines = np.array([list(_responses(cell, steps, share)) for share in _SHARES.values()])
    caption = (
        f"What {cell.label} does with an arm, by the arm's share of the pulls so far, if its "
        "rewards average the prior's mean. The effective N is that at which C1 would sample as "
        "narrowly, and ∞ means next to no sampling. The optimism is how many deviations are added "
        "to the mean."
    )
    if row["locked_rate"] is not None:
        caption += f" {percent(row['locked_rate'])} of its runs locked onto a wrong arm."
    return partial(_behaviour_figure, cell.title, steps, lines), caption


def learning_curve(
    training: dict[str, Any], place: int, metric: Metric
) -> tuple[canvas.Drawing, str]:
    """The same, for the problem at that place of a record's training.json."""
    values = np.array(training["curve"])[:, place]
    runs = counted(training["runs"][place], "new run")
    caption = f"Each dot is one generation's weights, on {runs}. The line is their moving average."
    return partial(
        _curve_figure, training["problems"][place], values, metric.heading, metric.is_rate
    ), caption


def _responses(cell: Cell, steps: np.ndarray, share: float) -> Iterator[tuple[float, float]]:
    combiner, simulation = learned_of(cell), cell.recipe.simulation
    assert combiner
    env, weights = simulation.env, np.array(combiner._trained.weights)
    prior: Any = env._posterior(env._bandit(0), simulation.usage._replace(sampler="literal"))
    for step in steps.tolist():
        pulls, skew = float(int(share * (step - 1))), 0.0
        if is_beta := has_beta_arms(prior):
            growth = 1 + pulls / (prior.a + prior.b)
            skew = beta_skew(growth * prior.a, growth * prior.b)
        left = steps_left(combiner.horizon or simulation.horizon, step)
        yield respond(weights, math.log(env.arms), math.log(left), pulls, skew, is_beta)


def _behaviour_figure(title: str, steps: np.ndarray, lines: np.ndarray) -> Figure:
    figure, (upper, lower) = canvas.new_figure(title, [1.4, 1.4])
    optimism, agents = lines[..., 0], 1 / np.maximum(lines[..., 1] ** 2, 1 / _ENDLESS)
    entries = []
    for place, label in enumerate(_SHARES):
        style: Any = {"color": _COLOURS[place], "linestyle": DASHES[place]}
        upper.plot(steps, agents[place], **style)
        entries.append((lower.plot(steps, optimism[place], **style)[0], label))
    canvas.scale_axis(upper.yaxis, (min(agents.min(), 1) / 1.5, 1.5 * _ENDLESS), log=True)
    ticks = [10.0**power for power in range(math.ceil(math.log10(upper.get_ylim()[0])), 4)]
    upper.set_yticks([*ticks, _ENDLESS], [*(f"{tick:,g}" for tick in ticks), "∞"])
    canvas.scale_axis(lower.yaxis, (min(optimism.min(), 0) - 0.1, max(optimism.max(), 0) + 0.1))
    for axes, name in ((upper, "Effective N"), (lower, "Optimism")):
        canvas.scale_axis(axes.xaxis, (0, steps[-1]))
        axes.set_ylabel(name)
    upper.tick_params(labelbottom=False)
    lower.set_xlabel("Step")
    canvas.legend_below(lower, entries)
    return figure


def _curve_figure(title: str, values: np.ndarray, name: str, is_rate: bool) -> Figure:
    figure, (axes,) = canvas.new_figure(title)
    generations, reach = np.arange(len(values)), int(_SMOOTHING * len(values) / 2)
    smooth = [values[max(at - reach, 0) : at + reach + 1].mean() for at in generations]
    axes.plot(generations, values, ".", color=SHADES[2])
    axes.plot(generations, smooth, color=SHADES[-1])
    margin = 0.05 * np.ptp(values)
    canvas.scale_axis(axes.yaxis, (values.min() - margin, values.max() + margin), share=is_rate)
    canvas.whole_ticks(axes.xaxis)
    axes.set(xlabel="Generation", ylabel=name)
    return figure
