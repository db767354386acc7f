import json
import shutil

import pytest

from tests.support import QUICK, file_contents, history, stored_blocks, summary, tsvha, write_files
from tsvha.store.cell_result import read_result, write_result

SMALL = ("horizon=50", "runs=20", *QUICK)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    write_files(folder, {"arms.csv": "name,rate\na,0.2\nb,0.5\n"})
    tsvha("-m", "env=bernoulli", "policy=ts,vha", *SMALL, "output=one", cwd=folder)
    tsvha("env=table", "env.path=arms.csv", "policy=ts", "seed=4", *SMALL, cwd=folder)
    return folder


@pytest.fixture
def moved(original, tmp_path):
    shutil.copytree(original / "tsvha-store", tmp_path / "tsvha-store")
    return tmp_path


def test_history_lists_filters_and_pages(moved):
    def names(*arguments):
        return [study["name"] for study in history(moved, *arguments)]

    assert names() == ["table", "bernoulli"]
    assert names("--policy", "vha") == names("--limit", "1", "--page", "2") == ["bernoulli"]
    assert names("--env", "table", "--status", "finished", "--since", "2020-01-01") == ["table"]
    assert names("--status", "failed") == names("--env", "it's") == []
    assert [row["label"] for row in history(moved, "--cells", "--policy", "ts")] == ["TS", "TS"]
    assert len(tsvha("history", cwd=moved).stdout.splitlines()) == 3


def test_show_gives_the_results_and_where_they_came_from(moved, original):
    table, grid = history(moved)
    shown = json.loads(tsvha("show", grid["id"][-6:], "--json", cwd=moved).stdout)
    means = [cell["regret_mean"] for cell in shown["cells"]]
    assert means == summary(original / "one")["regret_mean"].tolist()
    text = tsvha("show", "latest", cwd=moved).stdout
    (data_hash,) = table["provenance"]["data"].values()
    assert table["provenance"]["seeds"] == [4]
    for expected in (data_hash, table["provenance"]["libraries"]["numba"], "TS"):
        assert expected in text


def test_report_gives_back_one_study_and_compares_two(moved, original):
    table, grid = (study["id"] for study in history(moved))
    tsvha("report", grid, "output=again", cwd=moved)
    assert file_contents(moved / "again") == file_contents(original / "one")
    tsvha("report", grid, table, "output=both", cwd=moved)
    page = (moved / "both/report.html").read_text()
    assert grid in page
    assert table in page


@pytest.mark.slow
def test_rerun_simulates_afresh_and_tells_identical_from_different(moved):
    study = history(moved)[0]["id"]
    assert "Identical" in tsvha("rerun", study, "output=out", *QUICK, cwd=moved).stdout
    assert summary(moved / "out")["runs_reused"].tolist() == [0]
    file = moved / f"tsvha-store/studies/{study}/cells/0.cell"
    result = read_result(file)
    write_result(file, type(result)(**vars(result) | {"digest": "of other numbers"}))
    done = tsvha("rerun", study, *QUICK, cwd=moved, check=False)
    assert (done.returncode, "Different" in done.stdout) == (1, True)


def test_prune_removes_only_what_no_kept_study_uses(moved):
    before = stored_blocks(moved)
    tsvha("prune", cwd=moved)
    tsvha("forget", "latest", cwd=moved)
    assert "Would delete 1 block" in tsvha("prune", "--dry-run", cwd=moved).stdout
    assert stored_blocks(moved) == before
    assert "1 study" in tsvha("store", cwd=moved).stdout
    tsvha("prune", cwd=moved)
    kept = {cell["key"] for cell in history(moved, "--cells")}
    assert {block.parent.name for block in stored_blocks(moved)} == kept
    assert len(kept) == 2


def test_a_secret_that_looks_like_a_number_does_not_corrupt_json(moved):
    before = history(moved, "--cells")
    lookalike = {"DB_PASSWORD": str(before[0]["cpu_seconds"])}
    done = tsvha("history", "--json", "--cells", cwd=moved, env=lookalike)
    assert json.loads(done.stdout) == before


def test_prune_removes_the_blocks_of_a_rerun_that_was_killed(moved):
    folder = moved / f"tsvha-store/studies/{history(moved)[0]['id']}"
    info = json.loads((folder / "study.json").read_text()) | {"status": "running"}
    block = f"fresh-blocks/{'a' * 32}/0-1.block"
    write_files(folder, {"study.json": json.dumps(info), block: "runs"})
    assert "Deleted 1 block" in tsvha("prune", cwd=moved).stdout
    assert len(stored_blocks(moved)) == 3
