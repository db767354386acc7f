"""`tsvha train`, with real workers and a real MLflow."""

import json
import os
import shutil
import signal

import pytest

import tsvha as api
import tsvha_core as core
from tests import tracked
from tests.support import (
    ON_RAY,
    QUICK,
    history,
    launch,
    per_run,
    summary,
    tsvha,
    wait_until,
    write_files,
)
from tsvha_core import stats

pytestmark = pytest.mark.slow

PROBLEM = ("env=bernoulli", "env.arms=2", "horizon=60")
TRAIN = ("train", *PROBLEM, "runs=2000", "train.generations=40", "train.runs=500", "output=mine")
BAYES_OPTIMAL = 1.43766
# It has no value for a policy that explores much.
WASTE = """
from tsvha_core import CustomMetric

class Waste(CustomMetric):
    def measure(self, run):
        return float(run.pulls[0]) if run.pulls[0] < 30 else float("nan")
"""


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    return folder, tsvha(*TRAIN, "executor=inline", "name=first", cwd=folder).stdout


def weights(folder):
    return (folder / "mine/combiner.json").read_text()


def test_it_comes_within_two_percent_of_the_optimum_which_its_start_does_not(trained, tmp_path):
    tsvha(*TRAIN, *QUICK, "train.generations=1", "train.runs=1", "runs=30", cwd=tmp_path)

    def regret(folder):
        policy = core.VirtualAgents(core.Learned(folder / "mine/combiner.json"))
        runs = core.simulate(core.Bernoulli(2), policy, 60, 200_000, seed=5)
        return stats.mean(runs.regret[:, -1])

    learned = regret(trained[0])
    assert learned.high > BAYES_OPTIMAL
    assert learned.high < 1.02 * BAYES_OPTIMAL < regret(tmp_path).low


def test_it_ends_with_a_verdict_in_the_terminal_the_report_and_mlflow(trained):
    folder, printed = trained
    rows = summary(folder / "mine")
    assert {"TS-VHA-learned", "TS", "Horizon-Gittins"} < set(rows.label)
    first, second = tracked.studies(folder)
    tracked.assert_holds_files(folder, second, folder / "mine")
    verdict = second.parent.data.tags["verdict.training.1"].partition(": ")[2]
    assert "cannot be told from Horizon-Gittins" in verdict
    assert verdict in " ".join(printed.split())
    page = (folder / "mine/report.html").read_text()
    assert verdict in page
    assert "of its runs locked" in page
    assert (
        len([*folder.glob("mine/figures/learned-*"), *folder.glob("mine/figures/training-*")]) == 4
    )
    curve = tracked.client(folder).get_metric_history(first.parent.info.run_id, "training.regret")
    assert sorted(point.step for point in curve) == list(range(40))
    assert [each["name"] for each in history(folder)] == ["first", "first (training)"]


def test_after_a_kill_it_goes_on_to_the_same_weights_on_other_workers(trained, tmp_path, marked):
    def generations_in_mlflow():
        with_curve = tracked.studies(tmp_path) if any(tmp_path.glob("*/mlflow-version.txt")) else []
        return any("training.regret" in each.parent.data.metrics for each in with_curve)

    # It cannot end by itself, and is held still while MLflow catches up.
    process = launch(*TRAIN, "train.generations=10000", cwd=tmp_path, env=marked)
    file = wait_until(lambda: next(tmp_path.glob("tsvha-store/studies/*/training.json"), None))
    wait_until(lambda: json.loads(file.read_text())["curve"])
    process.send_signal(signal.SIGSTOP)
    wait_until(generations_in_mlflow)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    done = len(json.loads(file.read_text())["curve"])
    assert history(tmp_path)[0]["status"] == "killed"
    command = (*TRAIN, f"train.generations={max(done + 1, 40)}")
    assert f"of which {done} stored" in tsvha(*command, *ON_RAY, cwd=tmp_path, env=marked).stderr
    shutil.copytree(trained[0], unbroken := tmp_path / "unbroken")
    assert "generations, of which 40 stored" in tsvha(*command, *QUICK, cwd=unbroken).stderr
    assert weights(tmp_path) == weights(unbroken)


def test_a_study_reuses_its_runs_leaves_its_weights_and_reruns_without_them(trained, tmp_path):
    shutil.copytree(trained[0], folder := tmp_path / "copy")
    use = (*PROBLEM, "runs=2000", "combiner=learned", "combiner.path=mine/combiner.json", *QUICK)
    done = tsvha(*use, "output=mine", cwd=folder)
    assert "of which 2,000 stored" in done.stderr
    assert "warning" not in done.stderr
    assert weights(folder) == weights(trained[0])
    runs = per_run(folder / "mine")
    (folder / "mine/combiner.json").unlink()
    tsvha("rerun", "latest", "runs=2001", "output=more", *QUICK, cwd=folder)
    assert per_run(folder / "more")[:2000].equals(runs)
    refused = tsvha("rerun", "latest", "combiner.path=other.json", cwd=folder, check=False)
    assert "other.json cannot be read" in refused.stderr


def test_from_python_it_aims_at_any_metric_and_says_that_it_lost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = {"env": core.Bernoulli(2), "horizon": 60, "runs": 4000}
    study = api.train(
        *QUICK, "train.generations=1", "train.runs=5", **keys, rank_by="simple_regret"
    )
    assert "The learned combiner lost" in str(study)
    assert json.loads(study.combiner.content)["trained_for"][0]["metric"] == "simple_regret"
    again = api.run(*QUICK, **keys, combiner=study.combiner)
    assert again.summary.regret_mean[0] == study.summary.regret_mean[0]
    assert again.combiner is None


def test_a_rival_that_fails_is_named_and_does_not_cost_the_weights(tmp_path):
    write_files(tmp_path, {"metric/waste.py": WASTE, "metric/waste.yaml": "file: waste.py"})
    problem = "env=bernoulli env.means=[0.1,0.9] horizon=100 runs=30 rank_by=waste"
    words = f"train --config-dir . {problem} train.generations=1 train.runs=2 output=mine"
    done = tsvha(*words.split(), *QUICK, cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert "Uniform failed in the tuning" in done.stderr
    assert "That leaves out Uniform, whose runs failed." in " ".join(done.stdout.split())
    assert summary(tmp_path / "mine").label.str.startswith("Top-two").any()
    assert json.loads(weights(tmp_path))["trained_for"][0]["metric"] == "waste"
    assert [each["status"] for each in history(tmp_path)] == ["failed", "failed"]
