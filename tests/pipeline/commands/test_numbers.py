"""Numbers of awkward sizes, on their way in and on their way out."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import QUICK, summary, tsvha, write_files
from tsvha import wording
from tsvha.summarise.ranking import _ranking, _with_interval
from tsvha_core.metrics import REGRET

FILES = {
    "arms.csv": "name,mean,sd\na,10000000000000,1\nb,10000000000001,1\n",
    "log.csv": "arm,reward\n" + "".join(f"{'ab'[i % 2]},{10**13 + i % 7}\n" for i in range(2000)),
}


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ("env.means=[1e13,10000000000001] env.prior_mean=1e13", "env.means="),
        ("env=table env.path=arms.csv", "means would lose digits"),
        pytest.param("env=log env.path=log.csv", "rewards would", marks=pytest.mark.slow),
        pytest.param("env.sd=1e-17", "env.sd=1e-17", marks=pytest.mark.slow),
        pytest.param("env.prior_mean=1 env.prior_sd=1e-9", "env.prior_sd=", marks=pytest.mark.slow),
    ],
)
def test_what_floats_cannot_hold_is_refused_before_anything_is_stored(tmp_path, keys, named):
    write_files(tmp_path, FILES)
    done = tsvha(*keys.split(), "policy=ts", "horizon=1000", *QUICK, cwd=tmp_path, check=False)
    assert done.returncode == 2
    assert named in done.stderr and "ubtract a constant" in done.stderr
    assert not list(tmp_path.glob("tsvha-store/studies/*"))


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-9, 1e49])
def test_the_terminal_gives_the_regret_in_any_unit(tmp_path, unit):
    keys = (f"env.means=[0,{unit}]", f"env.sd={unit}", f"env.prior_sd={unit}", "policy=ts")
    printed = tsvha(*keys, "horizon=200", "runs=50", "output=out", *QUICK, cwd=tmp_path).stdout
    (row,) = summary(tmp_path / "out").itertuples()
    shown = map(float, re.search(r"(\S+e\S+) ± (\S+)", printed).groups())
    expected = row.regret_mean, row.regret_high - row.regret_mean
    assert tuple(shown) == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("mean", "margin", "shown"),
    [
        (1234.56, 7.89, "1,234.6 ± 7.9"),
        (0.012346, 0.00021, "0.01235 ± 0.00021"),
        (1234.56, 0.0021, "1,234.6 ± 0.0021"),
        (10.0, 2e-15, "10.00 ± 0.00"),
        (0.0, 0.0, "0.0 ± 0.0"),
        (2.1e-8, 3e-10, "2.100e-08 ± 3.000e-10"),
        (2.1e52, 3e50, "2.100e+52 ± 3.000e+50"),
    ],
)
def test_a_ranking_is_short_and_hides_no_interval(mean, margin, shown):
    regret = {"mean": mean, "median": mean, "low": mean - margin, "high": mean + margin}
    row = dict.fromkeys(("diff_against", "diff_vs_ts", "diff_vs_ts_low", "diff_vs_ts_high"))
    row |= {"label": "TS", "runs": 9, "error_rate": 0}
    row |= {f"regret_{name}": value for name, value in regret.items()}
    table = re.sub("  +", "  ", _ranking([row], REGRET, is_replay=False))
    assert f"  {shown}  {shown.split()[0]}  " in table


@given(st.floats(1e-60, 1e60), st.floats(1e-13, 10), st.booleans())
def test_an_intervals_ends_differ_and_are_short(low, width, is_share):
    start, end = wording.interval(low, low * (1 + width), is_share).split(" to ")
    assert start != end
    assert len(end) < 25


def test_an_interval_has_no_more_digits_than_it_needs():
    assert wording.interval(12.345, 23.456) == "12.3 to 23.5"
    assert wording.interval(10.031, 10.042) == "10.03 to 10.04"
    assert wording.interval(10.0, 10.0 + 2e-15) == "10.0 to 10.0"


def test_a_difference_that_is_only_rounding_reads_as_zero():
    row = {"value": 6.7e-18, "low": -0.0564, "high": 0.0564}
    assert _with_interval(row, list(row), 4, "+") == "+0.0000 ± 0.0564"
