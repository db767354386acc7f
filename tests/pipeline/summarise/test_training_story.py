"""The verdict on a trained combiner, from made-up runs."""

from tests.pipeline.experiments.made_up import made_up_runs, run_made_up
from tsvha.report import canvas
from tsvha.summarise.ranking import describe_results

GRID = "env=bernoulli env.arms=2,3,4 policy=ts,vha combiner=learned horizon=50 runs=100"


def test_every_problem_gets_its_verdict_though_the_tables_are_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(canvas, "render", lambda _, formats: dict.fromkeys(formats, b""))

    def runs_of(cell):
        learned = {2: 0.1, 3: 0.2, 4: 0.3}[cell.problem.env.arms]
        return made_up_runs(cell, 0.2 if cell.label == "TS" else learned)

    results = run_made_up(tmp_path, GRID.split(), runs_of)
    assert "The learned combiner" not in describe_results(results)
    results.record.info["judges_training"] = True
    text = " ".join(describe_results(results, most_rows=2).split())
    assert text.count("minus TS") == text.count("The learned combiner won") == 1
    assert "3 arms, 50 steps: The learned combiner did not win: it cannot be told from TS." in text
    assert "4 arms, 50 steps: The learned combiner lost: it is clearly worse than TS." in text
