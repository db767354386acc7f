"""A study's results as text: ranked tables, verdicts, and cells that need a second look."""

import math
import textwrap
from collections.abc import Iterator, Sequence

from tsvha import terminal
from tsvha.summarise.personalising import describe_pairs
from tsvha.summarise.race_story import OTHER_ROWS, race_story
from tsvha.summarise.results import Results, Row, baseline_columns, is_blank
from tsvha.summarise.training_story import training_story
from tsvha.wording import PLAIN_BELOW, counted, is_point
from tsvha_core.metrics import ERROR_RATE, REGRET, REWARD, Metric

_MOST_NAMED = 10
_WIDTH = 100
_MOST_DIGITS = 8
_METRICS_IN_A_TABLE = 2


def describe_results(results: Results, most_rows: int | None = None) -> str:
    parts = [*_rankings(results, most_rows), *_imprecise(results), *describe_verdicts(results)]
    return "\n\n".join(parts)


def _rankings(results: Results, most_rows: int | None) -> Iterator[str]:
    room = most_rows or len(results.rows)
    for title, rows in results.ranked().items():
        judgement = training_story(results, title)
        if room <= 0:
            # A loss is told, though its table is not.
            if judgement:
                yield _wrapped(f"{title}: {judgement}")
            continue
        metric = results.ranked_by(title)
        order = f", ranked by {metric.label}" * (metric is not REGRET)
        is_replay = title in results.record.info.get("replayed", ())
        yield f"{title}{order}\n{_ranking(rows[:room], metric, is_replay)}"
        asked = results.asked_of(rows[0])
        for start in range(0, len(asked), _METRICS_IN_A_TABLE):
            yield _asked_table(rows[:room], asked[start : start + _METRICS_IN_A_TABLE])
        if lost := results.lost_baseline(title):
            yield _wrapped(lost)
        for doubt in results.doubts(title):
            yield _wrapped(f"In doubt: {doubt}")
        if paid := describe_pairs(results, title):
            yield _wrapped(*paid)
        if judgement:
            yield _wrapped(judgement)
        if story := race_story(results, title):
            notes = [OTHER_ROWS] if rows[0]["chosen"] else []
            yield _wrapped(*story, *notes)
        room -= len(rows)
    if most_rows and len(results.rows) > most_rows:
        left_out = counted(len(results.rows) - most_rows, "more cell")
        yield f"{left_out}: see summary.csv, or tsvha show {results.record.id}"


def _wrapped(*texts: str) -> str:
    return "\n".join(textwrap.fill(text, _WIDTH, break_on_hyphens=False) for text in texts)


def _ranking(rows: list[Row], ranked_by: Metric, is_replay: bool) -> str:
    """A replay shows its reward in place of the median regret."""
    digits = _digits(rows, REGRET)

    def shown(metric: Metric, digits: int = digits) -> dict[str, list[str]]:
        name = metric.name.replace("_", " ")
        if metric.is_rate:
            return {name: [_percent(row[metric.column]) for row in rows]}
        return {f"{name} (95%)": [_with_interval(row, metric.columns, digits) for row in rows]}

    medians = {"median": [_figure(row["regret_median"], digits) for row in rows]}
    columns = {
        "": [str(rank + 1) for rank in range(len(rows))],
        "policy": [row["label"] for row in rows],
        "runs": [f"{row['runs']:,}" for row in rows],
        **shown(REGRET),
        **(shown(REWARD) if is_replay else medians),
        **({} if is_blank(ERROR_RATE, rows[0]) else shown(ERROR_RATE)),
        **shown(ranked_by, _digits(rows, ranked_by)),
    }
    for against, names in _differences(rows, REGRET).items():
        differences = [_with_interval(row, names, digits, "+") for row in rows]
        columns["regret " * (ranked_by is not REGRET) + f"minus {against} (95%)"] = differences
    align = "><".ljust(len(columns), ">")
    if "race" in rows[0]:
        columns["race"], align = [row["race"] for row in rows], align + "<"
    return terminal.table(list(columns), list(zip(*columns.values(), strict=True)), align)


def _asked_table(rows: list[Row], metrics: list[Metric]) -> str:
    headings, columns = ["", "policy"], [[""] * len(rows), [row["label"] for row in rows]]
    for metric in metrics:
        headings.append(f"{metric.name.replace('_', ' ')} (95%)")
        columns.append([_measured(row, metric, metric.columns, rows) for row in rows])
        for against, names in _differences(rows, metric).items():
            headings.append(f"minus {against}")
            columns.append([_measured(row, metric, names, rows, "+") for row in rows])
    return terminal.table(headings, list(zip(*columns, strict=True)), "><".ljust(len(columns), ">"))


def _differences(rows: list[Row], metric: Metric) -> dict[str, Sequence[str]]:
    """By the label of TS and of the baseline, the columns of the differences from it."""
    kinds = {"diff_against": metric.difference_columns, "baseline": baseline_columns(metric)}
    return {
        row[kind]: names
        for kind, names in kinds.items()
        for row in rows
        if row.get(kind) not in (None, row["label"])
    }


def _measured(
    row: Row, metric: Metric, columns: Sequence[str], rows: list[Row], sign: str = ""
) -> str:
    if not metric.is_rate:
        return _with_interval(row, columns, _digits(rows, metric), sign)
    percents = {name: None if row[name] is None else 100 * row[name] for name in columns}
    value, space, margins = _with_interval(percents, columns, 1, sign).partition(" ")
    return value and f"{value}%{space}{margins}"


def _digits(rows: list[Row], metric: Metric) -> int:
    largest = max(abs(row[metric.column]) for row in rows)
    return max(1, 3 - math.floor(math.log10(largest))) if largest > 0 else 1


def _with_interval(row: Row, columns: Sequence[str], digits: int, sign: str = "") -> str:
    value, low, high = (row[name] for name in columns)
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


def describe_verdicts(results: Results) -> Iterator[str]:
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
        count = counted(len(rows), "cell")
        yield f"{count} hit the ceiling (max_runs) before reaching the precision:{named}{more}"


def _percent(share: float) -> str:
    """A rare error must not read as none."""
    return f"{100 * share:.2g}%" if 0 < share < 0.01 else f"{share:.1%}"
