"""How each policy is drawn. Its name decides, so it looks the same in every figure and study."""

import zlib
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

from tsvha.summarise.results import Row

# From Okabe and Ito's palette and Paul Tol's, both made for colour-blind readers.
_BLUE, _SKY, _GREEN, _INDIGO = "#0072B2", "#56B4E9", "#009E73", "#332288"
_ORANGE, _RED, _WINE, _PINK = "#E69F00", "#D55E00", "#882255", "#CC79A7"
_OLIVE, _GREY, _BLACK = "#999933", "#777777", "#000000"
_COLOURS = (_BLUE, _SKY, _GREEN, _INDIGO, _ORANGE, _RED, _WINE, _OLIVE, _GREY, _PINK)
# Eleven markers against ten colours, so that 110 values of N pass before a look repeats.
_MARKERS = ("s", "^", "D", "v", "P", "X", "<", ">", "p", "h", "*")

SOLID, DASHED, DASH_DOT, DOTTED = "-", (0, (4, 1.5)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.3))
DASHES = (SOLID, DASHED, DOTTED, DASH_DOT)


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: Any

    def line(self, **changes: Any) -> dict[str, Any]:
        """Matplotlib's arguments. A marker's fill hints at the dash, where no line is drawn."""
        fill = self.color if self.linestyle in (SOLID, DASH_DOT) else "white"
        return {**self._asdict(), "markerfacecolor": fill, **changes}


# Each combiner's first colour and its dash.
_FAMILIES = {"c1": (_BLUE, SOLID), "c2": (_ORANGE, DASHED)}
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
    "Uniform": Look(_GREY, "s", DOTTED),
    "STS(ε=0.05)": Look(_RED, "P", DOTTED),
    "STS(ε=0.5)": Look(_ORANGE, "X", DOTTED),
    "STS(ε=1)": Look(_WINE, "p", DOTTED),
}
# These keep their look under any parameters, which tuning changes from one problem to the next.
_TUNED = {
    "TS-VHA-scaled": Look(_GREEN, "D", DASHED),
    "Reshaped-TS": Look(_SKY, "s", DASH_DOT),
    "ε-TS": Look(_PINK, "d", DOTTED),
    "TS-UCB": Look(_RED, "*", SOLID),
}


def look_of(row: Row) -> Look:
    if row["label"] in _NAMED:
        return _NAMED[row["label"]]
    if (stem := row["label"].partition("(")[0]) in _TUNED:
        return _TUNED[stem]
    if row["agents"]:
        colour, dash = _FAMILIES.get(family_name(row), _hashed(family_name(row))[::2])
        shift = row["agents"] - 2
        return Look(
            _COLOURS[(_COLOURS.index(colour) + shift) % len(_COLOURS)],
            _MARKERS[shift % len(_MARKERS)],
            dash,
        )
    return _hashed(row["label"])


def distinct_looks(rows: Iterable[Row]) -> dict[str, Look]:
    """By label. Only where two names in one figure hash to one look does the later give way."""
    looks: dict[str, Look] = {}
    for row in sorted(rows, key=lambda row: (row["label"] not in _NAMED, row["label"])):
        look, attempts = look_of(row), count()
        while row["label"] not in looks and look in looks.values():
            look = _hashed(f"{row['label']} {next(attempts)}")
        looks.setdefault(row["label"], look)
    return looks


def family_name(row: Row) -> str:
    """What the rows of one sweep over `agents` have in common."""
    policy = None if row["policy"] == "vha" else row["policy"]
    forgetting = row.get("half_life") and f"(half-life {row['half_life']:,.12g})"
    return " ".join(filter(None, [policy, row["combiner"], row["parameters"], forgetting]))


def _hashed(name: str) -> Look:
    code = zlib.crc32(name.encode(errors="replace"))
    return Look(
        _COLOURS[code % len(_COLOURS)],
        _MARKERS[code % len(_MARKERS)],
        (DOTTED, DASH_DOT)[code >> 16 & 1],
    )
