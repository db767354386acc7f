"""Figures and tables as the results pages show them, and the way into a page."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

import tsvha

# The header first.
Rows = list[list[str]]


def short(label: str) -> str:
    return label.removeprefix("TS-VHA-")


def lines(texts: list[str]) -> str:
    return "<br>".join(dict.fromkeys(texts))


def decimals(value: float) -> int:
    """Enough for three digits, from 1 up."""
    return 2 if abs(value) < 9.995 else 1 if abs(value) < 99.95 else 0


def figure(value: float) -> str:
    return f"{value:,.{decimals(value)}f}"


def percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def plus_minus(mean: float, high: float) -> str:
    places = decimals(max(abs(mean), high - mean))
    return f"{mean:,.{places}f} ± {high - mean:,.{places}f}"


def with_lowest_bold(values: pd.Series, show: Callable[[float], str]) -> pd.Series:
    return values.map(lambda value: f"**{show(value)}**" if value == values.min() else show(value))


def markdown(rows: Rows) -> str:
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])


def write(name: str, table: str, pages: Path) -> None:
    opening = f"<!-- table: {name} -->"
    for page in pages.glob("*.md"):
        before, _, rest = page.read_text(encoding="utf-8").partition(opening)
        old, closing, after = rest.partition("<!-- end -->")
        if closing and "<!--" not in old:
            page.write_text(f"{before}{opening}\n\n{table}\n\n{closing}{after}", encoding="utf-8")
            return
    raise tsvha.UserError(f"no page in {pages} has {opening} and then <!-- end -->.")
