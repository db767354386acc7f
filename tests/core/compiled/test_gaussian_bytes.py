"""The byte sampler against its own random bytes, step by step, while rewards come."""

import numpy as np
import pytest

from tsvha_core.compiled.posteriors.normal import gaussian_posterior
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.runtime.random import new_generator, normal
from tsvha_core.compiled.samplers.gaussian_bytes import byte_sampler

pytestmark = pytest.mark.slow

RUNS, STEPS = 50, 2000


@kernel
def count_upsets(sampler, posterior, awaited, rng):
    """How often an arm's least sample, by its first byte, is above the winner's largest."""
    upsets, arms = 0, len(posterior.pulls)
    posterior.reset()
    sampler.reset(posterior)
    sampler.choose(posterior, 1, rng)  # This fills the buffer.
    for t in range(STEPS):
        start = int(sampler.state[0].start)
        winner = awaited[t % len(awaited)] = sampler.choose(posterior, t + 2, rng)
        z = sampler.byte_ceilings[sampler.buffer[start + winner]]
        most = posterior.estimates[winner] + posterior.spread[winner] * z
        for arm in range(arms):
            z = sampler.byte_ceilings[sampler.buffer[start + arm] + 1]
            upsets += posterior.estimates[arm] + posterior.spread[arm] * z > most
        if (t + 1) % len(awaited) == 0:
            for i in range(len(awaited)):
                posterior.update(awaited[i], awaited[i] / arms + normal(rng), t + 1)
                sampler.notice(posterior, awaited[i])
    return upsets


@pytest.mark.parametrize("batch", [1, 20])
@pytest.mark.parametrize("arms", [4, 64, 200, 512])
def test_no_byte_puts_an_arm_above_the_winner(arms, batch):
    sampler, posterior = byte_sampler(arms, np.ones(1)), gaussian_posterior(np.ones(arms), 0, 1)
    awaited, rng = np.zeros(batch, np.int64), new_generator(0)
    upsets = sum(count_upsets(sampler, posterior, awaited, rng) for _ in range(RUNS))
    assert upsets == 0
