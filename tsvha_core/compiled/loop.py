"""The run loop, which every environment and policy shares."""

from typing import NamedTuple

import numpy as np

from tsvha_core.compiled.protocols import Bandit, Chooser, Posterior
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.random import (
    INSTANCE,
    POLICY,
    RECOMMENDATION,
    REWARDS,
    seed_stream,
)
from tsvha_core.compiled.runtime.vectors import argmax_again, fill, largest
from tsvha_core.runs import Runs

_LOCKED_SHARE = 0.9


class Block(NamedTuple):
    """The runs to play, the instance that each meets, and room for a run's generators."""

    seed: int
    runs: np.ndarray
    instances: np.ndarray
    streams: np.ndarray


@kernel
def play_runs(
    bandit: Bandit, posterior: Posterior, chooser: Chooser, block: Block, out: Runs
) -> None:
    means, streams = bandit.means, block.streams
    for row in range(len(block.runs)):
        for stream in range(len(streams)):
            index = block.instances[row] if stream == INSTANCE else block.runs[row]
            seed_stream(streams[stream], block.seed, index, stream)
        bandit.draw_instance(block.instances[row], 0, streams[INSTANCE])
        posterior.reset()
        plays, best, regret, t, recommended = out.pulls[row], largest(means), 0.0, 0, 0
        fill(plays, 0)

        for checkpoint in range(len(out.steps)):
            while t < out.steps[checkpoint]:
                t += 1
                arm = chooser.choose(posterior, t, streams[POLICY])
                reward = bandit.pull(arm, streams[REWARDS + arm])
                posterior.update(arm, reward, t)
                plays[arm] += 1
                regret += bandit.loss(arm, reward, best)
            recommended = argmax_again(posterior.estimates, recommended, streams[RECOMMENDATION])
            out.regret[row, checkpoint] = regret
            out.wrong[row, checkpoint] = means[recommended] < best

        out.locked[row] = False
        for arm in range(len(means)):
            out.locked[row] |= means[arm] < best and plays[arm] > _LOCKED_SHARE * t
