"""Studies whose runs are made up, so that the right verdicts and rankings are known."""

import zlib

import numpy as np

from tests.support import QUICK
from tsvha.config.groups import ConfigFolders
from tsvha.plan.planner import plan_study
from tsvha.runner import run_study
from tsvha.store.blocks import Blocks, pack_block
from tsvha.store.store import create_store
from tsvha.summarise.reduction import summarise_runs
from tsvha_core import Runs, checkpoints


def plan(*arguments):
    return plan_study(list(arguments), ConfigFolders(), multirun=True)[0]


def made_up_runs(cell, per_step, spread=0.02, error_rate=0.3, locked=0.0):
    """`per_step` is the mean regret of a step: a number, or a function of the steps."""
    count, steps = cell.config.runs, checkpoints(cell.config.horizon)
    rng = np.random.default_rng(zlib.crc32(f"{cell.title} {cell.label}".encode()))
    every_step = np.arange(1, steps[-1] + 1)
    means = per_step(every_step) if callable(per_step) else np.full(len(every_step), per_step)
    # Exactly centred, so that equal means are equal in the sample too.
    luck = rng.normal(0, spread, count)
    luck -= luck.mean()
    return Runs(
        steps=steps,
        regret=np.cumsum(means)[steps - 1] + np.outer(luck, steps),
        wrong=np.repeat(rng.random((count, 1)) < error_rate, len(steps), axis=1),
        pulls=np.ones((count, cell.problem.env.arms), dtype=np.int64),
        locked=np.arange(count) < round(locked * count),
    )


def as_arrays(runs):
    return runs._asdict() | {"reward": runs.steps[-1] - runs.regret[:, -1]}


def summarised(runs):
    return summarise_runs(as_arrays(runs))


def run_made_up(folder, arguments, runs_of):
    """The whole pipeline, on a store that already holds `runs_of(cell)` for every cell."""
    words = [*arguments, *QUICK, f"store={folder}/store", f"output={folder}/out"]
    study, settings = plan_study(words, ConfigFolders(), multirun=True)
    blocks = Blocks(create_store(settings.store).blocks)
    for cell in study.cells:
        span = range(cell.config.runs)
        blocks.write(cell.key, span, pack_block(cell.key, span, as_arrays(runs_of(cell))))
    return run_study(study, settings)
