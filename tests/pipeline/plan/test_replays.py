"""Planning a study of a log: its horizon, its tests, its key and its snapshot."""

import numpy as np
import pytest
from scipy import stats

from tests.support import write_files
from tsvha.config.groups import ConfigFolders
from tsvha.errors import UserError
from tsvha.plan import kept_logs
from tsvha.plan.caveats import chance_of_differences
from tsvha.plan.planner import plan_study
from tsvha.plan.snapshot import dump_study, load_study

LOG = "env=log env.path=log.csv"
ARCHIVE = "env=log env.path=tests.csv env.test_column=test"
MONEY = "env=log env.path=money.csv"
COUNTS = ["A,300,30", "B,200,40", "C,250,20"]
SIZES = {"a": [50, 60], "b": [90, 80], "c": [70, 70], "d": [30, 30, 30], "e": [40, 99]}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tests = [f"{t},{arm},{n},{arm + 5}" for t in SIZES for arm, n in enumerate(SIZES[t])]
    money = [f"{'AB'[user % 2]},{user * 1.5 % 17}" for user in range(80)]
    write_files(
        tmp_path,
        {
            "log.csv": "\n".join(["arm,views,clicks", *COUNTS]),
            "other.csv": "\n".join(["group,visits,wins", *COUNTS[::-1]]),
            "tests.csv": "\n".join(["test,arm,views,clicks", *tests]),
            "money.csv": "\n".join(["arm,revenue", *money]),
            "conf/experiment/short.yaml": "# @package _global_\nhorizon: 7",
        },
    )


def plan(line, *folders):
    return plan_study(line.split(), ConfigFolders(folders), multirun=True)[0]


def sizes(line, *folders):
    return [(cell.config.horizon, cell.most_runs) for cell in plan(line, *folders).cells]


def test_the_log_sets_the_horizon_unless_one_is_given(tmp_path):
    assert sizes(LOG) == [(200, 1000)]
    assert sizes(f"{LOG} horizon=10,200") == [(10, 1000), (200, 1000)]
    assert sizes(f"{LOG} experiment=short", tmp_path / "conf") == [(7, 1000)]
    assert sizes("env=log,bernoulli env.path=log.csv") == [(200, 1000), (10_000, 1000)]


def test_an_archives_runs_are_its_tests_that_fit():
    assert sizes(ARCHIVE) == [(40, 4)]
    assert sizes(f"{ARCHIVE} horizon=50,70,80") == [(50, 3), (70, 2), (80, 1)]
    assert sizes(f"{ARCHIVE} env.arms=3 precision=0.01") == [(30, 1)]
    assert sizes(f"{ARCHIVE} runs=2") == [(40, 2)]
    halves = plan(f"{ARCHIVE} env.arms=2 env.half=1,2 horizon=10").cells
    assert [cell.problem.env.trials[:, 0].tolist() for cell in halves] == [[50, 70, 40], [90]]


@pytest.mark.parametrize(
    ("line", "phrase"),
    [
        (f"{LOG} horizon=201", "horizon=201: must be at most 200"),
        (f"{LOG} horizon=0", "horizon=0"),
        (f"{LOG} env.arms=2", "env.arms=2: must be 3"),
        (f"{LOG} env.half=1", "env.half=1: is only for an archive"),
        (f"{LOG} env.sd=1", "env.sd=1"),
        (f"{LOG} env.prior_mean=0.1", "prior_sd"),
        (f"{LOG} env.rate_column=x", "no such key"),
        (f"{MONEY} policy=kl_ucb env.sd=0", "env.sd=0"),
        (f"{ARCHIVE} horizon=81", "The largest that fits is 80"),
        (f"{ARCHIVE} env.arms=4", "env.arms=2 (4 of them, up to horizon=80), env.arms=3 (1 of"),
        (f"{ARCHIVE} env.half=3", "1 or 2"),
        ("env=log", "env.path"),
        ("env=upworthy data_dir=nowhere", "tsvha fetch-data"),
    ],
)
def test_bad_input(line, phrase):
    with pytest.raises(UserError) as caught:
        plan(line)
    assert phrase in str(caught.value)


def test_the_key_follows_the_rewards_and_not_the_file(tmp_path):
    def key(line):
        return plan(f"{line} horizon=20").cells[0].key

    first = key(LOG)
    assert key("env=log env.path=other.csv") == first
    assert key(f"{LOG} env.prior_mean=0.1 env.prior_sd=0.05") != first
    assert key(MONEY) != key(f"{MONEY} env.sd=3")
    (tmp_path / "log.csv").write_text((tmp_path / "log.csv").read_text().replace(",30\n", ",31\n"))
    assert key(LOG) != first


def test_the_chance_of_the_differences_agrees_with_scipy():
    log = plan(LOG).cells[0].problem.table
    expected = stats.chi2_contingency([log.totals, log.sizes - log.totals]).pvalue
    assert chance_of_differences(log) == pytest.approx(expected, rel=0.02)
    assert "differ by more than chance" in plan(LOG).notes[-1]
    log = plan(MONEY).cells[0].problem.table
    assert chance_of_differences(log) == pytest.approx(stats.f_oneway(*log.by_arm())[1], abs=0.01)
    assert "no more than chance" in plan(MONEY).notes[-1]


def keys(study):
    return [(cell.key, cell.title, cell.config.runs) for cell in study.cells]


@pytest.mark.parametrize("line", [LOG, MONEY, f"{ARCHIVE} env.half=1 horizon=40,50"])
def test_a_snapshot_needs_no_log(tmp_path, line):
    study = plan(line)
    (tmp_path / "config.yaml").write_text(dump_study(study))
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    assert keys(load_study(tmp_path / "config.yaml")) == keys(study)


def test_a_long_log_stays_out_of_the_yaml(tmp_path, monkeypatch):
    monkeypatch.setattr(kept_logs, "_MOST_NUMBERS", 50)
    study, file = plan(MONEY), tmp_path / "config.yaml"
    file.write_text(dump_study(study))
    assert "rewards:" not in file.read_text()
    assert keys(load_study(file)) == keys(study)
    with (tmp_path / "money.csv").open("a") as log:
        log.write("\nA,1")
    with pytest.raises(UserError, match=r"has changed since.*study's id"):
        load_study(file)
    for name, content in kept_logs.log_files([study.cells[0].problem.table]).items():
        (tmp_path / name).write_bytes(content)
    kept = load_study(file).cells[0].problem.env
    assert np.array_equal(kept.rewards, study.cells[0].problem.env.rewards)
