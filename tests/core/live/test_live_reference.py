"""A live agent has the regret of the reference rows, also when its rewards come late."""

import math

import numpy as np
import pytest
from scipy import stats

import tsvha_core as core
from tests.core.live.states import new_agent
from tests.core.test_reference import ROWS as ALL_ROWS
from tests.core.test_reference import TRAFFIC_ROWS, environment, policy

ROWS = [row for row in ALL_ROWS if row["overrides"].startswith(("env=gaussian", "env=bernoulli"))]


def regret_of_run(agent, env, run, horizon, batch, delay, rng):
    is_gaussian = isinstance(env, core.Gaussian)
    noise = rng.normal(size=horizon) if is_gaussian else rng.random(horizon)
    phases = [env.arm_means(0, run, phase).tolist() for phase in range(env.phases)]
    bests, played, learned, regret = list(map(max, phases)), [], 0, 0.0
    for step, luck in enumerate(noise.tolist()):
        while learned < step // batch * batch - delay:
            agent.update(*played[learned])
            learned += 1
        arm, phase = agent.select(), step * env.phases // horizon
        mean = phases[phase][arm]
        played.append((arm, mean + luck if is_gaussian else luck < mean))
        regret += bests[phase] - mean
    return regret


def z_against_reference(row, steps, **planted):
    keys = dict(override.split("=") for override in row["overrides"].split()) | planted
    env, horizon, rng = environment(keys, None), int(keys["horizon"]), np.random.default_rng(0)
    batch, delay = int(keys.get("batch", 1)), int(keys.get("delay", 0))
    half_life = int(keys["half_life"]) if "half_life" in keys else None
    regrets = []
    for run in range(min(steps // horizon, 3000)):
        agent = new_agent(env, policy(keys), seed=run, half_life=half_life)
        regrets.append(regret_of_run(agent, env, run, horizon, batch, delay, rng))
    se = math.hypot(stats.sem(regrets), float(row["regret_se"]))
    return abs(np.mean(regrets) - float(row["regret_mean"])) / se


def traffic_row(words):
    return next(row for row in TRAFFIC_ROWS if words in row["overrides"])


@pytest.mark.parametrize(
    ("row", "planted"),
    [
        (ROWS[0], {"policy": "vha", "combiner": "c2"}),
        (ROWS[8], {"policy": "vha", "combiner": "c2"}),
        (traffic_row("delay=150 policy=ts"), {"delay": 0}),
        (traffic_row("half_life=150 batch=20 policy=ts"), {"half_life": 20}),
    ],
    ids=lambda part: part.get("overrides", ""),
)
def test_regret_agrees_with_the_reference_and_another_setting_does_not(row, planted):
    assert z_against_reference(row, 80_000) < 4
    assert z_against_reference(row, 80_000, **planted) > 4


@pytest.mark.slow
@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["overrides"])
def test_regret_agrees_with_every_row_of_the_reference(row):
    assert z_against_reference(row, 50_000 if "arms=250" in row["overrides"] else 300_000) < 4


@pytest.mark.slow
@pytest.mark.parametrize("row", TRAFFIC_ROWS, ids=lambda row: row["overrides"])
def test_regret_agrees_with_every_row_of_real_traffic(row):
    z = z_against_reference(row, 1_000_000)
    print(f"z = {z:.2f}")
    assert z < 4


@pytest.mark.slow
def test_a_delay_that_is_off_by_one_is_caught():
    assert z_against_reference(traffic_row("delay=3 policy=ucb1"), 1_000_000, delay=4) > 4
