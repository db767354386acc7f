"""What a release stored opens whole in every later one. Never change or remove an archive here."""

import json
import re
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from tests import tracked
from tests.support import file_contents, history, summary, tsvha
from tsvha.plan.snapshot import load_study
from tsvha.store.blocks import Blocks
from tsvha.store.records import RACE_FORMAT
from tsvha.store.store import FORMAT


@pytest.fixture(params=range(1, FORMAT + 1))
def copy(request, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"store-{request.param}.tar.gz")) as archive:
        assert {member.uname for member in archive} == {""}
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def record_folders(copy):
    folders = sorted(copy.glob("tsvha-store/studies/*"))
    assert len(folders) == 2
    return folders


def test_every_study_and_every_run_can_be_read(copy):
    folders = record_folders(copy)
    assert {study["id"] for study in history(copy)} == {folder.name for folder in folders}
    blocks = Blocks(copy / "tsvha-store/blocks")
    for folder in folders:
        cells = json.loads(tsvha("show", folder.name, "--json", cwd=copy).stdout)["cells"]
        assert [c["regret_mean"] for c in cells] == summary(folder / "output")[
            "regret_mean"
        ].tolist()
        runs = pd.read_parquet(folder / "output/runs.parquet")
        for cell in cells:
            stored = blocks.load(cell["key"], cell["runs"]).regret[:, -1]
            assert stored.tolist() == runs[runs["cell"] == cell["cell"]]["regret"].tolist()
        planned = load_study(folder / "config.yaml").cells
        assert [cell.label for cell in planned] == [cell["label"] for cell in cells]
    assert "Deleted 0 blocks" in tsvha("prune", cwd=copy).stdout


def test_mlflow_is_backed_up_for_a_new_version_and_keeps_every_run_and_artifact(copy):
    (copy / "tsvha-store/mlflow-version.txt").write_text("0.older")
    assert tsvha("sync", cwd=copy).stdout.count("up to date") == 2
    with closing(sqlite3.connect(copy / "tsvha-store/mlflow-0.older.db.backup")) as backup:
        assert backup.execute("SELECT count(*) FROM runs").fetchone() == (12,)
    for study, folder in zip(tracked.studies(copy), record_folders(copy), strict=True):
        tracked.assert_matches_summary(study, summary(folder / "output"))
        tracked.assert_holds_files(copy, study, folder / "output")
        assert {run.data.tags["tsvha.repeat"] for run in study.children} == {"false"}


@pytest.mark.slow
def test_its_studies_can_be_compared_and_run_again(copy):
    names = [folder.name for folder in record_folders(copy)]
    tsvha("report", *names, "output=both", cwd=copy)
    assert "TS-VHA-Mean-VA1" in (copy / "both/report.html").read_text()
    for name in names:
        # A later sampler may draw other, equally right, numbers.
        done = tsvha("rerun", name, "executor=inline", cwd=copy, check=False)
        assert re.search(f"(Identical to|Different from) study {name}", done.stdout), done.stderr
    assert tsvha("sync", cwd=copy).stdout.count("up to date") == 4
    assert [study.statuses for study in tracked.studies(copy)] == [{"FINISHED"}] * 4


@pytest.mark.parametrize("version", range(1, RACE_FORMAT + 1))
def test_a_race_on_a_long_log_keeps_its_outcome_and_its_rewards(version, tmp_path):
    with tarfile.open(Path(__file__).with_name(f"race-{version}.tar.gz")) as archive:
        archive.extractall(tmp_path, filter="data")
    (folder,) = tmp_path.glob("tsvha-store/studies/*")
    assert "TS is chosen" in tsvha("show", "latest", cwd=tmp_path).stdout
    log = load_study(folder / "config.yaml").cells[0].problem.table
    assert (log.names, len(log.rewards), log.means.tolist()) == (("a", "b"), 52_000, [1, 2.25])


def test_it_holds_no_real_path(copy):
    for name, content in file_contents(copy).items():
        assert not re.search(rb"/(tmp|home|root|Users|work|var)/", content), name
