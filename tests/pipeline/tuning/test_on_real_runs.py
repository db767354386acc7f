"""A smaller benchmarks/tuning.py, which also shows that it would notice two mistakes."""

import numpy as np
import pytest

from benchmarks.tuning import CASES, SEEDS, Pool, score, some

pytestmark = pytest.mark.slow
LEAST_COVERAGE = 0.95 - 3 * np.sqrt(0.95 * 0.05 / SEEDS)


@pytest.fixture(scope="module")
def usual():
    return Pool.simulated(*CASES["5 Bernoulli arms"], runs=10_000)


@pytest.fixture(scope="module")
def trap():
    return Pool.simulated(*CASES["Bernoulli 0.99 and 0.45"], runs=10_000)


@pytest.mark.parametrize("grid", ["usual", "trap"])
def test_it_chooses_well_and_reports_truly_on_a_fraction_of_the_runs(grid, request):
    found = score(request.getfixturevalue(grid), ceiling=20_000)
    assert min(found.within_tolerance, found.as_stated) >= 0.95
    assert min(found.covered, found.gain_covered) >= LEAST_COVERAGE
    assert found.best_dropped <= 0.05
    assert found.cost <= 1 / 3


def test_without_the_guard_a_cell_wins_on_runs_that_it_has_not_shown(trap):
    assert score(trap, ceiling=1_000).within_tolerance >= 0.95
    assert score(trap.unguarded(), ceiling=1_000).within_tolerance < 0.9


def test_the_runs_that_chose_the_winner_would_flatter_it(usual):
    rng, thompson = np.random.default_rng(0), usual.samples[0]
    orders = [rng.permutation(len(thompson["regret"])) for _ in range(30)]
    equals = Pool([some(thompson, order) for order in orders], [0] * 30)
    found = score(equals, ceiling=1_000)
    assert found.covered >= LEAST_COVERAGE
    assert found.covered_by_race_runs < 0.7
