"""What all figures share: size, type, axes, legend, and the way out to PNG and PDF."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import Bbox, offset_copy

from tsvha.report import fonts
from tsvha.wording import shortened

# Makes a figure when called. It can be pickled, so that another process may call it.
Drawing = Callable[[], Figure]

# In inches. Labels and legends stand outside the axes, and the saved figure grows to hold them.
WIDTH, HEIGHT = 4.5, 2.9
# Beyond this ratio of values, a linear axis squeezes the lower ones together.
WIDE_RANGE = 8
_GAP = 0.18
_DPI = 200
_LABEL_LENGTH = 56
_LEGEND_LETTERS = 66
_STYLE = {
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "legend.fontsize": 8.5,
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8e8e8",
    "lines.linewidth": 1.3,
    "lines.markersize": 5.2,
    "lines.markeredgewidth": 0.8,
    # Journals refuse the default, Type 3 fonts.
    "pdf.fonttype": 42,
}


@contextmanager
def drawing() -> Iterator[None]:
    """Make and render figures inside this, so that no user's matplotlibrc changes them."""
    style: Any = ["default", _STYLE]
    with fonts.families() as families, matplotlib.style.context(style), warnings.catch_warnings():
        matplotlib.rcParams["font.family"] = families
        # A letter that no font has is drawn as a box. The page's tables show it properly.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        yield


def new_figure(title: str, heights: Sequence[float] = (HEIGHT,)) -> tuple[Figure, list[Axes]]:
    """Axes stacked from the top down."""
    total = sum(heights) + _GAP * (len(heights) - 1)
    figure = Figure(figsize=(WIDTH, total), dpi=_DPI)
    FigureCanvasAgg(figure)
    stack, top = [], total
    for height in heights:
        stack.append(figure.add_axes((0, (top - height) / total, 1, height / total)))
        top -= height + _GAP
    # A given y spares Matplotlib from measuring every label to place the title.
    stack[0].set_title(textwrap.fill(shortened(title, 180), 62), loc="left", y=1.0)
    return figure, stack


def scale_axis(
    axis: Axis, limits: tuple[float, float], log: bool = False, share: bool = False
) -> None:
    """Set an axis's range, with plain numbers or percentages at its ticks."""
    low, high = limits
    if not high > low:
        high = low * 10 if log else low + max(abs(low), 1)
    axes: Any = axis.axes
    name = "x" if axis is axes.xaxis else "y"
    axes.set(**{f"{name}lim": (low, high)})
    if log:
        axes.set(**{f"{name}scale": "log"})
    if log and high / low > 8:
        roomy = high / low < (60 if name == "x" else 1000)
        ticks = 5 if name == "x" and high >= 1e6 else 7
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if roomy else (1,), numticks=ticks))
    else:
        axis.set_major_locator(MaxNLocator(5 if name == "x" else 6, steps=[1, 2, 2.5, 5, 10]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: _tick(100 * value) + "%" if share else _tick(value))
    )


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Name the rows of a horizontal chart, the first on top."""
    axes.set_yticks(range(len(labels)), [shortened(label, 34) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


def legend_below(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    handles = [handle for handle, _ in entries]
    labels = [shortened(label, _LABEL_LENGTH) for _, label in entries]
    figure: Any = axes.figure
    axes.legend(
        handles,
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(axes.transAxes, figure, y=-30, units="points"),
        ncols=min(max(_LEGEND_LETTERS // (max(map(len, labels)) + 8), 1), 4),
        frameon=False,
        handlelength=3,
        columnspacing=1.2,
    )


def extent(figure: Figure) -> Bbox:
    """All that is drawn, and a margin, in inches."""
    return figure.get_tightbbox().padded(0.08)


def render(figure: Figure, formats: Sequence[str]) -> dict[str, bytes]:
    box, files = extent(figure), {}
    for kind in formats:
        stream = io.BytesIO()
        # Without a date, the same study gives the same bytes.
        metadata = {"CreationDate": None} if kind == "pdf" else None
        figure.savefig(stream, format=kind, bbox_inches=box, metadata=metadata)
        files[kind] = stream.getvalue()
    return files


def _tick(value: float) -> str:
    return f"{value:,.7g}".replace("-", "−")
