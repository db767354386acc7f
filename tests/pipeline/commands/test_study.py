"""Whole studies through the real command, with neither Ray nor MLflow."""

import numpy as np
import pandas as pd
import pytest

from tests.support import COMMAND, QUICK, per_run, stored_blocks, summary, tsvha, write_files
from tsvha_core import Bernoulli, Thompson, simulate

GRID = ("-m", "env=bernoulli", "env.arms=5", "policy=ts,vha", "horizon=600", *QUICK)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    # Forks share the seed of Python's hashes. From cold, a key that depends on it would show.
    study = (*GRID, "runs=30", "output=out", "executor.block_runs=7")
    return folder, tsvha(*study, cwd=folder, command=COMMAND)


def test_the_tables_hold_the_simulators_numbers(first):
    out = first[0] / "out"
    runs = simulate(Bernoulli(arms=5), Thompson(), 600, 30)
    ts, vha = (row for _, row in summary(out).iterrows())
    final = runs.regret[:, -1]
    assert per_run(out).query("label == 'TS'")["regret"].tolist() == final.tolist()
    assert ts["regret_mean"] == pytest.approx(final.mean())
    assert ts["regret_se"] == pytest.approx(final.std(ddof=1) / np.sqrt(30))
    assert ts["regret_median"] == np.median(final)
    assert ts["error_rate"] == runs.wrong[:, -1].mean()
    assert vha["diff_vs_ts"] == pytest.approx(vha["regret_mean"] - ts["regret_mean"])
    curve = pd.read_parquet(out / "curves.parquet").query("label == 'TS'")
    np.testing.assert_allclose(curve["regret_mean"], runs.regret.mean(axis=0))
    spans = np.diff(curve["step"], prepend=0)
    np.testing.assert_allclose(np.cumsum(curve["step_regret_mean"] * spans), curve["regret_mean"])


def test_the_terminal_ranks_the_policies_and_says_where_the_results_are(first):
    folder, done = first
    ranked = summary(folder / "out").sort_values("regret_mean")["label"].tolist()
    rows = [line.split() for line in done.stdout.splitlines() if line[:2] in ("1 ", "2 ")]
    assert [row[1] for row in rows] == ranked
    assert "minus TS" in done.stdout
    assert str(folder / "out/report.html") in done.stdout
    assert "\r" not in done.stderr


def test_more_runs_simulate_only_the_new_ones_and_fewer_simulate_none(first):
    folder, _ = first
    tsvha(*GRID, "runs=50", "output=more", cwd=folder)
    assert summary(folder / "more")["runs_reused"].tolist() == [30, 30]
    kept = per_run(folder / "more").query("run < 30").reset_index(drop=True)
    assert kept.equals(per_run(folder / "out"))
    blocks = stored_blocks(folder)
    tsvha(*GRID, "runs=10", "output=more", cwd=folder)
    assert summary(folder / "more")[["runs_reused", "cpu_seconds"]].values.tolist() == [[10, 0]] * 2
    assert stored_blocks(folder) == blocks


@pytest.mark.slow
def test_a_cut_block_and_a_flipped_byte_are_reported_and_simulated_again(tmp_path):
    study = (*GRID, "runs=30", "executor.block_runs=10")
    tsvha(*study, "output=before", cwd=tmp_path)
    cut, flipped, *_ = stored_blocks(tmp_path)
    cut.write_bytes(cut.read_bytes()[:-20])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 0xFF
    flipped.write_bytes(content)
    done = tsvha(*study, "output=after", cwd=tmp_path)
    assert f"{cut} is damaged" in done.stderr
    assert f"{flipped} is damaged" in done.stderr
    assert summary(tmp_path / "after")["runs_reused"].sum() == 40
    assert per_run(tmp_path / "after").equals(per_run(tmp_path / "before"))


@pytest.mark.slow
def test_one_run_and_one_step_give_blanks_and_no_nan(tmp_path):
    grid = ("-m", "env=bernoulli", "env.means=[0,1],[0.3,0.3]", "policy=ts,vha", "horizon=1")
    done = tsvha(*grid, "runs=1", "output=out", *QUICK, cwd=tmp_path)
    table = summary(tmp_path / "out")
    assert table["regret_se"].isna().all()
    assert table["regret_mean"].isin([0, 1]).all()
    assert table["regret_mean"][2:].tolist() == [0, 0]
    for text in (done.stdout, done.stderr, (tmp_path / "out/summary.csv").read_text()):
        assert "nan" not in text.replace(str(tmp_path), "").lower()
        assert "Warning" not in text


@pytest.mark.slow
def test_a_gaussian_table_on_its_own_scale_finds_its_best_arm(tmp_path):
    write_files(
        tmp_path, {"my arms.csv": "Name;Mean;SD\n=1+1;50;10\n$x^$;55;10\n<script>;60,0;10\n"}
    )
    study = ("env=table", "env.path=my arms.csv", "policy=ts", "horizon=1000", "runs=100")
    done = tsvha(*study, "output=out", *QUICK, cwd=tmp_path)
    arms = pd.read_csv(tmp_path / "out/arms.csv")
    assert arms["arm"].tolist() == ["'=1+1", "$x^$", "<script>"]
    assert arms["pull_share"][2] > 0.9
    assert summary(tmp_path / "out")["error_rate"][0] <= 0.02
    assert "Mean" in done.stderr


@pytest.mark.slow
def test_precision_stops_at_one_point_however_the_runs_were_stored(tmp_path):
    study = (*GRID, "combiner=c3", "horizon=100", "runs=50", "precision=0.05", "max_runs=700")
    done = tsvha(*study, "output=a", cwd=tmp_path)
    ts, c3 = (row for _, row in summary(tmp_path / "a").iterrows())
    assert ts["precision_met"]
    assert 200 < ts["runs"] < 700
    assert ts["regret_high"] - ts["regret_mean"] <= 0.05 * ts["regret_mean"]
    assert (c3["precision_met"], c3["runs"]) == (False, 700)
    assert "hit the ceiling" in done.stdout
    tsvha(*GRID, "horizon=100", "runs=650", "store=other", "executor.block_runs=313", cwd=tmp_path)
    tsvha(*study, "store=other", "output=b", cwd=tmp_path)
    assert per_run(tmp_path / "a").equals(per_run(tmp_path / "b"))
