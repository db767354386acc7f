"""Any metric can rank a table, decide a race and judge a claim, whichever way is better."""

import pandas as pd
import pytest

from tests.pipeline.experiments.made_up import made_up_runs
from tests.support import summary

EXPERIMENT = """
title: Ranked
policies: [policy=ts, policy=ucb1, policy=greedy]
problems:
  only: {{set: env=bernoulli, rank_by: {0}}}
panels:
  ranking: {{problem: only, plot: ranking}}
claims:
  1:
    statement: Greedy has more.
    compare: [{{policy: Greedy, expect: more, against: TS, statistic: {0}}}]
"""
# Each is the best by one metric. Reward is the horizon less the regret.
POLICIES = {
    "TS": {"per_step": 0.5, "error_rate": 0.5, "locked": 0},
    "UCB1": {"per_step": 0.6, "error_rate": 0.05, "locked": 0.3},
    "Greedy": {"per_step": 0.1, "error_rate": 0.9, "locked": 0.6},
}


def runs_of(cell):
    return made_up_runs(cell, **POLICIES[cell.label])


@pytest.mark.parametrize(
    ("metric", "best", "words", "verdict"),
    [
        ("regret", "Greedy", "lowest mean regret, 10.0", "contradicted"),
        ("reward", "Greedy", "highest mean reward, 90.0", "reproduced"),
        ("error_rate", "UCB1", "lowest error rate", "reproduced"),
        ("locked_rate", "TS", "lowest locked rate, 0%", "reproduced"),
    ],
)
def test_it_ranks_races_and_judges(page, tmp_path, metric, best, words, verdict):
    (tmp_path / "ranked.yaml").write_text(EXPERIMENT.format(metric))
    arguments = f"experiment={tmp_path}/ranked.yaml"
    assert f"{best} has the {words}" in page(arguments, runs_of)
    assert pd.read_csv(tmp_path / "out/claims.csv")["verdict"].tolist() == [verdict]
    assert f"{best} is chosen" in page(f"{arguments} tune=true runs=4000 seed=1", runs_of)
    assert summary(tmp_path / "out").query("chosen")["label"].tolist() == [best]
