"""The tables of docs/results/learned.md. Each trains what it needs, unless the store has that."""

import pandas as pd

import tsvha
from tools.markdown_tables import Rows, figure, percent, plus_minus, short, with_lowest_bold
from tsvha.config.groups import ConfigFolders
from tsvha.experiments.loading import load_experiments
from tsvha.plan.snapshot import load_study
from tsvha_core import C1, HorizonGittins, Learned, Policy, Thompson, VirtualAgents, verdicts

# The last comparison has this many times the runs of experiment=field, for so many best rivals.
MORE_RUNS, CONTENDERS = 10, 2
BAYES_OPTIMAL = 1.43766
OUTSIDE = (
    "env=bernoulli env.arms=1000 horizon=2000 runs=500",
    "env=bernoulli env.arms=5 horizon=100000 runs=1000",
    "env=bernoulli env.arms=10 horizon=10 runs=10000",
    "env=bernoulli env.arms=10 horizon=500 batch=20",
    "env=bernoulli env.arms=10 horizon=2000 env.phases=5 half_life=100",
    "env=restless env.arms=10 horizon=2000",
    "env=linear_gaussian env.arms=50 env.dim=5 horizon=2000 runs=500",
)
# C1's N, which experiment=upworthy chose on the same half that training has, by batch.
HEADLINE_AGENTS = {1: 32, 100: 128}
# Total rewards of Gittins, TS, RL² and SNAIL, by steps and arms. The page gives their source.
PUBLISHED = {
    (100, 5): (78.3, 74.7, 78.7, 79.1),
    (100, 10): (82.8, 76.7, 83.5, 83.5),
    (100, 50): (85.2, 64.5, 84.9, 85.1),
    (500, 10): (437.8, 429.5, 432.5, 432.4),
    (500, 50): (463.7, 427.2, 438.9, 442.6),
}
SHIPPED = VirtualAgents(Learned())


def on_the_field(keys: list[str]) -> Rows:
    field = tsvha.run("experiment=field", *keys)
    rows = [["problem", "TS", "the best rival", "its regret", "trained", "minus it", "verdict"]]
    rows[0] += ["locked", "shipped"]
    for overrides in _regret_problems().values():
        judged = tsvha.train(*overrides, *keys)
        title, runs = judged.summary.problem[0], MORE_RUNS * judged.summary.runs[0]
        ours = [VirtualAgents(judged.combiner), SHIPPED, Thompson()]
        policies = [*ours, *_contenders(title, judged, field)]
        study = tsvha.run(*overrides, f"runs={runs}", *keys, "scale=1", policy=policies)
        trained, shipped, thompson, *rivals = study.summary.itertuples()
        level, best = verdicts.joint_level(len(rivals)), min(rivals, key=lambda r: r.regret_mean)
        excess = {each.cell: _excess(study, trained, each, level) for each in rivals}
        verdict = "wins" if all(each.high < 0 for each in excess.values()) else "ties"
        verdict = "loses" if any(each.low > 0 for each in excess.values()) else verdict
        value, low, high = (f"{each / best.regret_mean:+.1%}" for each in excess[best.cell])
        row = [title.partition(", means [")[0] + ", rare, in batches" * (trained.batch > 1)]
        row += [figure(thompson.regret_mean), short(best.label), figure(best.regret_mean)]
        row += [figure(trained.regret_mean), f"{value} ({low} to {high})".replace("-", "−")]
        rows.append([*row, verdict, percent(trained.locked_rate), figure(shipped.regret_mean)])
    return rows


def beside_the_optimum(keys: list[str]) -> Rows:
    overrides = _regret_problems()["bernoulli2_short"]
    trained = VirtualAgents(tsvha.train(*overrides, *keys).combiner)
    policies = {"trained": trained, "shipped": SHIPPED, "Horizon-Gittins": HorizonGittins()}
    study = tsvha.run(*overrides, "runs=1000000", *keys, policy=list(policies.values()))
    rows = [["policy", "mean regret", "above the optimum"]]
    for name, cell in zip(policies, study.summary.itertuples(), strict=True):
        above = (f"{each / BAYES_OPTIMAL - 1:.1%}" for each in (cell.regret_low, cell.regret_high))
        regret = f"{cell.regret_mean:.4f} ± {cell.regret_high - cell.regret_mean:.4f}"
        rows.append([name, regret, " to ".join(above)])
    return rows


