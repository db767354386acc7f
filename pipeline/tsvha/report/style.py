"""How each policy is drawn. Its name decides, so it looks the same in every figure and study."""

import re
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from matplotlib.colors import to_hex

from tsvha.summarise.results import Row

# From Okabe and Ito's palette and Paul Tol's, both made for colour-blind readers.
_BLUE, _SKY, _GREEN, _INDIGO = "#0072B2", "#56B4E9", "#009E73", "#332288"
_ORANGE, _RED, _WINE, _PINK = "#E69F00", "#D55E00", "#882255", "#CC79A7"
_OLIVE, _GREY, _BLACK = "#999933", "#777777", "#000000"
_COLOURS = (_BLUE, _SKY, _GREEN, _INDIGO, _ORANGE, _RED, _WINE, _OLIVE, _GREY, _PINK)
# Eleven markers against ten colours, so that 110 values of N pass before a look repeats.
_MARKERS = ("s", "^", "D", "v", "P", "X", "<", ">", "p", "h", "*")
# More than a figure has curves, in case a user gives them all one colour.
_SPARE = (*_MARKERS, "o", "d", "H", "8", "1", "2", "3", "4", "+", "x", "|", "_", ".")

SOLID, DASHED, DASH_DOT, DOTTED = "-", (0, (4, 1.5)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.3))
DASHES = (SOLID, DASHED, DOTTED, DASH_DOT)
# A heat map's colours darken steadily, so that they survive grey print.
SHADES = ("#F5FAFE", "#D3E7F5", "#8FC1E3", "#3F8FC5", "#14538C")


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: Any

    def line(self, **changes: Any) -> dict[str, Any]:
        """Matplotlib's arguments. A marker's fill hints at the dash, where no line is drawn."""
        fill = self.color if self.linestyle in (SOLID, DASH_DOT) else "white"
        return {**self._asdict(), "markerfacecolor": fill, **changes}


# Each combiner's look with two agents.
_FAMILIES = {"c1": Look(_BLUE, "s", SOLID), "c2": Look(_ORANGE, "s", DASHED)}
_NAMED = {
    "TS": Look(_BLACK, "o", SOLID),
    "TS-VHA-C3": Look(_PINK, "X", DASH_DOT),
    "TS-VHA-C3-guarded": Look(_WINE, "h", DASH_DOT),
    "Greedy": Look(_GREY, "v", DOTTED),
    "ε-greedy(ε=0.1)": Look(_OLIVE, "^", DOTTED),
    "UCB1": Look(_INDIGO, "<", DASH_DOT),
    "KL-UCB": Look(_RED, ">", DASH_DOT),
    "Bayes-UCB": Look(_GREEN, "p", DOTTED),
    "Optimistic-TS": Look(_GREY, "o", DASHED),
    "Top-two-TS": Look(_OLIVE, "*", DASH_DOT),
    "IMED": Look(_OLIVE, "D", DASHED),
    "Optimistic-Gittins": Look(_WINE, "d", SOLID),
    "Horizon-Gittins": Look(_INDIGO, "d", DASHED),
    "TS-VHA-learned": Look(_ORANGE, "D", SOLID),
    "Uniform": Look(_GREY, "s", DOTTED),
    "STS(ε=0.05)": Look(_RED, "P", DOTTED),
    "STS(ε=0.5)": Look(_ORANGE, "X", DOTTED),
    "STS(ε=1)": Look(_WINE, "p", DOTTED),
}
# These keep their look under any parameters, which tuning changes from one problem to the next.
_TUNED = {
    "TS-VHA-scaled": Look(_GREEN, "h", DASHED),
    "Reshaped-TS": Look(_SKY, "s", DASH_DOT),
    "ε-TS": Look(_PINK, "d", DOTTED),
    "TS-UCB": Look(_RED, "*", SOLID),
    "LinUCB": Look(_RED, "<", DASH_DOT),
}


def look_of(row: Row) -> Look:
    if look := _built_in(row):
        return look
    if not row["agents"]:
        return _hashed(row["label"])
    family = " ".join(
        str(row.get(key)) for key in ("policy", "combiner", "parameters", "half_life")
    )
    return _shifted(_hashed(family), row["agents"])


def distinct_looks(
    rows: Iterable[Row], colours: Mapping[str, str] | None = None
) -> dict[str, Look]:
    """By label, and no two alike in both colour and marker. `colours` are a user's, by label.

    A policy that has no look of its own gives up a colour that is in use, if another is free.
    """
    colours, looks = colours or {}, dict[str, Look]()
    rows = sorted(rows, key=lambda row: (row["label"] not in _NAMED, row["label"]))
    for row in sorted(rows, key=lambda row: not (row["label"] in colours or _built_in(row))):
        label, look = row["label"], look_of(row)
        if label in colours:
            look = look._replace(color=colours[label])
        elif not _built_in(row) or look in looks.values():
            used = [to_hex(each.color).upper() for each in looks.values()]
            look = look._replace(color=min(look.color, *_COLOURS[::-1], key=used.__contains__))
        looks.setdefault(label, look)
    return with_own_markers(looks)


def with_own_markers(looks: Mapping[str, Look]) -> dict[str, Look]:
    """Of two that share both colour and marker, the later gets another marker."""
    settled: dict[str, Look] = {}
    for name, look in looks.items():
        taken = [each.marker for each in settled.values() if to_hex(each.color) == to_hex(look[0])]
        if look.marker in taken:
            # One that no other has, if possible, since grey print shows no colour.
            used = [each.marker for each in {**looks, **settled}.values()]
            look = look._replace(marker=min(_SPARE, key=lambda m: (m in taken, used.count(m))))
        settled[name] = look
    return settled


def legend_name(label: str) -> str:
    """`Q (combiner.q=0.5 combiner.r=2)` is shown as `Q (q = 0.5, r = 2)`."""
    first = re.sub(r"(?<=\()(?:policy|combiner)\.(\w+)=", r"\1 = ", label)
    return re.sub(r" (?:policy|combiner)\.(\w+)=", r", \1 = ", first)


def _built_in(row: Row) -> Look | None:
    label = row["label"]
    if row.get("half_life"):
        return None
    if row["agents"] and row["policy"] == "vha" and row["combiner"] in _FAMILIES:
        return _shifted(_FAMILIES[row["combiner"]], row["agents"])
    return _NAMED.get(label) or _TUNED.get(label.partition("(")[0])


def _shifted(first: Look, agents: int) -> Look:
    colour = _from(first.color, _COLOURS)[(agents - 2) % len(_COLOURS)]
    marker = _from(first.marker, _MARKERS)[(agents - 2) % len(_MARKERS)]
    return Look(colour, marker, first.linestyle)


def _from(first: str, options: tuple[str, ...]) -> tuple[str, ...]:
    start = options.index(first)
    return options[start:] + options[:start]


def _hashed(name: str) -> Look:
    code = zlib.crc32(name.encode(errors="replace"))
    return Look(
        _COLOURS[code % len(_COLOURS)],
        _MARKERS[code % len(_MARKERS)],
        (DOTTED, DASH_DOT)[code >> 16 & 1],
    )
