"""Print the tables of docs/results/ from their studies, or write them into the pages.

    python -m tools.results_tables                          # every table
    python -m tools.results_tables traffic scale=0.1        # one study's, with any config keys
    python -m tools.results_tables paper --write

Runs that the store holds are reused. In a page, a table stands between `<!-- table: NAME -->`
and `<!-- end -->`.
"""

import argparse
import contextlib
import math
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

import tsvha
from tools import learned_tables
from tools.markdown_tables import (
    Rows,
    figure,
    lines,
    markdown,
    percent,
    plus_minus,
    short,
    with_lowest_bold,
    write,
)
from tsvha_core import verdicts

PAGES = Path(__file__).resolve().parent.parent / "docs/results"
# These say where and how a study runs. Any other key may change its figures.
KEYS_THAT_CHANGE_NO_FIGURE = ("executor", "tracking", "store", "output", "data_dir")
# The means of the two problems that conf/experiment/field.yaml ranks by error rate.
BEST_ARM_MEANS = ("[0.5,0.25]", "[0.51,0.5]")
# Baudry, Kaufmann and Maillard (NeurIPS 2020, table 4), by policy and horizon.
PUBLISHED = {
    "TS": {100: 13.8, 1000: 27.8, 10_000: 45.8},
    "IMED": {100: 15.1, 1000: 31.9, 10_000: 51.2},
}


def claim_verdicts(study: tsvha.Study) -> Rows:
    rows = [["claim", "verdict", "comparisons that hold"]]
    for name, claim in comparisons(study).groupby("claim", sort=False):
        number = f"{name}. " if name.isdigit() else ""
        first = claim.iloc[0]
        rows.append([number + first.statement, first.claim_verdict, holding(claim)])
    return rows


def claim_figures(study: tsvha.Study) -> Rows:
    rows = [["claim", "problem", "measured", "against", "hold"]]
    for (name, problem), claim in comparisons(study).groupby(["claim", "problem"], sort=False):
        show = percent if claim.statistic.iloc[0] == "error_rate" else figure
        measured, against = [], []
        for each in claim.itertuples():
            window = "" if pd.isna(each.from_step) else f" from step {each.from_step:.0f}"
            crossing = (
                "" if pd.isna(each.crossing_step) else f" (crosses at {each.crossing_step:.0f})"
            )
            measured.append(f"{short(each.policy)}{window}: {show(each.policy_value)}{crossing}")
            against.append(f"{short(each.against)}{window}: {show(each.against_value)}")
        rows.append([name, problem, lines(measured), lines(against), holding(claim)])
    return rows


def c3_locks(study: tsvha.Study) -> Rows:
    rows = [["problem", "C3's mean", "TS's", "C3's median", "TS's", "C3's locked runs", "TS's"]]
    for problem, cells in problems(study):
        if "TS-VHA-C3" in cells.index:
            pair = cells.loc[["TS-VHA-C3", "TS"]]
            regrets = map(figure, [*pair.regret_mean, *pair.regret_median])
            rows.append([problem, *regrets, *map(percent, pair.locked_rate)])
    return rows


def repair_regret(study: tsvha.Study) -> Rows:
    labels = ["TS-VHA-C3-guarded", "TS-VHA-C3", "TS", "TS-VHA-C1-VA1", "TS-VHA-C1-VA2"]
    rows = [["problem", *map(short, labels), "C3-guarded's locked runs", "TS's"]]
    for problem, cells in problems(study):
        regrets = [
            plus_minus(cell.regret_mean, cell.regret_high)
            for cell in cells.loc[labels].itertuples()
        ]
        locked = map(percent, cells.locked_rate[["TS-VHA-C3-guarded", "TS"]])
        rows.append([problem, *regrets, *locked])
    return rows