def outside_the_family(keys: list[str]) -> Rows:
    rows = [["problem", "TS", "C1, N = 2", "shipped", "minus TS"]]
    for overrides in OUTSIDE:
        policies = [Thompson(), VirtualAgents(C1(), 2), SHIPPED]
        cells = tsvha.run(*overrides.split(), *keys, policy=policies).summary
        shipped = cells.iloc[-1]
        forgetting = "" if pd.isna(shipped.half_life) else f", `half_life={shipped.half_life:g}`"
        gain = plus_minus(shipped.diff_vs_ts, shipped.diff_vs_ts_high)
        regrets = with_lowest_bold(cells.regret_mean, figure)
        rows.append([shipped.problem + forgetting, *regrets, gain])
    return rows


def on_headline_tests(keys: list[str]) -> Rows:
    rows = [["batch", "TS", "C1", "trained", "minus TS", "minus C1"]]
    for batch, agents in HEADLINE_AGENTS.items():
        problem = "env=upworthy", "env.arms=4", "horizon=3000", f"batch={batch}", *keys
        trained = VirtualAgents(tsvha.train(*problem, "env.half=1").combiner)
        policies = [Thompson(), VirtualAgents(C1(), agents), trained]
        study = tsvha.run(*problem, "env.half=2", policy=policies)
        *others, ours = study.summary.itertuples()
        # A replay's regret is a constant minus its clicks.
        gains = (_excess(study, other, ours) for other in others)
        clicks = map(figure, study.summary.reward_mean)
        rows.append([f"{batch}", *clicks, *(plus_minus(gain.value, gain.high) for gain in gains)])
    return rows


def beside_published(keys: list[str]) -> Rows:
    rows = [["steps", "arms", "Gittins", "TS", "RL²", "SNAIL", "our TS", "shipped", "trained"]]
    for (steps, arms), theirs in PUBLISHED.items():
        problem = "env=bernoulli", f"env.arms={arms}", f"horizon={steps}", *keys
        policies = [Thompson(), SHIPPED, VirtualAgents(tsvha.train(*problem).combiner)]
        cells = tsvha.run("runs=10000", *problem, policy=policies).summary
        # The best arm's expected reward is known, which leaves only the regret's noise.
        best = steps * arms / (arms + 1)
        ours = (
            f"{best - cell.regret_mean:.1f} ± {cell.regret_high - cell.regret_mean:.1f}"
            for cell in cells.itertuples()
        )
        rows.append([f"{steps}", f"{arms}", *map(str, theirs), *ours])
    return rows


def _regret_problems() -> dict[str, list[str]]:
    problems = load_experiments(["field"], ConfigFolders())["field"].problems
    return {name: each.set.split() for name, each in problems.items() if each.rank_by == "regret"}


def _contenders(title: str, *studies: tsvha.Study) -> list[Policy]:
    """The best policies of those studies on one problem, but for TS and the learned ones."""
    regrets: dict[Policy, float] = {}
    for study in studies:
        cells = load_study(study.report.with_name("config.yaml")).cells
        for row in study.summary.itertuples():
            if row.problem == title and row.combiner != "learned" and row.policy != "ts":
                regrets[cells[row.cell].strategy.build()] = row.regret_mean
    return sorted(regrets, key=regrets.__getitem__)[:CONTENDERS]


def _excess(
    study: tsvha.Study, first: tuple, second: tuple, level: float = 0.95
) -> verdicts.Effect:
    regrets = (study.runs.regret[study.runs.cell == each.cell] for each in (first, second))
    return verdicts.mean_difference(*regrets, level)
