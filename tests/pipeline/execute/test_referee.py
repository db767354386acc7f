"""`tune=true`, through the command."""

import html
import os
import signal

import numpy as np
import pandas as pd
import pytest

import tsvha as api
from benchmarks.tuning import Pool, raced
from tests import tracked
from tests.support import (
    QUICK,
    history,
    launch,
    per_run,
    stored_blocks,
    summary,
    tsvha,
    wait_until,
    write_files,
)
from tsvha.store.records import StudyRecord
from tsvha.summarise.results import Results
from tsvha.tuning.precision import locked_run_regret
from tsvha_core import C1, Bernoulli, Thompson, VirtualAgents, simulate, stats

pytestmark = pytest.mark.slow
PROBLEM = ("-m", "env=bernoulli", "env.arms=5", "horizon=510", "runs=1600")
GRID = (*PROBLEM, "policy=ts,vha", "agents=4,5,40")
RACE = (*GRID, "tune=true")
COSTS = ["cpu_seconds", "runs_reused"]
TRIAL = """
    title: Trial
    policies: [policy=ts, "policy=vha agents=3,4"]
    problems:
      earn: {set: env=bernoulli env.arms=5 horizon=300 runs=2000}
      find: {set: env=bernoulli env.arms=5 horizon=300 runs=2000 batch=2, rank_by: error_rate}
"""
TIRING = {
    "combiner/tiring.yaml": "file: tiring.py",
    "combiner/tiring.py": """
        import inspect

        import tsvha_core

        class Tiring(tsvha_core.LinearCombiner):
            label = "Tiring"

            def weights(self, agents):
                return [[1], [2, -1], [1 / 3] * 3][agents - 1]

            def _fast_paths(self, agents, posterior):
                asked = [frame.frame.f_locals.get("runs") for frame in inspect.stack(0)]
                if agents == 3 and any(type(runs) is range and runs.stop > 400 for runs in asked):
                    raise RuntimeError("worn out")
                return tsvha_core.LinearCombiner._fast_paths(self, agents, posterior)
    """,
}


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    folder = tmp_path_factory.mktemp("race")
    return folder, tsvha(*RACE, *QUICK, "output=out", cwd=folder)


def flat(text):
    return " ".join(text.split())


def story_in(done):
    return flat(done.stdout.split("\n\n")[1].partition("Only the chosen")[0])


def page_of(folder):
    return flat(html.unescape((folder / "report.html").read_text()))


def assert_same_race(first, second):
    assert summary(first).drop(columns=COSTS).equals(summary(second).drop(columns=COSTS))
    assert per_run(first).equals(per_run(second))


def test_the_winners_figures_come_from_runs_that_the_race_never_saw(race):
    folder, _ = race
    rows = summary(folder / "out").set_index("label")
    (winner,) = rows[rows["chosen"]].itertuples()
    start = winner.runs - 400
    assert winner.fresh_runs == 400
    assert start >= rows.drop([winner.Index, "TS"])["runs"].max()
    assert rows["runs"].min() < start <= 1200

    policy = VirtualAgents(C1(), int(winner.agents))
    own, base = (
        simulate(Bernoulli(arms=5), each, 510, range(start, winner.runs)).regret[:, -1]
        for each in (policy, Thompson())
    )
    unseen = locked_run_regret(Bernoulli(arms=5), policy, 510, seed=0)
    for name, found in (("regret", stats.mean(own)), ("diff_vs_ts", stats.mean(own - base))):
        assert getattr(winner, f"{name}_low") == pytest.approx(found.low)
        allowance = getattr(winner, f"{name}_high") - found.high
        assert allowance == pytest.approx(unseen / 400)
    assert winner.regret_mean == pytest.approx(own.mean())
    runs = pd.read_parquet(folder / "out/runs.parquet")
    assert runs[runs["fresh"]]["regret"].tolist() == own.tolist()
    assert runs.groupby("label").size().to_dict() == rows["runs"].to_dict()


def test_the_terminal_the_report_and_python_tell_one_story(race):
    folder, done = race
    rows, story = summary(folder / "out"), story_in(done)
    assert story.startswith(f"{rows[rows['chosen']]['label'].item()} is chosen. On 400 fresh runs")
    assert "gain over TS" in story
    page = page_of(folder / "out")
    assert story in page
    assert f"Dropped after {rows['runs'].min()} runs" in page
    assert "the best N is" not in page
    assert "runs in the first round" in done.stderr
    study = api.load(history(folder)[0]["id"], store=folder / "tsvha-store")
    assert story in flat(repr(study))
    assert study.summary["chosen"].equals(rows["chosen"])


