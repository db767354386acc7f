from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import yaml

from tests.pipeline.experiments.made_up import made_up_runs, plan, summarised
from tsvha.claims.claims_csv import write_claims
from tsvha.claims.judging import judge_claims

VA1, VA2 = "TS-VHA-C1-VA1", "TS-VHA-C1-VA2"


def judged(study, runs_of):
    results = SimpleNamespace(cell=cache(lambda i: summarised(runs_of(study.cells[i]))))
    return {claim.name: claim for claim in judge_claims(study, results, runs_of)}


@pytest.fixture
def judge(tmp_path):
    """One claim of one rule, where each policy has the given regret per step."""

    def run(rule, per_step, size="horizon=100 runs=100", **claim):
        definition = {
            "title": "Made up",
            "policies": ["policy=ts", "policy=vha combiner=c1 agents=2,3"],
            "problems": {"only": {"set": f"env=gaussian {size}"}},
            "claims": {"it": {"statement": "So we say.", "compare": [rule], **claim}},
        }
        (tmp_path / "mine.yaml").write_text(yaml.safe_dump(definition))
        study = plan(f"experiment={tmp_path}/mine.yaml")
        return judged(study, lambda cell: made_up_runs(cell, per_step.get(cell.label, 1)))["it"]

    return run


def as_the_paper_says(cell, sign):
    """With a sign of −1, each policy differs from TS the other way."""
    lead = {VA1: 0.3, VA2: 0.4, "TS-VHA-C1-VA3": 0.41, "TS-VHA-C1-VA4": 0.2, "TS-VHA-C3": 0.6}
    family = cell.strategy.columns()["combiner"]
    ahead = lead.get(cell.label, 0.0)
    if cell.label.startswith("STS"):
        ahead = 0.4 if cell.problem.name == "deterministic" and sign > 0 else 0.1
    if family == "c1" and cell.title.startswith("Gaussian, 2 arms"):
        ahead = -0.2
    return made_up_runs(
        cell,
        1 - sign * ahead,
        spread=0.02 * {"c1": 2.0, "c2": 0.5}.get(family, 1) ** sign,
        error_rate=0.3 - sign * 0.2 * (family == "c2"),
    )


@pytest.mark.parametrize(("sign", "expected"), [(1, "reproduced"), (-1, "contradicted")])
def test_each_of_the_papers_claims_points_the_papers_way(sign, expected):
    study = plan("experiment=paper", "runs=500", "horizon=160", "data_dir=none")
    claims = judged(study, lambda cell: as_the_paper_says(cell, sign))
    assert claims.pop("5").verdict == "inconclusive"
    found = {name: {each.verdict for each in claim.comparisons} for name, claim in claims.items()}
    assert found == {str(number): {expected} for number in range(1, 13) if number != 5}
    counts = [len(claim.comparisons) for claim in claims.values()]
    assert counts == [8, 3, 30, 8, 2, 2, 15, 6, 2, 6, 2]


def test_two_experiments_share_claim_5_and_its_level(data_dir):
    study = plan("experiment=coupon,edx", "runs=40", "horizon=10", f"data_dir={data_dir}")
    (claim,) = judged(
        study, lambda cell: as_the_paper_says(cell, 1 if cell.problem.name == "edx" else -1)
    ).values()
    assert (claim.name, claim.verdict, claim.level) == ("5", "partly", 1 - 0.05 / 12)


@pytest.mark.parametrize(
    ("first", "second", "each", "whole"),
    [
        (0.9, 0.8, ["reproduced", "reproduced"], "reproduced"),
        (0.9, 1.1, ["reproduced", "contradicted"], "partly"),
        (1.0, 1.1, ["inconclusive", "contradicted"], "contradicted"),
        (1.0, 0.999, ["inconclusive", "inconclusive"], "inconclusive"),
    ],
)
def test_verdicts_and_effects_reach_claims_csv(judge, tmp_path, first, second, each, whole):
    rule = {"policy": "TS-VHA-*", "expect": "less", "against": "TS"}
    write_claims(tmp_path / "claims.csv", [judge(rule, {VA1: first, VA2: second})])
    table = pd.read_csv(tmp_path / "claims.csv")
    assert table["policy"].tolist() == [VA1, VA2]
    assert table["verdict"].tolist() == each
    assert set(table["claim_verdict"]) == {whole}
    assert set(table["level"]) == {0.975}
    assert table["policy_value"].tolist() == pytest.approx([100 * first, 100 * second])
    assert table["effect"].tolist() == pytest.approx([100 * first - 100, 100 * second - 100])
    # Two independent samples of 100 runs, each with a deviation of 2.
    widths = table["effect_high"] - table["effect_low"]
    assert widths.tolist() == pytest.approx([2 * 2.28 * np.sqrt(8 / 100)] * 2, rel=0.25)


@pytest.mark.parametrize(("runs", "min_runs", "needed"), [(1, 1, 30), (29, 2, 30), (99, 100, 100)])
def test_too_few_runs_are_inconclusive_however_large_the_effect(judge, runs, min_runs, needed):
    rule = {"policy": VA1, "expect": "less", "against": "TS"}
    few = judge(rule, {VA1: 0.1}, f"horizon=10 runs={runs}", min_runs=min_runs)
    assert few.verdict == "inconclusive"
    assert f"{runs} of the {needed} needed" in few.comparisons[0].reason
    enough = judge(rule, {VA1: 0.1}, f"horizon=10 runs={needed}", min_runs=min_runs)
    assert enough.verdict == "reproduced"


@pytest.mark.parametrize(
    ("start", "effect", "verdict"),
    [(1, 58, "contradicted"), (60, -20.5 + 1, "reproduced"), (61, -20, "reproduced")],
)
def test_a_window_holds_its_first_step_and_the_crossing_is_found(judge, start, effect, verdict):
    def slow_starter(steps):
        return np.select([steps < 60, steps == 60], [1 + 77.5 / 59, 1.5], 0.5)

    rule = {"policy": VA1, "expect": "less", "against": "TS", "from_step": start}
    (found,) = judge(rule, {VA1: slow_starter}).comparisons
    assert (found.from_step, found.crossing_step, found.verdict) == (start, 61, verdict)
    assert found.effect.value == pytest.approx(effect)


def test_a_window_between_checkpoints_says_where_it_really_opens(judge):
    rule = {"policy": VA1, "expect": "less", "against": "TS", "from_step": 5011}
    (found,) = judge(rule, {VA1: 0.5}, "horizon=10000 runs=30").comparisons
    assert 4900 < found.from_step < 5011
    assert found.effect.value == pytest.approx(-0.5 * (10000 - found.from_step + 1))


def test_a_window_beyond_the_horizon_is_inconclusive(judge):
    rule = {"policy": VA1, "expect": "less", "against": "TS", "from_step": 101}
    (found,) = judge(rule, {VA1: 0.5}).comparisons
    assert (found.verdict, found.reason) == ("inconclusive", "The runs end before step 101.")


@pytest.mark.parametrize(
    ("near", "verdict"),
    [(0.52, "reproduced"), (0.48, "reproduced"), (0.55, "inconclusive"), (0.4, "contradicted")],
)
def test_close_means_within_a_share_of_the_gap(judge, near, verdict):
    rule = {"policy": VA1, "expect": "close", "against": VA2, "margin": 0.1, "gap_to": "TS"}
    (found,) = judge(rule, {VA1: near, VA2: 0.5}).comparisons
    assert found.verdict == verdict
    assert found.effect.value == pytest.approx((near - 0.5) / 0.5)
