"""What `tsvha train` plans, and what a study makes of `combiner=learned`."""

import numpy as np
import pytest

from tests.support import ROOT, write_files
from tsvha.config.groups import ConfigFolders
from tsvha.errors import UserError
from tsvha.execute.task import Trial
from tsvha.plan.planner import plan_study
from tsvha.plan.training import plan_training
from tsvha_core import source_hash

PROBLEM = "env=bernoulli env.arms=5 horizon=100"
ARCHIVE = "env=log env.path=tests.csv env.test_column=test horizon=50"
FILES = {
    "tests.csv": "test,arm,clicks,views\n"
    + "".join(f"t{n:02},a,{n},200\nt{n:02},b,{n + 3},200\n" for n in range(80)),
    "one.csv": "arm,clicks,views\na,10,200\nb,20,200\n",
    "env/bare.yaml": "file: bare.py",
    "env/bare.py": (ROOT / "examples/env/poisson.py").read_text().split("    def posterior_sd")[0],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    write_files(tmp_path, FILES)
    monkeypatch.chdir(tmp_path)


def training(words, folders=()):
    return plan_training(words.split(), ConfigFolders(list(folders)), True)[0]


def study(words):
    return plan_study(words.split(), ConfigFolders(), True)[0]


def save(planned, name="mine.json"):
    with open(name, "w") as file:
        file.write(planned.content(planned.start.centre))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (f"{PROBLEM} policy=ts", "policy: tsvha train takes only the problems"),
        (f"{PROBLEM} combiner.path=x", "combiner.path: tsvha train takes only"),
        (f"{PROBLEM} runs=10", "runs: judging takes at least 30"),
        (f"{PROBLEM} half_life=10,20", "half_life: training takes one value"),
        (f"{PROBLEM} env.redraw=false", "env.redraw=false: .* another instance"),
        (f"{PROBLEM} train.generations=0", "train.generations=0: must be"),
        ("env=log env.path=one.csv", "one.csv is the log of one test"),
    ],
)
def test_what_cannot_be_trained_is_refused(words, said):
    with pytest.raises(UserError, match=said):
        training(words)


@pytest.mark.slow
def test_a_posterior_without_a_deviation_is_refused(tmp_path):
    with pytest.raises(UserError, match=r"env=bare: cannot be trained on.*posterior_sd"):
        training("env=bare horizon=50", [tmp_path])


def test_each_rival_is_judged_at_its_best_setting_on_another_seed():
    planned = training("env=bernoulli env.arms=3,5 horizon=100 rank_by=reward half_life=50 seed=4")

    def reward(cell):
        gamma = cell.strategy.components[-1].parameters.get("gamma", 0)
        return -abs(gamma - cell.problem.env.arms)

    cells = planned.judging(planned.start.centre, reward).cells
    assert {cell.config.seed for cell in cells} == {4}
    assert {cell.config.seed for cell in planned.tuning.cells} == {1_000_004}
    assert {cell.strategy.half_life for cell in (*cells, *planned.tuning.cells)} == {50}
    reshaped = [c.strategy.policy for c in cells if c.strategy.policy.name == "reshaped_ts"]
    assert [each.parameters["gamma"] for each in reshaped] == [3, 6]


@pytest.mark.parametrize(("half", "trained_on"), [("", 0), ("env.half=2", 1)])
def test_an_archive_is_judged_on_the_tests_that_training_lacks(half, trained_on):
    planned = training(f"{ARCHIVE} {half}")
    seen, unseen = (s.cells[0].problem.env.successes[:, 0] for s in (planned.tuning, planned.given))
    assert np.array_equal(seen, range(trained_on, 80, 2))
    assert np.array_equal(unseen, range(1 - trained_on, 80, 2))
    save(planned)
    for tests, is_flattered in [(trained_on + 1, True), ("null", True), (2 - trained_on, False)]:
        warnings = study(
            f"{ARCHIVE} env.half={tests} combiner=learned combiner.path=mine.json"
        ).warnings
        assert any("flatters" in each for each in warnings) == is_flattered


@pytest.mark.slow
def test_a_trial_gives_each_candidate_the_metric_of_the_same_runs():
    planned = training(f"{PROBLEM} rank_by=switches")
    (cell,), start = planned.problems, planned.start.centre
    # The last samples widely.
    contents = dict(enumerate(map(planned.content, [start, start, [*start[:-2], 9.0, 0.0]])))
    trial = Trial(0, "", range(3, 9), cell.recipe, source_hash(), contents, planned.metric)
    first, again, restless = trial.run().values
    assert np.array_equal(first, again)
    assert first.max() < restless.min() <= restless.max() < 100


def test_both_halves_get_the_horizon_of_the_whole_archive(tmp_path):
    write_files(tmp_path, {"tests.csv": FILES["tests.csv"].replace("1,200\n", "1,150\n")})
    planned = training(ARCHIVE.replace("horizon=50", ""))
    assert {cell.config.horizon for s in (planned.tuning, planned.given) for cell in s.cells} == {
        150
    }


def test_only_what_changes_the_generations_changes_the_key():
    key = training(PROBLEM).key
    assert key == training(f"{PROBLEM} runs=50 train.generations=7 metrics=[switches]").key
    others = ("seed=1", "batch=2", "train.runs=9", "rank_by=reward")
    assert len({key, *(training(f"{PROBLEM} {each}").key for each in others)}) == 5


def test_another_problem_gets_a_warning():
    save(training("env=bernoulli env.arms=3,9 horizon=100"))
    use = "combiner=learned combiner.path=mine.json"
    assert study(f"{use} {PROBLEM} seed=3 sampler=literal").warnings == ()
    for change in ("env.arms=10", "horizon=99", "batch=5", "half_life=9", "env=gaussian"):
        (warning,) = study(f"{use} {PROBLEM} {change}").warnings
        assert "mine.json was trained for regret on “Bernoulli”, with 3 to 9 arms" in warning


def test_a_cell_is_keyed_by_its_weights_and_not_by_their_file():
    save(training(PROBLEM), "a.json")
    save(training(PROBLEM), "b.json")
    save(training(f"{PROBLEM} batch=5"), "é(1).json")
    a, b, c = study(f"{PROBLEM} combiner=learned combiner.path=a.json,b.json,é(1).json").cells
    assert a.key == b.key != c.key
    assert len({a.label, b.label, c.label}) == 3


def test_a_damaged_file_is_refused_by_its_key_and_name():
    with pytest.raises(UserError, match=r"combiner\.path=one\.csv: one\.csv is damaged"):
        study("combiner=learned combiner.path=one.csv")


def test_a_users_own_group_called_train_is_still_swept(tmp_path):
    write_files(tmp_path, {f"train/{n}.yaml": f"# @package _global_\nhorizon: {n}" for n in (5, 7)})
    write_files(tmp_path, {"e.yaml": "title: E\nproblems: {p: {set: env=bernoulli train=7}}"})
    for words, horizons in [("env=bernoulli train=5,7", [5, 7]), ("experiment=e.yaml", [7])]:
        cells = plan_study(words.split(), ConfigFolders([tmp_path]), True)[0].cells
        assert [cell.config.horizon for cell in cells] == horizons


def test_a_study_warns_of_a_key_that_only_training_reads():
    assert "It needs tsvha train" in study(f"{PROBLEM} train.runs=5").warnings[0]
    assert training(f"{PROBLEM} train.runs=5").tuning.warnings == ()
