"""The tables of the results pages, from small studies."""

import re

import pandas as pd
import pytest

import tsvha
from tests.support import QUICK
from tools import learned_tables, results_tables
from tools.results_tables import LEARNED, PAGES, STUDIES, main, markdown, write

PAGE = "Before.\n\n<!-- table: published -->\n\nold\n\n<!-- end -->\n\nAfter.\n"
EXPERIMENT = """
title: A little of each study
policies: [policy=ts, "policy=vha combiner=c1,c3,c3_guarded agents=2,3"]
problems:
  regret:
    set: env=bernoulli env.arms=9 horizon=300 runs=100
    policies: policy=top_two_ts
  errors:
    set: env=bernoulli env.means=[0.51,0.5] horizon=50 runs=100
    policies: policy=top_two_ts policy.beta=0.3
panels:
  only: {problem: regret}
claims:
  1:
    statement: C1 beats TS.
    compare:
    - {policy: TS-VHA-C1-*, expect: less, against: TS, problems: regret}
  errs:
    statement: C3 errs more.
    compare:
    - {policy: TS-VHA-C3, expect: more, against: TS, statistic: error_rate, problems: errors}
  late:
    statement: C1 beats TS late.
    compare:
    - {policy: TS-VHA-C1-VA1, expect: less, against: TS, from_step: 200, problems: regret}
"""
PROBLEM = "Bernoulli, 9 arms, 300 steps"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TSVHA_STORE", raising=False)


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    """The overrides that run it, with a store of its own."""
    folder = tmp_path_factory.mktemp("experiment")
    (folder / "small.yaml").write_text(EXPERIMENT)
    return f"experiment={folder}/small.yaml", f"store={folder}/s", f"output={folder}/o", *QUICK


@pytest.fixture(scope="module")
def study(experiment):
    return tsvha.run(*experiment)


def cells_of(study, arms):
    return study.summary[study.summary.arms == arms].set_index("label")


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])


def number(text):
    return float(re.search(r"-?[\d,]+\.?\d*", text)[0].replace(",", ""))


def near(value):
    """To the three digits, or two decimals, that a table shows."""
    return pytest.approx(value, rel=0.005, abs=0.0051)


def test_the_pages_mark_each_table_once():
    text = "".join(page.read_text() for page in PAGES.glob("*.md"))
    marked = re.findall(r"<!-- table: (\S+) -->\n\n\|[^!]+\|\n\n<!-- end -->", text)
    assert sorted(marked) == sorted(
        [*LEARNED, *(name for _, own in STUDIES.values() for name in own)]
    )


def test_writing_replaces_only_what_is_between_the_markers(tmp_path):
    (tmp_path / "page.md").write_text(PAGE)
    for _ in range(2):
        write("published", markdown([["a", "b"], ["1", "2"]]), tmp_path)
    table = "| a | b |\n|---|---|\n| 1 | 2 |"
    assert (tmp_path / "page.md").read_text() == PAGE.replace("old", table)


@pytest.mark.parametrize(
    "text", ["No markers.", "<!-- table: which-n -->\n\nKeep this.\n" + PAGE], ids=["both", "end"]
)
def test_a_page_that_lacks_a_marker_is_left_alone(tmp_path, text):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(tsvha.UserError, match="which-n"):
        write("which-n", "new", tmp_path)
    assert (tmp_path / "page.md").read_text() == text


@pytest.mark.parametrize("words", [["trafic"], ["traffic", "--write", "scale=0.1"]])
def test_an_unknown_study_or_writing_a_changed_one_is_refused(words, capsys):
    with pytest.raises(SystemExit):
        main(words)
    assert words[-1] in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.slow
def test_the_command_prints_and_writes_the_same_table(tmp_path, monkeypatch, capsys):
    overrides, tables = STUDIES["published"]
    monkeypatch.setitem(STUDIES, "published", (f"{overrides} scale=0.002", tables))
    monkeypatch.setattr(results_tables, "PAGES", tmp_path)
    (tmp_path / "page.md").write_text(PAGE)
    main(["published", "--write", *QUICK])

    table = capsys.readouterr().out.removeprefix("## published").strip()
    assert (tmp_path / "page.md").read_text() == PAGE.replace("old", table)
    imed = tsvha.load().summary.query("label == 'IMED' and horizon == 1000").iloc[0]
    steps, _, _, theirs, ours = table.splitlines()[3].strip("| ").split(" | ")
    mean, half_width = map(number, ours.split("±"))
    assert (steps, theirs, mean) == ("1,000", "31.9", near(imed.regret_mean))
    assert half_width == pytest.approx(imed.regret_mean - imed.regret_low, abs=0.051)


@pytest.mark.slow
def test_the_tables_of_c3_give_the_studys_figures(study):
    cells = cells_of(study, arms=9)
    repair = frame(results_tables.repair_regret(study)).loc[PROBLEM]
    for name in ("C3-guarded", "C3", "C1-VA2"):
        assert number(repair[name]) == near(cells.regret_mean[f"TS-VHA-{name}"])
    locks = frame(results_tables.c3_locks(study)).loc[PROBLEM]
    assert list(map(number, locks)) == [
        near(cells[column][label] * unit)
        for column, unit in [("regret_mean", 1), ("regret_median", 1), ("locked_rate", 100)]
        for label in ("TS-VHA-C3", "TS")
    ]


