"""Reduce one cell's runs to its statistics and curves."""

import hashlib
from dataclasses import replace

import numpy as np

from tsvha.store.cell_result import CellResult
from tsvha_core import Runs, stats

# Checkpoints are summarised a few at a time, so that temporaries stay small beside the runs.
_VALUES_AT_ONCE = 2_000_000


def summarise_runs(runs: Runs, first_fresh: int = 0) -> CellResult:
    """Statistics and curves leave out the runs before `first_fresh`. Each run is still listed."""
    fresh = Runs(runs.steps, *(values[first_fresh:] for values in runs[1:]))
    curve = _curve(fresh)
    final = fresh.regret[:, -1]
    at_end = {name: values[-1] for name, values in curve.items() if not name.startswith("step")}
    q05, q95 = stats.quantile(final, [0.05, 0.95])
    numbers = {
        **at_end,
        "regret_q05": q05,
        "regret_q95": q95,
        "regret_sd": at_end["regret_se"] * np.sqrt(len(final)),
        "locked_rate": fresh.locked.mean(),
    }
    return CellResult(
        statistics={
            "runs": len(runs.regret),
            **_known(numbers),
        },
        digest=_digest(runs),
        curve=curve,
        regret=runs.regret[:, -1].copy(),
        wrong=runs.wrong[:, -1].copy(),
        locked=runs.locked,
        pull_share=fresh.pulls.sum(axis=0) / fresh.pulls.sum(),
    )


def with_reward(result: CellResult, reward: np.ndarray, first_fresh: int) -> CellResult:
    names = ("reward_mean", "reward_se", "reward_low", "reward_high")
    numbers = _known(dict(zip(names, stats.mean(reward[first_fresh:]), strict=True)))
    return replace(result, statistics=result.statistics | numbers, reward=reward)


def _known(numbers: dict[str, float]) -> dict[str, float | None]:
    return {name: None if np.isnan(value) else float(value) for name, value in numbers.items()}


def _curve(runs: Runs) -> dict[str, np.ndarray]:
    width = max(1, _VALUES_AT_ONCE // len(runs.regret))
    parts = [_curve_part(runs, start, start + width) for start in range(0, len(runs.steps), width)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _curve_part(runs: Runs, start: int, stop: int) -> dict[str, np.ndarray]:
    regret = np.asfortranarray(runs.regret[:, start:stop])
    before = runs.regret[:, start - 1 : start] if start else 0.0
    spans = np.diff(runs.steps, prepend=0)[start:stop]
    total = stats.mean(regret)
    per_step = stats.mean(np.diff(regret, axis=1, prepend=before) / spans)
    middle = stats.median(regret)
    q25, q75 = stats.quantile(regret, [0.25, 0.75])
    error = stats.rate(runs.wrong[:, start:stop])
    return {
        "step": runs.steps[start:stop],
        "regret_mean": total.value,
        "regret_se": total.se,
        "regret_low": total.low,
        "regret_high": total.high,
        "regret_median": middle.value,
        "regret_median_low": middle.low,
        "regret_median_high": middle.high,
        "regret_q25": q25,
        "regret_q75": q75,
        "step_regret_mean": per_step.value,
        "step_regret_low": per_step.low,
        "step_regret_high": per_step.high,
        "error_rate": error.value,
        "error_rate_low": error.low,
        "error_rate_high": error.high,
    }


def _digest(runs: Runs) -> str:
    digest = hashlib.sha256()
    for values in (runs.regret, runs.wrong, runs.pulls.astype(np.int64, copy=False)):
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()
