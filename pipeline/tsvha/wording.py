"""Numbers and lists as people read them."""

from collections.abc import Iterable
from math import floor, isfinite, isinf, isnan, log10

UNKNOWN = "–"
MEASURES = {"regret": "mean regret", "error_rate": "error rate"}


def number(value: float | None, signed: bool = False) -> str:
    """Three significant digits, or all that stand before the point."""
    if value is None or isnan(value):
        return UNKNOWN
    if isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    sign = "+" if signed else ""
    magnitude = floor(log10(abs(float(f"{value:.3g}"))))
    style = f",.{max(2 - magnitude, 0)}f" if -5 < magnitude < 10 else ".3g"
    return f"{value:{sign}{style}}".replace("-", "−")


def percent(share: float | None, signed: bool = False) -> str:
    return number(100 * share, signed) + "%" if share is not None and isfinite(share) else UNKNOWN


def amount(value: float | None, measure: str, signed: bool = False) -> str:
    return percent(value, signed) if measure == "error_rate" else number(value, signed)


def interval(low: float | None, high: float | None, measure: str = "", signed: bool = False) -> str:
    if low is None or high is None or isnan(low):
        return ""
    return f"{amount(low, measure, signed)} to {amount(high, measure, signed)}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[object], most: int = 6) -> str:
    items = [str(name) for name in names]
    if len(items) > most + 1:
        items[most:] = [f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def omissions(left_out: int, without_figures: int) -> str:
    whole = [counted(left_out, "problem")] * bool(left_out)
    others = counted(without_figures, "other" if left_out else "problem")
    parts = whole + [f"the figures of {others}"] * bool(without_figures)
    return f"To stay readable, this page leaves out {', and '.join(parts)}."


def shortened(text: str, most: int) -> str:
    """One printable line. The middle goes, since names often differ only at their ends."""
    line = "".join(letter if letter.isprintable() else " " for letter in text)
    return line if len(line) <= most else f"{line[: most - most // 3 - 1]}…{line[-(most // 3) :]}"
