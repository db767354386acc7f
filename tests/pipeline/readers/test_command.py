"""Tables through the real command."""

import pandas as pd
import pytest

from tests.support import QUICK, summary, tsvha

TABLE = ("env=table", "env.path=arms.csv", "policy=ts", "output=out", *QUICK)


@pytest.mark.slow
def test_thompson_sampling_finds_the_best_of_gaussian_arms_far_from_zero(tmp_path):
    (tmp_path / "arms.csv").write_text("name,mean,sd\nlow,50,10\nhigh,60,10\nmid,55,10\n")
    study = (*TABLE, "horizon=1000", "runs=100")
    done = tsvha(*study, cwd=tmp_path)
    assert '3 Gaussian arms: mean from "mean"' in done.stdout + done.stderr
    assert "prior has mean 55 and deviation 10" in done.stdout + done.stderr
    shares = pd.read_csv(tmp_path / "out/arms.csv", index_col="arm").pull_share
    assert shares["high"] > 0.9
    assert summary(tmp_path / "out").error_rate[0] <= 0.02

    # The paper's prior never leaves the first arm that it plays, so the scaling is what works.
    tsvha(*study, "env.prior_mean=0", "env.prior_sd=1", cwd=tmp_path)
    assert summary(tmp_path / "out").error_rate[0] > 0.3


def test_a_fault_gives_the_row_the_column_and_the_way_out(tmp_path):
    (tmp_path / "arms.csv").write_text("name,rate\nA,0.5\nB,12\n")
    done = tsvha(*TABLE, cwd=tmp_path, check=False)
    assert done.returncode != 0
    assert 'arms.csv: row 3, column "rate"' in done.stderr
    assert "env.percent=true" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_rows_are_pooled_on_request(tmp_path):
    (tmp_path / "arms.csv").write_text("user,build,back\n1,old,no\n2,new,yes\n3,old,yes\n4,new,yes")
    keys = ("env.pool=true", "env.name_column=build", "env.reward_column=back")
    tsvha(*TABLE, *keys, cwd=tmp_path)
    assert list(pd.read_csv(tmp_path / "out/arms.csv").arm) == ["new", "old"]
