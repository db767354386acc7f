"""The variates and special functions under both samplers, against SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from tsvha_core.compiled import ranks
from tsvha_core.compiled.runtime import lanes, random
from tsvha_core.compiled.runtime.jit import kernel
from tsvha_core.compiled.samplers.envelopes import stirling
from tsvha_core.compiled.samplers.envelopes.exponential_tilt import exponential_log_mass
from tsvha_core.compiled.variates import beta, gamma, normal_cells

DRAWS = 400_000
SEEDS = st.integers(0, 2**32)


@kernel
def fill_plain(rng, normals, exponentials):
    for i in range(DRAWS):
        normals[i], exponentials[i] = random.normal(rng), random.exponential(rng)


@kernel
def fill_betas(rng, shape, p, r, kept, literal, gammas):
    beta.set_shape(shape, p, r)
    for i in range(DRAWS):
        kept[i] = beta.draw_sum(shape, 1, rng) if i % 2 else 0.0
        kept[i] = kept[i] or beta.draw_any(shape, rng)
        literal[i] = random.beta(rng, p, r)
        gammas[i] = gamma.draw_cube(shape.r_root, shape.r_row, rng) / (9 * shape.r_root)


def fit(values, law):
    """χ² over bins that narrow towards both tails."""
    tail = np.geomspace(1e-4, 0.5, 25)
    edges = np.concatenate([[0], tail, 1 - tail[-2::-1], [1]])
    counts = np.histogram(law.cdf(values), edges)[0]
    return stats.chisquare(counts, np.diff(edges) * len(values)).pvalue


def test_normal_and_exponential_variates():
    normals, exponentials = np.empty((2, DRAWS))
    fill_plain(random.new_generator(0), normals, exponentials)
    assert min(fit(normals, stats.norm), fit(exponentials, stats.expon)) > 1e-4
    assert fit(1.01 * normals, stats.norm) < 1e-4


@pytest.mark.parametrize(
    ("p", "r"),
    [
        (1, 1),
        (1, 7),
        (2, 1),
        (0.3, 1),
        (0.3, 4),
        (1.4, 2),
        (30, 5),
        (4e6, 3e6),
        (0.5, 1.5),
        (4, 0.6),
        (0.05, 0.7),
    ],
)
def test_beta_and_gamma_variates(p, r):
    kept, literal, gammas = np.empty((3, DRAWS))
    shape = beta.shape_records(1)[0]
    fill_betas(random.new_generator(0), shape, float(p), float(r), kept, literal, gammas)
    assert fit(kept, stats.beta(p, r)) > 1e-4
    assert fit(literal, stats.beta(p, r)) > 1e-4
    assert r < 1 or fit(gammas, stats.gamma(r)) > 1e-4


def test_the_ziggurats_top_layer_has_the_area_of_the_others():
    widths, floors = gamma._WIDTHS, gamma._FLOORS
    assert widths[-2] * (1 - floors[-2]) == pytest.approx(widths[0] * floors[1], rel=1e-9)


@given(st.floats(1, 20) | st.floats(1, 1e6))
def test_every_quick_accept_region_lies_under_the_gamma_density(shape):
    s, row, halves = gamma.root_of(shape), gamma.row_of(shape), gamma._HALVES
    y = gamma._QUICK_LIMITS[row : row + halves] * 2.0**37 * gamma._STEPS

    def log_density(y):
        return stats.gamma(shape).logpdf((s + y) ** 3 / (9 * s)) + 2 * np.log(s + y)

    assert np.all(log_density(y) - log_density(0) >= np.tile(np.log(gamma._FLOORS[1:]), 2) - 1e-8)
    assert np.mean(np.abs(y) / np.tile(gamma._WIDTHS[:-1], 2)) > 0.85


@given(st.integers(1, 10**9), st.integers(1, 40))
def test_a_tilts_mass_keeps_its_precision(rest, s):
    exact = math.fsum(math.log(0.5 * (rest + 7 + k) / (rest + k)) for k in range(s))
    found = stirling.log_mass(float(rest + s), 7.0, float(s), 0.5)
    assert found == pytest.approx(exact, abs=1e-11)


SHAPES = st.integers(1, 2000) | st.floats(0.01, 20)


@given(SHAPES, SHAPES, st.integers(1, 8), st.floats(0.01, 0.99))
def test_the_density_bound_is_its_formula(p, r, n, u):
    logged = n * (p * math.log(n) + special.gammaln(p) - special.betaln(p, r))
    logged += (n * p - 1) * math.log(u) + n * (r - 1) * math.log1p(-u) - special.gammaln(n * p)
    ours = stirling.mean_density_bound(float(p), float(r), n, u)
    assert ours == pytest.approx(math.exp(logged), rel=1e-8, abs=1e-290)


@given(SHAPES, SHAPES, st.floats(0.01, 0.99))
def test_the_log_density_is_betas(p, r, u):
    exact = stats.beta(p, r).logpdf(u)
    assert stirling.log_density(float(p), float(r), u) == pytest.approx(exact, rel=1e-9, abs=1e-9)


@given(st.integers(0, 2**16 - 1) | st.sampled_from([0, 2**15 - 1, 2**15, 2**16 - 1]), SEEDS)
def test_a_draw_in_a_cell_is_the_normal_quantile_of_its_chance(cell, seed):
    ceilings, word = normal_cells.cell_ceilings(), random.bits(random.new_generator(seed))
    z = normal_cells.draw_in_cell(ceilings, cell, random.new_generator(seed))
    assert ceilings[cell + 1] <= z <= ceilings[cell]
    assert z == pytest.approx(-special.ndtri((cell << 37 | word >> 27 | 1) / 2**53), abs=1e-13)


def test_no_byte_from_its_limit_on_reaches_a_level():
    ceilings = normal_cells.cell_ceilings()[::256]
    # A limit falls as the level rises, so each byte's own ceiling is its hardest case.
    limits = [normal_cells.byte_limit(z) for z in ceilings[:255]]
    assert all(limit > byte for byte, limit in enumerate(limits))
    assert ceilings[255] < normal_cells.LAST_BYTE_CEILING
    assert [normal_cells.byte_limit(z) for z in (-1e200, 1e200)] == [255, 1]


@kernel
def fill_and_mark(states, words, limits, marks):
    lanes.fill_bytes(states, words, 8 * words.size)
    columns = lanes.mark_less(words, 3, limits, len(limits), marks)
    return columns, lanes.lowest_bit(columns)


def numpys_sfc64(state, count):
    generator = np.random.SFC64()
    generator.state = generator.state | {"state": {"state": state}}
    return generator.random_raw(count).tolist(), generator.state["state"]["state"].tolist()


@given(SEEDS, st.integers(1, 8), st.sampled_from([1, 4, 256]))
def test_the_lanes_do_what_numpy_does(seed, rows, most_limit):
    states, words = lanes.new_lanes(), np.zeros((9, lanes.LANES), np.uint64)
    lanes.seed_lanes(states, random.new_generator(seed))
    expected = [numpys_sfc64(state, len(words)) for state in states.T.copy()]
    limits = np.random.default_rng(seed).integers(most_limit, size=64 * rows, dtype=np.uint8)
    marks = np.ones(64, np.uint8)
    found = fill_and_mark(states, words, limits, marks)
    assert list(zip(words.T.tolist(), states.T.tolist(), strict=True)) == expected

    less = (words.view(np.uint8).ravel()[3 : 3 + len(limits)] < limits).reshape(rows, 64)
    assert marks.tolist() == np.packbits(less, axis=0, bitorder="little")[0].tolist()
    marked = np.flatnonzero(marks).tolist()
    assert found == (sum(2**column for column in marked), min(marked, default=64))


@kernel
def with_low_half(word, low):
    return lanes.with_low_half(word, low)


@given(st.floats(allow_nan=False), st.integers(0, 2**32 - 1))
def test_a_words_low_half_is_replaced_alone(value, low):
    word = np.float64(value).view(np.uint64)
    assert with_low_half(word, low) == int(word) >> 32 << 32 | low


@given(st.integers(1, 300), st.integers(1, 300), st.floats(1e-3, 600))
def test_the_exponential_tilts_mass_is_kummers_function(p, r, slope):
    exact = math.log(special.hyp1f1(r, p + r, slope)) - slope * 0.75
    assert exponential_log_mass(float(p), float(r), slope, 0.25) == pytest.approx(exact, abs=1e-9)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-3, 3)), max_size=60))
def test_the_ranks_follow_every_change(changes):
    estimates, record = np.zeros(6), np.zeros(1, ranks.RANKS)[0]
    ranks.rerank(record, estimates)
    for arm, value in changes:
        estimates[arm] = value
        ranks.follow(record, estimates, arm)
        assert record["first"] != record["second"]
        assert [estimates[record["second"]], estimates[record["first"]]] == sorted(estimates)[-2:]
