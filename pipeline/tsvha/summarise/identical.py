"""Say whether a rerun gave the same numbers, and if not, what else had changed."""

import numpy as np

from tsvha.store.cell_result import CellResult
from tsvha.summarise.results import Results, Row
from tsvha.wording import counted, listed
from tsvha_core.metrics import REGRET, USUAL

_MOST_LISTED = 20
# As a share of the largest value. Rounding gives about 1e-15, and one other choice far more.
_ROUNDING = 1e-10


def compare_runs(original: Results, again: Results) -> tuple[bool, str]:
    """True if the numbers are identical, or differ by rounding alone."""
    name = original.record.id
    if not original.rows:
        return True, f"Study {name} finished no cell, so there is nothing to compare."
    if len(original.record.cells) != len(again.record.cells):
        raise original.record.damaged("config.yaml", "it has other cells than cells.json")
    rounded: list[str] = []
    different: list[str] = []
    for row in original.rows:
        old, new = original.cell(row["cell"]), again.cell(row["cell"])
        if old.digest != new.digest:
            found = rounded if _is_rounding(old, new) else different
            found.append(_difference(row, old, new))
        elif moved := _moved_metrics(old, new):
            different.append(f"  {row['label']} ({row['problem']}): the same runs, but not {moved}")
    cells = counted(len(original.rows), "finished cell")
    if not (rounded or different):
        return True, f"Identical to study {name}: every run, at every checkpoint, in its {cells}."
    if different:
        head = f"Different from study {name} in {len(different):,} of its {cells}:"
    else:
        head = (
            f"Equal to study {name} up to rounding, which shows in {len(rounded):,} of its {cells}:"
        )
    before, after = (versions(results) for results in (original, again))
    changes = [
        f"{key} was {value}, and is now {after.get(key)}."
        for key, value in before.items()
        if value != after.get(key)
    ]
    return not different, "\n".join([head, *(different or rounded)[:_MOST_LISTED], *changes])


def _moved_metrics(old: CellResult, new: CellResult) -> str:
    """The digest covers only the runs, and a plug-in may make something else of them."""

    def has_moved(name: str) -> bool:
        before, after = old.finals[name].astype(float), new.finals.get(name, np.nan)
        return not np.all(np.abs(before - after) <= _ROUNDING * np.abs(before).max())

    usual = {metric.run_column for metric in USUAL.values()}
    return listed(name for name in old.finals if name not in usual and has_moved(name))


def _is_rounding(old: CellResult, new: CellResult) -> bool:
    """Every count is the same, and every regret nearly so."""
    counts = [(old.pull_share, new.pull_share)]
    for metric in USUAL.values():
        if metric.is_rate and metric.run_column in old.finals:
            counts.append((old.of(metric), new.of(metric)))
        if metric.is_rate and metric.column in old.curve:
            counts.append((old.curve[metric.column], new.curve[metric.column]))
    if not all(np.array_equal(*pair) for pair in counts):
        return False
    regrets = [
        (old.of(REGRET), new.of(REGRET)),
        (old.curve[REGRET.column], new.curve[REGRET.column]),
    ]
    gap = max(np.abs(first - second).max() for first, second in regrets)
    # With no gap in what a study keeps, only another CPU explains the other digest.
    return gap <= _ROUNDING * np.abs(old.of(REGRET)).max() if gap else old.cpus != new.cpus


def _difference(row: Row, old: CellResult, new: CellResult) -> str:
    name = f"  {row['label']} ({row['problem']})"
    before, after = old.of(REGRET), new.of(REGRET)
    if len(before) != len(after):
        return f"{name}: {len(before):,} runs, now {len(after):,}"
    gaps = np.abs(before - after)
    if not gaps.any():
        return f"{name}: the final regrets are the same, but not all that led to them"
    moved = f"{np.count_nonzero(gaps):,} of {counted(len(gaps), 'run')}"
    was, now = (f"{each.statistics['regret_mean']:.6g}" for each in (old, new))
    means = f"; mean regret {was}, now {now}" if was != now else ""
    return f"{name}: the regret of {moved} moved, by up to {gaps.max():.2g}{means}"


def versions(results: Results) -> dict[str, str]:
    source = results.record.info["provenance"]
    cpus = {"The CPU type": ", ".join(source.get("cpus", ())) or "not recorded"}
    versions = {key: source[key] for key in ("version", "core_hash", "python")}
    return versions | source["libraries"] | cpus
