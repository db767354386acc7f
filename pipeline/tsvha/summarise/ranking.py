"""A study's results as text: ranked tables, verdicts, and cells that need a second look."""

import math
import textwrap
from collections.abc import Iterator

from tsvha import terminal
from tsvha.summarise.race_story import OTHER_ROWS, race_story
from tsvha.summarise.results import Results, Row
from tsvha.wording import PLAIN_BELOW, is_point

_MOST_NAMED = 10
_WIDTH = 100
_MOST_DIGITS = 8


def describe_results(results: Results, most_rows: int | None = None) -> str:
    parts = [*_rankings(results, most_rows), *_verdicts(results), *_imprecise(results)]
    return "\n\n".join(parts)


def _rankings(results: Results, most_rows: int | None) -> Iterator[str]:
    room = most_rows or len(results.rows)
    for title, rows in results.ranked().items():
        if room <= 0:
            break
        order = ", ranked by error rate" * (results.ranked_by(title) == "error_rate")
        is_replay = title in results.record.info.get("replayed", ())
        yield f"{title}{order}\n{_ranking(rows[:room], is_replay)}"
        for doubt in results.doubts(title):
            yield textwrap.fill(f"In doubt: {doubt}", _WIDTH, break_on_hyphens=False)
        if story := race_story(results, title):
            notes = [OTHER_ROWS] if rows[0]["chosen"] else []
            yield "\n".join(
                textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in story + notes
            )
        room -= len(rows)
    if most_rows and len(results.rows) > most_rows:
        left_out = terminal.counted(len(results.rows) - most_rows, "more cell")
        yield f"{left_out}: see summary.csv, or tsvha show {results.record.id}"


def _ranking(rows: list[Row], is_replay: bool) -> str:
    """A replay shows its reward in place of the median regret."""
    largest = max(abs(row["regret_mean"]) for row in rows)
    digits = max(1, 3 - math.floor(math.log10(largest))) if largest > 0 else 1
    against = next(filter(None, (row["diff_against"] for row in rows)), "TS")
    header = [
        "",
        "policy",
        "runs",
        "regret (95%)",
        "reward (95%)" if is_replay else "median",
        "error rate",
        f"minus {against} (95%)",
    ]
    lines = [
        [
            str(rank),
            row["label"],
            f"{row['runs']:,}",
            _mean(row, "regret", digits),
            _mean(row, "reward", digits) if is_replay else _figure(row["regret_median"], digits),
            _percent(row["error_rate"]),
            _with_interval(
                row["diff_vs_ts"], row["diff_vs_ts_low"], row["diff_vs_ts_high"], digits, "+"
            ),
        ]
        for rank, row in enumerate(rows, start=1)
    ]
    width = len(header) if any(line[-1] for line in lines) else len(header) - 1
    header, lines, align = header[:width], [line[:width] for line in lines], "><>>>>>"[:width]
    if "race" in rows[0]:
        header, align = [*header, "race"], align + "<"
        lines = [[*line, row["race"]] for line, row in zip(lines, rows, strict=True)]
    return terminal.table(header, lines, align)


def _mean(row: Row, name: str, digits: int) -> str:
    value, low, high = (row[f"{name}_{part}"] for part in ("mean", "low", "high"))
    return _with_interval(value, low, high, digits)


def _with_interval(
    value: float | None, low: float | None, high: float | None, digits: int, sign: str = ""
) -> str:
    if value is None:
        return ""
    if low is None or high is None:
        return _figure(value, digits, sign)
    is_zero = abs(value) < 1e-9 * (high - low)  # But for the rounding of a sum.
    middle = _figure(0 if is_zero else value, digits, sign)
    margins = (0, 0) if is_point(low, high) else (value - low, high - value)
    down, up = (_figure(margin, digits) for margin in margins)
    is_even = down == up or math.isclose(value - low, high - value, rel_tol=1e-6)
    return f"{middle} ± {up}" if is_even else f"{middle} +{up}/-{down}"


def _figure(value: float, digits: int, sign: str = "") -> str:
    """With the table's digits after the point, unless that is too long or would read as zero."""
    if digits > _MOST_DIGITS or abs(value) >= PLAIN_BELOW:
        return f"{value:{sign}.3e}" if value else "0"
    is_hidden = value and not round(value, digits)
    return f"{value:{sign}.2g}" if is_hidden else f"{value:{sign},.{digits}f}"


def _verdicts(results: Results) -> Iterator[str]:
    experiments = results.record.info.get("experiments", {})
    # One claim may span several experiments.
    claims: dict[tuple[str, str, str], list[str]] = {}
    for name, outcome in experiments.items():
        for claim in outcome["claims"]:
            said = (str(claim["claim"]), claim["verdict"], claim["statement"])
            claims.setdefault(said, []).append(name)
    if claims:
        lines = [[", ".join(names), *said] for said, names in claims.items()]
        yield terminal.table(["experiment", "claim", "verdict", "statement"], lines, "<><<")
    if skipped := [name for name, outcome in experiments.items() if outcome["skipped"]]:
        yield f"Skipped for lack of data: {', '.join(skipped)}. tsvha fetch-data downloads it."


def _imprecise(results: Results) -> Iterator[str]:
    if rows := [row for row in results.rows if row["precision_met"] is False]:
        named = "".join(f"\n  {row['label']} ({row['problem']})" for row in rows[:_MOST_NAMED])
        more = "\n  and others: see precision_met in summary.csv" * (len(rows) > _MOST_NAMED)
        count = terminal.counted(len(rows), "cell")
        yield f"{count} hit the ceiling (max_runs) before reaching the precision:{named}{more}"


def _percent(share: float) -> str:
    """A rare error must not read as none."""
    return f"{100 * share:.2g}%" if 0 < share < 0.01 else f"{share:.1%}"
