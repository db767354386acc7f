"""A cell that fails costs that cell, and nothing else."""

import pandas as pd
import pytest

from tests.support import QUICK, history, per_run, summary, tsvha, write_files

FILES = {
    "combiner/picky.yaml": "file: picky.py",
    "combiner/picky.py": """
        import tsvha_core

        class Picky(tsvha_core.LinearCombiner):
            label = "Picky"

            def weights(self, agents):
                return [1 / agents] * agents

            def _fast_paths(self, agents, posterior):
                # It passes the checks of planning, and fails in a task.
                if agents > 2:
                    raise RuntimeError(f"<b>{agents}</b> is too many")
                return tsvha_core.LinearCombiner._fast_paths(self, agents, posterior)
    """,
    "trial.yaml": """
        title: Trial
        problems:
          some:
            set: env=bernoulli env.arms=3 horizon=50 runs=40
            policies: [policy=ts, "policy=vha combiner=picky agents=2,3"]
          none:
            set: env=bernoulli env.arms=4 horizon=50 runs=40
            policies: [policy=vha combiner=picky agents=4]
        panels:
          mixed: {problem: some}
          lost: {problem: some, policies: [TS-VHA-Picky-VA2]}
          gone: {problem: none}
        claims:
          wins:
            statement: It wins.
            show_steps: [10]
            compare: [{policy: "TS-VHA-*", expect: less, against: TS, problems: some}]
    """,
}


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("failed")
    write_files(folder, FILES)
    study = ("experiment=trial.yaml", "--config-dir", ".", "output=out", *QUICK)
    return folder, tsvha(*study, cwd=folder, check=False)


def test_the_other_cells_finish_and_the_terminal_names_each_failure(failed):
    folder, done = failed
    assert done.returncode == 1, done.stderr
    assert summary(folder / "out")["label"].tolist() == ["TS", "TS-VHA-Picky-VA1"]
    assert len(per_run(folder / "out")) == 80
    assert "Report:" in done.stdout
    error = done.stderr.partition("error: 2 of 4 cells failed.")[2]
    for agents in (3, 4):
        assert f"TS-VHA-Picky-VA{agents - 1}" in error
        assert f"<b>{agents}</b> is too many" in error
    assert "Traceback" not in done.stderr


def test_the_record_keeps_each_reason_and_traceback(failed):
    folder, _ = failed
    (study,) = history(folder)
    assert (study["status"], study["output"]) == ("failed", str(folder / "out"))
    assert [each["cell"] for each in study["failed_cells"]] == [2, 3]
    assert all("is too many" in each["reason"] for each in study["failed_cells"])
    log = (folder / "tsvha-store/studies" / study["id"] / "error.log").read_text()
    assert log.count("Traceback") == 2


def test_the_report_says_which_claims_and_panels_lack_a_cell(failed):
    folder, _ = failed
    page = (folder / "out/report.html").read_text()
    assert "&lt;b&gt;3&lt;/b&gt; is too many" in page
    assert "It lacks TS-VHA-Picky-VA2, which failed." in page
    assert "nothing to draw in lost" in page
    assert "nothing to draw in gone" in page
    assert [file.stem for file in (folder / "out/figures").glob("*.png")] == ["mixed"]
    lacking = pd.read_csv(folder / "out/claims.csv").iloc[-1]
    assert (lacking["verdict"], lacking["reason"]) == ("inconclusive", "TS-VHA-Picky-VA2 failed.")
    assert lacking["claim_verdict"] != "reproduced"
