"""The checks of what a replay assumes: they find planted faults, and leave clean logs alone."""

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.readers.logs.conftest import SHAPES
from tsvha.readers import LogOptions
from tsvha.readers.logs import checks, read_log, read_pooled_table

UNEVEN = "The split between the arms was not even over time"


@pytest.fixture
def read(tmp_path):
    def read(frame, **keys):
        frame.to_csv(tmp_path / "log.csv", index=False)
        return read_log(tmp_path / "log.csv", LogOptions(**keys))

    return read


def users(rng, rows, arms=2, days=14, drift=0.0):
    """Traffic may grow from day to day. `drift` moves the first arm's share by that much."""
    traffic = rng.lognormal(0, 0.3, days) * rng.choice([1, 1, 1.05]) ** np.arange(days)
    day = np.sort(rng.choice(days, rows, p=traffic / traffic.sum()))
    is_first = rng.random(rows) < 1 / arms + drift * ((day >= days // 2) - 0.5)
    arm = np.where(is_first, 0, rng.integers(1, arms, rows))
    return pd.DataFrame(
        {
            "user_id": rng.permutation(10 * rows)[:rows],
            "date": pd.Timestamp("2031-03-25") + pd.to_timedelta(day, "D"),
            "variant": np.array([*"ABCDEFGH"])[arm],
            "converted": (rng.random(rows) < rng.uniform(0.02, 0.4)).astype(int),
        }
    )


def clean_log(rng):
    """Of any size, with a row for each user, each day and arm, or each day, arm and outcome."""
    rows, arms = int(10 ** rng.uniform(2, 4)), rng.integers(2, 7)
    log, layout = users(rng, rows, arms, rng.integers(2, 31)), rng.integers(4)
    if layout == 0:
        return log.assign(pages=rng.poisson(3, rows), propensity=round(1 / arms, 3))
    if layout == 1:
        return log.assign(date=log.date + pd.to_timedelta(rng.integers(86400, size=rows), "s"))
    if layout == 2:
        daily = log.groupby(["date", "variant"]).converted
        return daily.agg(visitors="size", conversions="sum").reset_index()
    return log.groupby(["date", "variant", "converted"]).size().reset_index(name="n")


def false_alarms(read, logs):
    rng = np.random.default_rng(0)
    return sum(bool((log := read(clean_log(rng))).doubts + log.warnings) for _ in range(logs))


@pytest.mark.slow
def test_at_most_one_clean_log_in_a_hundred_gets_a_warning(read):
    assert false_alarms(read, 1000) <= 10


def test_a_planted_bug_would_raise_false_alarms(read, monkeypatch):
    assert false_alarms(read, 30) == 0
    monkeypatch.setattr(checks, "_OVERDISPERSION", 0.5)
    assert false_alarms(read, 30) > 3


@pytest.mark.parametrize("seed", range(5))
def test_a_split_that_moves_from_45_to_55_percent_is_found_in_20000_rows(read, seed):
    log = read(users(np.random.default_rng(seed), 20_000, drift=0.1))
    assert log.is_suspect
    assert UNEVEN in log.doubts[0]


def test_a_split_that_is_unequal_but_steady_is_no_fault(read):
    log = users(np.random.default_rng(0), 9000, arms=3)
    assert read(log.replace({"variant": {"C": "B"}})).doubts == ()


@pytest.mark.parametrize("left_out", ["date", "propensity_score"])
def test_dates_alone_show_an_adaptive_split_and_so_do_propensities(read, left_out):
    log = read(pd.read_csv(SHAPES / "adaptive_split.csv").drop(columns=left_out))
    assert log.is_suspect
    assert UNEVEN in log.doubts[0]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y %H:%M", "%d %b %Y", "%Y%m%d", "week %j"])
def test_times_may_have_any_form_header_and_order(read, form):
    for drift in (0, 0.3):
        log = users(np.random.default_rng(1), 3000, days=40, drift=drift).sample(
            frac=1, random_state=0
        )
        log["Zeit"] = log.pop("date").dt.strftime(form)
        assert read(log, time_column="Zeit").is_suspect == bool(drift)


def test_an_archive_is_suspect_only_if_many_of_its_tests_are_uneven(read):
    rng = np.random.default_rng(0)
    for uneven, is_suspect in ((1, False), (5, True)):
        tests = [users(rng, 600, drift=0.6 * (n < uneven)).assign(exp=n) for n in range(30)]
        log = read(pd.concat(tests), test_column="exp")
        assert [f"{UNEVEN} in {uneven} test" in doubt for doubt in log.doubts] == [True]
        assert log.is_suspect == is_suspect


def test_users_who_come_back_are_counted_by_kind():
    log = read_log(SHAPES / "repeat_users.csv")
    assert log.is_suspect
    assert (
        '"user_id" shows 30 users who came back: 20 in more than one arm, and 10' in log.doubts[0]
    )
    assert read_log(SHAPES / "repeat_users.csv", LogOptions(user_column="")).doubts == ()


def test_a_few_users_who_come_back_are_a_doubt_but_keep_the_verdict(read):
    log = users(np.random.default_rng(0), 3000)
    log = read(pd.concat([log, log.tail(3)]))
    assert "3 users who came back" in log.doubts[0]
    assert not log.is_suspect


def test_a_stray_arm_is_named_with_the_horizon_that_it_allows():
    (doubt,) = read_log(SHAPES / "stray_arm.csv").doubts
    assert '"NA" (3). That limits the horizon to 3' in doubt
    assert "env.exclude" in doubt


def test_a_pooled_table_is_doubted_too():
    assert UNEVEN in read_pooled_table(SHAPES / "adaptive_split.csv").doubts[0]


def test_open_bandits_adaptive_log_is_doubted_and_its_random_one_is_not(data_dir):
    adaptive, even = (
        read_log(data_dir / f"open_bandit/{name}_men.csv", LogOptions(name_column="item_id"))
        for name in ("bts", "random")
    )
    assert adaptive.is_suspect
    assert UNEVEN in adaptive.doubts[0]
    assert even.warnings + even.doubts == ()
