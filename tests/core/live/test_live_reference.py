"""A live agent plays the simulator's very runs, whose regret is that of the reference rows."""

import numpy as np
import pytest

from tests.core.live.states import new_agent
from tests.core.test_reference import ROWS as ALL_ROWS
from tests.core.test_reference import TRAFFIC_ROWS, environment, policy, simulation
from tsvha_core.compiled.runtime.random import REWARDS, new_generator
from tsvha_core.live.engine import bound

ROWS = [row for row in ALL_ROWS if row["overrides"].startswith(("env=gaussian", "env=bernoulli"))]


def live_pulls(keys, seed):
    """Under the rewards of the simulator's first run."""
    env, horizon = environment(keys, None), int(keys["horizon"])
    batch, delay = int(keys.get("batch", 1)), int(keys.get("delay", 0))
    half_life = int(keys["half_life"]) if "half_life" in keys else None
    agent, bandit = new_agent(env, policy(keys), seed, half_life), env._bandit(seed)
    phases = [env.arm_means(seed, 0, phase) for phase in range(env.phases)]
    streams = [new_generator(seed, 0, REWARDS + arm) for arm in range(env.arms)]
    pull, played, learned = bound(type(bandit).pull, (bandit,), (0, streams[0])), [], 0
    for step in range(horizon):
        while learned < step // batch * batch - delay:
            agent.update(*played[learned])
            learned += 1
        arm, bandit.means[:] = agent.select(), phases[step * env.phases // horizon]
        played.append((arm, pull(arm, streams[arm])))
    return np.bincount([arm for arm, _ in played], minlength=env.arms)


def plays_the_same_runs(row, **planted):
    keys = dict(override.split("=") for override in row["overrides"].split()) | planted
    # An agent draws every sample, except for C3's average of normals.
    sampler = "auto" if (keys["env"], keys.get("combiner")) == ("gaussian", "c3") else "literal"
    simulate = simulation(row)
    return all(
        np.array_equal(live_pulls(keys, seed), simulate(1, seed, sampler).pulls[0])
        for seed in range(10)
    )


def traffic_row(words):
    return next(row for row in TRAFFIC_ROWS if words in row["overrides"])


@pytest.mark.parametrize(
    ("row", "planted"),
    [
        (ROWS[0], {"policy": "vha", "combiner": "c2"}),
        (ROWS[8], {"agents": 3}),
        (traffic_row("delay=3 policy=ts"), {"delay": 4}),
        (traffic_row("half_life=150 batch=20 policy=ts"), {"half_life": 140}),
    ],
    ids=lambda part: part.get("overrides", ""),
)
def test_it_plays_the_same_runs_and_under_another_setting_does_not(row, planted):
    assert plays_the_same_runs(row)
    assert not plays_the_same_runs(row, **planted)


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS + TRAFFIC_ROWS, ids=lambda row: row["overrides"])
def test_so_it_does_for_every_row(row):
    assert plays_the_same_runs(row)