def ranking(study: tsvha.Study) -> Rows:
    """A column for each problem, and the policies in the order of their mean place."""
    header, steps, columns, places = ["policy"], ["*steps*"], [], 0
    # A policy's parameters differ between problems, so a dagger stands for them.
    tuned = {label.partition("(")[0] for label in study.summary.label if "(" in label}
    for _, cells in problems(study):
        cells = cells.rename(lambda label: label.partition("(")[0])
        first = cells.iloc[0]
        if first.means in BEST_ARM_MEANS:
            header.append(f"{first.env.title()} {first.means.strip('[]').replace(',', ', ')}")
            values, show = cells.error_rate, percent
        else:
            header.append(f"{first.arms} {first.env.title()}")
            values, show = cells.regret_mean, figure
        steps.append(f"*{first.horizon:,}*")
        columns.append(with_lowest_bold(values, show))
        places += values.rank()
    rows = [header, steps]
    for name in places.sort_values(kind="stable").index:
        rows.append([f"{name} †" if name in tuned else name, *(column[name] for column in columns)])
    return rows


def against_published(study: tsvha.Study) -> Rows:
    cells = study.summary.set_index(["label", "horizon"])
    rows = [["steps", "their TS", "ours", "their IMED", "ours"]]
    for horizon in PUBLISHED["TS"]:
        row = [f"{horizon:,}"]
        for label, theirs in PUBLISHED.items():
            ours = cells.loc[label, horizon]
            row += [figure(theirs[horizon]), plus_minus(ours.regret_mean, ours.regret_high)]
        rows.append(row)
    return rows


def which_n(study: tsvha.Study) -> Rows:
    """TS stands for N = 1."""
    summary = study.summary.fillna({"agents": 1})
    rows = [["problem", "use N =", "TS", *(f"N = {n:.0f}" for n in summary.agents.unique()[1:])]]
    sweeps = summary.groupby(["problem", "half_life"], sort=False, dropna=False)
    for (problem, half_life), cells in sweeps:
        title = problem if pd.isna(half_life) else f"{problem}, `half_life={half_life:g}`"
        rows.append([title, best_n(study, cells), *with_lowest_bold(cells.regret_mean, figure)])
    return rows


def restless_n(study: tsvha.Study) -> Rows:
    """TS stands for N = 1, and the myopic policy for N = ∞."""
    summary = study.summary
    agents = summary.policy.map({"ts": 1, "myopic": math.inf})
    summary = summary.assign(agents=agents.fillna(summary.agents[summary.combiner == "c1"]))
    rows: Rows = []
    for (arms, persistence), cells in summary.groupby(["arms", "env.persistence"]):
        cells = cells.sort_values(["agents", "label"])
        names = [
            f"N = {cell.agents:.0f}" if cell.combiner == "c1" else short(cell.label)
            for cell in cells.itertuples()
        ]
        rows = rows or [["arms", "ρ", "use N =", *names]]
        advice = best_n(study, cells.dropna(subset="agents"))
        regrets = with_lowest_bold(cells.regret_mean, figure)
        rows.append([f"{arms}", f"{persistence:g}", advice, *regrets])
    return rows


def with_contexts(study: tsvha.Study) -> Rows:
    rows = [["problem", "policy", "mean regret", "minus TS", "median", "standard deviation"]]
    for problem, cells in problems(study):
        for place, cell in enumerate(cells.sort_values("regret_mean").itertuples()):
            name = f"C1, N = {cell.agents:.0f}" if cell.combiner == "c1" else cell.Index
            gain = "" if cell.policy == "ts" else plus_minus(cell.diff_vs_ts, cell.diff_vs_ts_high)
            mean = plus_minus(cell.regret_mean, cell.regret_high)
            spread = map(figure, [cell.regret_median, cell.regret_sd])
            rows.append(["" if place else problem, name, mean, gain, *spread])
    return rows


def best_n(study: tsvha.Study, cells: pd.DataFrame) -> str:
    """The best comes first, then those that are not clearly worse."""
    regrets = {cell: runs.regret for cell, runs in study.runs.groupby("cell")}
    best, *others = cells.sort_values("regret_mean").itertuples()
    level = verdicts.joint_level(len(others))
    close = [
        other
        for other in others
        if not verdicts.mean_difference(regrets[other.cell], regrets[best.cell], level).low > 0
    ]
    return " or ".join(f"{cell.agents:.0f}".replace("inf", "∞") for cell in [best, *close])


