"""training-N/ holds what a small `tsvha train` wrote. Never change or remove one."""

from pathlib import Path

import pytest

import tsvha_core as core
from tsvha.plan.snapshot import load_study
from tsvha.store.records import StudyRecord
from tsvha.tuning.evolution import Evolution

FIRST = Path(__file__).with_name("training-1")


def test_its_three_files_hold_the_same_weights():
    combiner = core.Learned(FIRST / "combiner.json")
    assert load_study(FIRST / "config.yaml").cells[0].strategy.build().combiner == combiner
    evolution = Evolution(**StudyRecord(FIRST).training()["evolution"])
    assert tuple(evolution.average) == combiner._trained.weights


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env", "pulls"),
    [
        (core.Bernoulli(6), [1783, 675, 1261, 855, 3858, 3568]),
        (core.Gaussian(6), [1886, 444, 1322, 2401, 3704, 2243]),
    ],
    ids=["beta", "normal"],
)
def test_the_weights_still_play_the_same_runs(env, pulls):
    policy = core.VirtualAgents(core.Learned(FIRST / "combiner.json"))
    runs = core.simulate(env, policy, 600, 20, seed=11, sampler="literal")
    assert runs.pulls.sum(axis=0).tolist() == pulls
