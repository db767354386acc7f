import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import tsvha
from tests import support
from tests.support import QUICK

KEYS = {"env": "bernoulli", "policy": ["ts", "vha"], "agents": [2, 3], "horizon": 50, "runs": 10}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    with pytest.MonkeyPatch.context() as patch:
        for name in os.environ.keys() - support.environment().keys():
            patch.delenv(name)
        patch.chdir(folder)
        yield folder


@pytest.fixture(scope="module")
def study(folder):
    with ThreadPoolExecutor() as thread:
        return thread.submit(tsvha.run, *QUICK, **KEYS, output="it's, ${here}").result()


def test_the_frames_are_the_files(folder, study):
    output = folder / "it's, ${here}"
    written = pd.read_csv(output / "summary.csv")
    pd.testing.assert_frame_equal(study.summary, written, check_exact=True)
    assert study.summary.label.tolist() == ["TS", "TS-VHA-C1-VA1", "TS-VHA-C1-VA2"]
    assert study.runs.equals(pd.read_parquet(output / "runs.parquet"))
    assert study.curves.equals(pd.read_parquet(output / "curves.parquet"))
    assert study.report.read_bytes() == (output / "report.html").read_bytes()


def test_a_study_is_listed_and_loaded(folder, study):
    listed = tsvha.history().set_index("study").loc[study.id]
    assert (listed.status, listed.cells) == ("finished", 3)
    assert listed.started < listed.ended
    assert "policy=ts,vha agents=2,3" in listed.command
    for loaded in (tsvha.load("latest"), tsvha.load(study.id[-6:], folder / "tsvha-store")):
        assert loaded.summary.equals(study.summary)
        assert "minus TS" in repr(loaded)


def test_a_study_without_its_files_still_gives_its_finished_cells(folder, study, tmp_path):
    store = shutil.copytree(folder / "tsvha-store", tmp_path / "store")
    shutil.rmtree(store / "studies" / study.id / "output")
    (store / "studies" / study.id / "cells/2.cell").unlink()
    with pytest.raises(tsvha.UserError, match=r"2\.cell is damaged: it is missing"):
        tsvha.load(study.id, store)
    record = store / "studies" / study.id / "study.json"
    record.write_text(record.read_text().replace('"status": "finished"', '"status": "failed"'))
    loaded = tsvha.load(study.id, store)
    assert loaded.report is None
    assert loaded.runs.equals(study.runs[study.runs.cell < 2])


def test_bad_input_raises_the_commands_message(folder, study):
    with pytest.raises(tsvha.UserError, match=r"horizn: no such key.*Did you mean horizon"):
        tsvha.run(env="bernoulli", horizn=5)
    with pytest.raises(tsvha.UserError, match="no such study"):
        tsvha.load("1999")
    with pytest.raises(tsvha.UserError, match="no store here"):
        tsvha.history("elsewhere")
    assert len(tsvha.history()) == 1