def headline_clicks(study: tsvha.Study) -> Rows:
    rows = [["problem", "an even split", "TS", "C1", "its N", "C1 minus TS"]]
    for problem, cells in problems(study):
        # The other half of the archive only serves to choose N.
        if "half 2" in problem:
            (c1,) = cells[cells.policy == "vha"].itertuples()
            clicks = map(figure, cells.reward_mean[["Uniform", "TS", c1.Index]])
            # A replay's regret is a constant minus its clicks.
            gain = plus_minus(-c1.diff_vs_ts, -c1.diff_vs_ts_low)
            rows.append([problem, *clicks, f"{c1.agents:.0f}", gain])
    return rows


# Each study's overrides, and its tables by the names in their markers.
STUDIES: dict[str, tuple[str, dict[str, Callable[[tsvha.Study], Rows]]]] = {
    "paper": (
        "experiment=paper",
        {"paper-verdicts": claim_verdicts, "paper-figures": claim_figures, "c3-locks": c3_locks},
    ),
    "c3_repair": (
        "experiment=c3_repair",
        {"repair-regret": repair_regret, "repair-verdicts": claim_verdicts},
    ),
    "field": ("experiment=field", {"ranking": ranking}),
    "published": (
        "env=bernoulli env.arms=10 policy=ts,imed horizon=100,1000,10000 runs=10000",
        {"published": against_published},
    ),
    "traffic": ("experiment=traffic", {"which-n": which_n}),
    "restless": (
        "experiment=restless",
        {"restless-n": restless_n, "restless-verdicts": claim_verdicts},
    ),
    "contextual": (
        "experiment=contextual",
        {"contextual-regret": with_contexts, "contextual-verdicts": claim_verdicts},
    ),
    "upworthy": ("experiment=upworthy", {"headline-clicks": headline_clicks}),
}
# Tables that take several studies, each made from the config keys alone.
LEARNED: dict[str, Callable[[list[str]], Rows]] = {
    "learned-field": learned_tables.on_the_field,
    "learned-optimal": learned_tables.beside_the_optimum,
    "learned-outside": learned_tables.outside_the_family,
    "learned-headlines": learned_tables.on_headline_tests,
    "learned-published": learned_tables.beside_published,
}
NAMES = [*STUDIES, *LEARNED]


def problems(study: tsvha.Study) -> Iterable[tuple[str, pd.DataFrame]]:
    """Each problem's title, and its cells by label."""
    return study.summary.set_index("label").groupby("problem", sort=False)


def comparisons(study: tsvha.Study) -> pd.DataFrame:
    claims = pd.read_csv(study.report.with_name("claims.csv"), dtype={"claim": str})
    skipped = claims[claims.policy_value.isna()]
    if not skipped.empty:
        first = skipped.iloc[0]
        raise tsvha.UserError(f"claim {first.claim} was not measured: {first.reason}")
    return claims


def holding(claim: pd.DataFrame) -> str:
    return f"{(claim.verdict == 'reproduced').sum()} of {len(claim)}"


def tables_of(name: str, keys: list[str]) -> dict[str, Rows]:
    if name in LEARNED:
        return {name: LEARNED[name](keys)}
    overrides, tables = STUDIES[name]
    study = tsvha.run(*overrides.split(), *keys)
    return {title: rows(study) for title, rows in tables.items()}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("words", nargs="*", metavar="STUDY|KEY=VALUE", help=", ".join(NAMES))
    parser.add_argument("--write", action="store_true", help="also put the tables in the pages")
    options = parser.parse_intermixed_args(arguments)
    keys = [word for word in options.words if "=" in word]
    names = [word for word in options.words if "=" not in word]
    for name in names:
        if name not in NAMES:
            parser.error(f"{name} is not one of {', '.join(NAMES)}")
    for key in keys:
        if options.write and not key.startswith(KEYS_THAT_CHANGE_NO_FIGURE):
            parser.error(f"--write takes only the studies as the pages describe them, not {key}")

    for name in names or NAMES:
        with contextlib.redirect_stdout(sys.stderr):
            tables = tables_of(name, keys)
        for title, rows in tables.items():
            table = markdown(rows)
            print(f"## {title}\n\n{table}\n")
            if options.write:
                write(title, table, PAGES)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (tsvha.UserError, tsvha.RunError) as error:
        sys.exit(f"error: {error}")
