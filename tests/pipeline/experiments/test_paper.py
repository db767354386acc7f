"""The paper, and a user's own experiment, through the real command."""

import pandas as pd
import pytest

from tests import tracked
from tests.pipeline.experiments.test_files import MINE, SIZES
from tests.support import QUICK, summary, tsvha
from tsvha.commands.launch import run
from tsvha.report import canvas

PANELS = {
    "gaussian": "1a 1b",
    "variance": "2",
    "bernoulli": "3a 3b",
    "coupon": "4a 4b",
    "edx": "5a 5b",
    "time_sensitive": "6a 6b 6c 6d",
    "best_arm": "7a 7b",
    "dynamic": "8a 8b 8c 8d",
}
TINY = ("scale=0.006", "horizon=150")


def figure_files(*experiments):
    panels = " ".join(PANELS[name] for name in experiments).split()
    return {f"fig{panel}.{kind}" for panel in panels for kind in ("png", "pdf")}


def drawn(output):
    return {file.name for file in output.glob("figures/fig*")}


@pytest.fixture(scope="module")
def paper(tmp_path_factory, data_dir):
    folder = tmp_path_factory.mktemp("paper")
    keys = ("executor=inline", f"data_dir={data_dir}", "output=out")
    tsvha("experiment=paper", *TINY, *keys, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def without_data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("without_data")
    done = tsvha("experiment=paper", *TINY, *QUICK, "data_dir=none", "output=out", cwd=folder)
    return done, folder / "out"


@pytest.mark.slow
def test_the_paper_gives_19_panels_and_12_claims(paper):
    assert drawn(paper / "out") == figure_files(*PANELS)
    assert len(figure_files(*PANELS)) == 2 * 19
    claims = pd.read_csv(paper / "out/claims.csv")
    assert sorted(set(claims["claim"])) == list(range(1, 13))
    assert claims["effect"].notna().all()
    assert set(claims.loc[claims["runs"] < 30, "verdict"]) == {"inconclusive"}
    assert "reproduced" in set(claims.loc[claims["claim"] == 8, "verdict"])
    assert claims.loc[claims["claim"] == 7, "from_step"].tolist() == [150, 50]


@pytest.mark.slow
def test_the_claims_effects_follow_from_the_summary(without_data):
    _, output = without_data
    cells = summary(output).set_index(["problem", "label"])
    claims = pd.read_csv(output / "claims.csv").query("claim not in (5, 6, 7)")
    assert len(claims) == 80
    for row in claims.itertuples():
        column = row.statistic.replace("regret", "regret_mean").replace("mean_sd", "sd")
        left, right = (cells.loc[(row.problem, side), column] for side in (row.policy, row.against))
        expected = left / right if row.effect_kind == "ratio" else left - right
        assert row.effect == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", SIZES)
def test_each_experiment_runs_alone_and_then_simulates_nothing(paper, data_dir, name, monkeypatch):
    # The paper's own study has rendered these figures.
    monkeypatch.setattr(canvas, "render", lambda _, formats: dict.fromkeys(formats, b""))
    places = (f"data_dir={data_dir}", f"store={paper}/tsvha-store", f"output={paper / name}")
    run([f"experiment={name}", *TINY, *QUICK, *places])
    cells = summary(paper / name)
    assert cells["runs_reused"].equals(cells["runs"])
    assert drawn(paper / name) == figure_files(name)


@pytest.mark.slow
def test_without_data_the_paper_runs_the_rest_and_marks_what_it_skipped(without_data):
    done, output = without_data
    assert "coupon" in done.stderr.splitlines()[0]
    assert "Skipped for lack of data: coupon, edx" in done.stdout
    assert drawn(output) == figure_files(*PANELS.keys() - {"coupon", "edx"})
    claims = pd.read_csv(output / "claims.csv")
    assert sorted(set(claims["claim"])) == list(range(1, 13))
    skipped = claims[claims["claim"] == 5]
    assert set(skipped["claim_verdict"]) == {"inconclusive"}
    assert skipped["reason"].str.startswith("Skipped").all()
    assert (output / "report.html").read_text().count("</span> Problem ") == 4


def test_a_users_own_file_runs_from_outside_the_package(tmp_path):
    (tmp_path / "mine.yaml").write_text(MINE)
    done = tsvha("experiment=mine.yaml", *QUICK, "output=out", cwd=tmp_path)
    assert {file.name for file in tmp_path.glob("out/figures/*")} == {"first.png", "first.pdf"}
    (claim,) = pd.read_csv(tmp_path / "out/claims.csv").itertuples()
    assert (claim.experiment, claim.verdict) == ("mine", "reproduced")
    assert "C1 wins." in done.stdout


@pytest.mark.slow
def test_mlflow_holds_each_experiments_cells_figures_and_verdicts(paper):
    client, cells = tracked.client(paper), summary(paper / "out")
    claims = pd.read_csv(paper / "out/claims.csv")
    ids = [client.get_experiment_by_name("paper").experiment_id]
    for name in PANELS:
        runs = client.search_runs(ids, f"tags.`experiment.{name}` = 'true'")
        (parent,) = [run for run in runs if "mlflow.parentRunId" not in run.data.tags]
        found = {int(run.data.params["cell"]) for run in runs if run is not parent}
        assert found == set(cells.loc[cells["experiments"].str.contains(name), "cell"])
        tags = parent.data.tags
        stems = tags[f"figures.{name}"].split(",")
        listed = {f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")}
        stored = client.list_artifacts(parent.info.run_id, "figures")
        assert figure_files(name) <= listed <= {f.path.removeprefix("figures/") for f in stored}
        own = claims[claims["experiment"] == name]
        verdicts = {f"verdict.{name}.{row.claim}": row.claim_verdict for row in own.itertuples()}
        assert verdicts
        assert verdicts.items() <= tags.items()
