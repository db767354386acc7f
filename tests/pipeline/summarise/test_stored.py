import shutil

import numpy as np
import pytest

from tests.pipeline.experiments.made_up import made_up_runs, run_made_up
from tests.support import QUICK
from tsvha import runner
from tsvha.config.groups import ConfigFolders
from tsvha.plan.planner import plan_study
from tsvha.store.space import unused_files
from tsvha.store.store import open_store
from tsvha.summarise import reduction, stored

STUDY = ["env=bernoulli", "policy=ts", "horizon=20", "runs=40"]


@pytest.fixture
def summarised(monkeypatch):
    """The number of runs of each summary that is worked out."""
    counts, summarise = [], reduction.summarise_runs

    def counted(runs, *more):
        counts.append(len(runs["regret"]))
        return summarise(runs, *more)

    monkeypatch.setattr(reduction, "summarise_runs", counted)
    # Drawing would take most of these tests' time.
    monkeypatch.setattr("tsvha.report.painters.Order.paint", _blank)
    return counts


def _blank(order):
    order.stem.with_suffix(".png").touch()


def fill(folder, per_step=1):
    return run_made_up(folder, STUDY, lambda cell: made_up_runs(cell, per_step)).cell(0)


def again(folder, *more, afresh=False):
    words = [*STUDY, *more, *QUICK, f"store={folder}/store", f"output={folder}/out"]
    return runner.run_study(*plan_study(words, ConfigFolders(), multirun=True), afresh).cell(0)


def test_a_summary_is_made_once_for_each_number_of_runs(tmp_path, summarised):
    first = fill(tmp_path)
    np.testing.assert_equal(vars(again(tmp_path)), vars(first))
    assert again(tmp_path, "runs=30").statistics["runs"] == 30
    assert summarised == [40, 30]


def test_other_blocks_other_code_or_damage_make_it_again(tmp_path, summarised, monkeypatch):
    fill(tmp_path)
    assert fill(tmp_path, per_step=2).statistics["regret_mean"] == pytest.approx(40)
    monkeypatch.setattr(stored, "_CODE", b"edited")
    again(tmp_path)
    (file,) = tmp_path.glob("store/blocks/*/40.summary")
    file.write_bytes(file.read_bytes()[:-1])
    assert again(tmp_path).statistics["regret_mean"] == pytest.approx(40)
    assert summarised == [40] * 4


def test_a_rerun_never_uses_it(tmp_path, summarised):
    assert fill(tmp_path).digest != again(tmp_path, afresh=True).digest
    assert summarised == [40, 40]


def test_it_is_pruned_with_its_blocks(tmp_path, summarised):
    fill(tmp_path)
    store = open_store(tmp_path / "store")
    assert unused_files(store) == []
    shutil.rmtree(store.studies)
    assert [file.name for file in unused_files(store)] == ["0-40.block", "40.summary"]