@pytest.mark.slow
def test_the_tables_of_claims_give_each_side_and_the_verdict(study):
    table = frame(results_tables.claim_figures(study))
    regret = cells_of(study, arms=9).regret_mean
    sides = [*table.measured["1"].split("<br>"), *table.against["1"].split("<br>")]
    assert {name: number(value) for name, value in (side.split(": ") for side in sides)} == {
        "C1-VA1": near(regret["TS-VHA-C1-VA1"]),
        "C1-VA2": near(regret["TS-VHA-C1-VA2"]),
        "TS": near(regret["TS"]),
    }
    assert table.against["errs"] == f"TS: {cells_of(study, arms=2).error_rate['TS']:.1%}"
    assert table.against["late"].startswith("TS from step 200: ")

    claim = pd.read_csv(study.report.with_name("claims.csv")).query("claim == '1'")
    assert results_tables.claim_verdicts(study)[1] == [
        "1. C1 beats TS.",
        claim.claim_verdict.iloc[0],
        f"{list(claim.verdict).count('reproduced')} of 2",
    ]


@pytest.mark.slow
def test_a_claim_that_was_not_measured_gives_no_table(experiment):
    too_short = tsvha.run(*experiment, horizon=20)
    with pytest.raises(tsvha.UserError, match="claim late was not measured"):
        results_tables.claim_verdicts(too_short)


@pytest.mark.slow
def test_the_ranking_has_one_row_for_a_policy_whatever_its_settings(study):
    table = frame(results_tables.ranking(study)).drop("*steps*")
    regret, errors = cells_of(study, arms=9).regret_mean, cells_of(study, arms=2).error_rate
    assert len(table) == len(regret)
    assert list(map(number, table.loc["Top-two-TS †"])) == [
        near(regret.filter(like="Top-two").item()),
        near(100 * errors.filter(like="Top-two").item()),
    ]
    (bold,) = (text for text in table["9 Bernoulli"] if text.startswith("**"))
    assert number(bold) == near(regret.min())


@pytest.mark.slow
def test_which_n_names_the_best_and_those_that_are_no_worse():
    # No reward comes in time under the longer delay, so there every N does as well as any other.
    grid = "env=bernoulli env.arms=10 policy=ts,vha agents=2,3 horizon=100 delay=0,100 runs=400"
    study = tsvha.run(*grid.split(), *QUICK)
    instant, never = (row for _, row in frame(results_tables.which_n(study)).iterrows())
    regrets = study.summary.query("delay == 0").regret_mean
    assert list(map(number, instant[["TS", "N = 2", "N = 3"]])) == list(map(near, regrets))
    advice = instant["use N ="].split(" or ")
    assert advice[0] == str(regrets.argmin() + 1) and "1" not in advice
    assert sorted(never["use N ="].split(" or ")) == ["1", "2", "3"]


@pytest.mark.slow
def test_on_restless_arms_the_myopic_policy_stands_for_an_infinite_n():
    grid = "env=restless env.arms=3 env.persistence=0.5 policy=myopic,ts,vha agents=2 horizon=300"
    study = tsvha.run(*grid.split(), "combiner=c1,predictive", "runs=200", *QUICK)
    header, row = results_tables.restless_n(study)
    assert header[3:] == ["TS", "N = 2", "Myopic", "predictive"]
    assert row[:3] == ["3", "0.5", "∞"]
    labels = ["TS", "TS-VHA-C1-VA1", "Myopic", "TS-VHA-predictive"]
    assert list(map(number, row[3:])) == list(map(near, cells_of(study, 3).regret_mean[labels]))


@pytest.mark.slow
def test_the_gain_on_headline_tests_is_the_difference_in_clicks(data_dir):
    grid = "env=upworthy env.half=1,2 policy=uniform,ts,vha agents=8 horizon=1000 runs=40"
    study = tsvha.run(*grid.split(), *QUICK, data_dir=data_dir)
    ((problem, row),) = frame(results_tables.headline_clicks(study)).iterrows()
    even, ts, c1 = study.summary[study.summary.problem == problem].reward_mean
    assert "half 2" in problem
    assert list(map(number, row)) == [near(even), near(ts), near(c1), 8, near(c1 - ts)]


@pytest.mark.slow
def test_our_columns_beside_the_published_ones_are_total_rewards(monkeypatch):
    monkeypatch.setattr(learned_tables, "PUBLISHED", {(60, 2): (1, 2, 3, 4)})
    keys = ["train.generations=1", "train.runs=5", *QUICK]
    row = frame(learned_tables.beside_published(keys)).loc["60"]
    rewards = tsvha.load().summary.reward_mean
    ours = list(map(number, row[["our TS", "shipped", "trained"]]))
    # The best arm's mean is the noise in a reward, and the policies share it.
    assert ours == pytest.approx(list(rewards), abs=0.5)
    assert ours[1] - ours[0] == pytest.approx(rewards[1] - rewards[0], abs=0.15)
