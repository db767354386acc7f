"""What floats cannot hold is refused by name, and what is let through is right."""

import numpy as np
import pytest

import tsvha_core as core
from tsvha_core.checked import check_simulation
from tsvha_core.simulation import Simulation

TS = core.Thompson()
GAPS = np.linspace(0, 1, 5)
STEPS = 3000


def gaussian(origin, **keys):
    return core.Gaussian(means=origin + GAPS / 4, prior_mean=origin, **keys)


def log(origin, **keys):
    """Of two values, whose roundings do not cancel."""
    paid = np.concatenate([np.arange(STEPS) < count for count in (1400, 1500, 1560)])
    return core.Replay([STEPS] * 3, rewards=origin + 0.3 * paid, **keys)


def is_allowed(env, horizon=STEPS):
    try:
        check_simulation(Simulation(env, TS, horizon))
    except ValueError:
        return False
    return True


@pytest.mark.parametrize(
    ("env", "key"),
    [
        (gaussian(1e13), "means"),
        (gaussian(-1e13), "means"),
        (core.Gaussian(means=[1e17, 1e17 + 1], prior_sd=1e18), "means"),
        (core.Gaussian(means=[0.1, 0.5], sd=1e-17), "means"),
        (core.Gaussian(means=[0.1, 0.5], sd=[1, 1e-17]), "means"),
        (core.Gaussian(means=[[0, 1], [1e13, 1e13 + 1]]), "means"),
        (core.Gaussian(sd=1e-17), "sd"),
        (core.Gaussian(means="normal", sd=1e-17, phases=3), "sd"),
        (core.Gaussian(prior_mean=0.5, prior_sd=1e-10), "prior_sd"),
        (core.Gaussian(prior_mean=1e20), "prior_sd"),
        (core.Gaussian(prior_mean=1e20, prior_sd=1e4), "prior_sd"),
        (log(1e13), "rewards"),
        (log(1e13, sd=1e6, prior_sd=1e6), "rewards"),
        (log(1, prior_sd=1e-10), "prior_sd"),
    ],
)
def test_the_refusal_names_the_key_and_the_remedy(env, key):
    with pytest.raises(ValueError, match=f"^{key} .*floats.*ubtract a constant"):
        core.simulate(env, TS, STEPS, 1)


@pytest.mark.parametrize(
    ("env", "horizon"),
    [
        (core.Gaussian(), 10**12),
        (gaussian(1e9), 10**5),
        (core.Gaussian(means=[50, 55], sd=10, prior_mean=50, prior_sd=1e-3), 10**9),
        (core.Gaussian(means=[0.1, 0.5], sd=1e-10), 10**9),
        (core.Gaussian(sd=1e-12), 10**4),
        (core.Gaussian(means=[0, 1, -1e13]), 10**4),
        (core.Gaussian(prior_sd=1e-50), 10**4),
        (core.Gaussian(prior_mean=1e20, prior_sd=1e20), 10**4),
        (core.Deterministic(means=[0.3, 0.3 + 1e-15]), 10**9),
        (log(1e6), STEPS),
        (core.Replay([5, 5], rewards=[1e9] * 10), 5),
    ],
)
def test_what_floats_hold_is_allowed(env, horizon):
    assert is_allowed(env, horizon)


@pytest.mark.parametrize("sampler", ["auto", "literal"])
@pytest.mark.parametrize("problem", [gaussian, pytest.param(log, marks=pytest.mark.slow)])
def test_just_inside_the_bound_the_regret_is_that_of_the_same_gaps_near_zero(problem, sampler):
    origin = max(x for x in np.geomspace(1e6, 1e16, 200).round() if is_allowed(problem(x)))
    near, far = (core.simulate(problem(x), TS, STEPS, 300, sampler=sampler) for x in (0, origin))
    assert far.regret[:, -1].mean() == pytest.approx(near.regret[:, -1].mean(), rel=0.02)
    assert far.wrong[:, -1].mean() == pytest.approx(near.wrong[:, -1].mean(), abs=0.03)
