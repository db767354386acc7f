"""Numbers and lists as people read them."""

from collections.abc import Iterable
from math import floor, isclose, isfinite, isinf, isnan, log10

UNKNOWN = "–"
# Numbers of other sizes get an exponent.
PLAIN_FROM, PLAIN_BELOW = 1e-4, 1e10


def number(value: float | None, signed: bool = False, digits: int = 3) -> str:
    """So many significant digits, or all that stand before the point."""
    if value is None or isnan(value):
        return UNKNOWN
    if isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    sign = "+" if signed else ""
    size, style = abs(float(f"{value:.{digits}g}")), f".{digits}g"
    if PLAIN_FROM <= size < PLAIN_BELOW:
        style = f",.{max(digits - 1 - floor(log10(size)), 0)}f"
    return f"{value:{sign}{style}}".replace("-", "−")


def percent(share: float | None, signed: bool = False, digits: int = 3) -> str:
    if share is None or not isfinite(share):
        return UNKNOWN
    return number(100 * share, signed, digits) + "%"


def amount(value: float | None, is_share: bool, signed: bool = False, digits: int = 3) -> str:
    return (percent if is_share else number)(value, signed, digits)


def is_point(low: float, high: float) -> bool:
    """Whether only rounding parts an interval's ends, as when every run gave one value."""
    return isclose(low, high, rel_tol=1e-14)


def interval(
    low: float | None, high: float | None, is_share: bool = False, signed: bool = False
) -> str:
    """With as many digits as tell its ends apart."""
    if low is None or high is None or isnan(low):
        return ""
    for digits in range(3, 17):
        start, end = (amount(each, is_share, signed, digits) for each in (low, high))
        if start != end or is_point(low, high):
            break
    return f"{start} to {end}"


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