def test_the_benchmark_holds_the_race_that_the_command_holds(race):
    (record,) = map(StudyRecord, race[0].glob("tsvha-store/studies/*"))
    (outcome,) = Results(record).races.values()
    policies = [Thompson(), *(VirtualAgents(C1(), agents) for agents in (4, 5, 40))]
    pool = Pool.simulated(Bernoulli(arms=5), 510, policies, runs=1200)
    assert raced(pool, outcome.rule, np.arange(1200)) == outcome


def test_a_lower_mean_that_may_hide_locked_runs_is_passed_over_and_the_user_is_told(tmp_path):
    keys = ("env.means=[0.99,0.45]", "policy=ts,vha", "agents=4", "horizon=510", "runs=120")
    done = tsvha("-m", "env=bernoulli", *keys, "tune=true", *QUICK, "output=out", cwd=tmp_path)
    thompson, greedier = summary(tmp_path / "out").itertuples()
    assert greedier.regret_mean < thompson.regret_mean
    assert thompson.chosen
    assert f"{greedier.label} had a lower mean, but can lock onto a wrong arm" in story_in(done)


def test_each_problem_of_an_experiment_races_for_its_own_measure(tmp_path):
    write_files(tmp_path, {"trial.yaml": TRIAL})
    tsvha("experiment=./trial.yaml", "tune=true", *QUICK, "output=out", cwd=tmp_path)
    rows = summary(tmp_path / "out")
    assert rows[rows["chosen"]]["policy"].tolist() == ["vha", "ts"]
    page = page_of(tmp_path / "out")
    assert "fresh runs, its mean regret is" in page
    assert "fresh runs, its error rate is" in page
    # The batch is swept too, but no second ranking of N stands beside the races'.
    assert "Which N" not in page


def test_a_leader_that_fails_leaves_the_race_as_if_it_had_never_entered(tmp_path):
    write_files(tmp_path, TIRING)
    study = (*PROBLEM, "combiner=tiring", "tune=true", "--config-dir", ".", *QUICK)
    # With 3 agents it is C1, and soon puts out the others, which explore more.
    failed = tsvha(*study, "agents=1,2,3", "output=out", cwd=tmp_path, check=False)
    assert failed.returncode == 1
    assert "worn out" in failed.stderr
    assert story_in(failed) == story_in(tsvha(*study, "agents=1,2", cwd=tmp_path))
    rows = summary(tmp_path / "out")
    assert rows["chosen"].sum() == 1
    assert rows.iloc[-1][["label", "race"]].tolist() == ["TS", "yardstick"]
    assert rows[rows["chosen"]]["diff_vs_ts"].notna().all()


def test_no_cell_is_chosen_if_all_lock_too_often(tmp_path):
    keys = ("agents=20,40", "tune=true", "max_locked_rate=0.01", "output=out")
    done = tsvha(*PROBLEM, *keys, *QUICK, cwd=tmp_path)
    assert story_in(done).startswith("No policy is chosen: each was shown to exceed the limit")
    assert not summary(tmp_path / "out")["chosen"].any()
    assert "Locks too often" in (tmp_path / "out/report.html").read_text()


def test_a_store_that_holds_the_whole_grid_is_reused_and_changes_nothing(race, tmp_path):
    tsvha(*GRID, *QUICK, "executor.block_runs=77", cwd=tmp_path)
    blocks = stored_blocks(tmp_path)
    tsvha(*RACE, *QUICK, "output=out", cwd=tmp_path)
    assert stored_blocks(tmp_path) == blocks
    assert_same_race(race[0] / "out", tmp_path / "out")
    again = tsvha("rerun", history(tmp_path)[0]["id"], *QUICK, "output=again", cwd=tmp_path)
    assert "Identical" in again.stdout
    assert_same_race(race[0] / "out", tmp_path / "again")
    tsvha("report", *(study["id"] for study in history(tmp_path)), "output=all", cwd=tmp_path)
    assert page_of(tmp_path / "all").count("<small>chosen</small>") == 2


def test_a_killed_race_goes_on_under_ray_and_reaches_mlflow(race, tmp_path, marked):
    process = launch(*RACE, *QUICK, "executor.block_runs=2", cwd=tmp_path, env=marked)
    wait_until(lambda: len(stored_blocks(tmp_path)) > 200)
    os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    assert "killed, with 0 of 4 cells" in tsvha("show", "latest", cwd=tmp_path).stdout
    done = tsvha(*RACE, "output=out", cwd=tmp_path, env=marked)
    assert_same_race(race[0] / "out", tmp_path / "out")
    rows = summary(tmp_path / "out")
    assert 200 < rows["runs_reused"].sum() < rows["runs"].sum()
    study = tracked.studies(tmp_path)[-1]
    assert study.parent.data.tags["race.1"].endswith(story_in(done))
    for run in study.children:
        row = rows.iloc[int(run.data.params["cell"])]
        assert run.data.params["race"] == row["race"]
        for name in ("chosen", "regret_mean", "regret_high"):
            assert run.data.metrics[name] == row[name]
