import pytest

from tests.pipeline.experiments.made_up import made_up_runs, plan, run_made_up
from tsvha.report.bounds import find_bounds

SWEEP = "env=bernoulli policy=ts,vha agents=2,3,5 "


def best_at(best_of):
    """Runs in which N = 5 always ties with N = 3, and otherwise one N is clearly the best."""

    def runs_of(cell):
        agents = cell.strategy.agents or 1
        is_best = min(agents, 3) == best_of(cell.columns())
        return made_up_runs(cell, (0.5 if is_best else 1) + 1e-4 * agents)

    return runs_of


@pytest.mark.parametrize(
    ("swept", "column", "best", "labels"),
    [
        ("batch=50,1,10", "batch", {1: 2, 10: 1, 50: 3}, ["1", "10", "50"]),
        ("delay=0,5,20", "delay", {0: 2, 5: 1, 20: 3}, ["0", "5", "20"]),
        ("env.phases=1,2,4", "phases", {1: 2, 2: 1, 4: 3}, ["1", "2", "4"]),
        ("half_life=null,9,30", "half_life", {9: 2, 30: 1, None: 3}, ["9", "30", "none"]),
        (
            "env.prior_mean=0.5 env.prior_sd=0.1,0.2,0.3",
            "prior_sd",
            {0.1: 2, 0.2: 1, 0.3: 3},
            ["0.5 ± 0.1", "0.5 ± 0.2", "0.5 ± 0.3"],
        ),
    ],
)
def test_the_best_n_is_plotted_against_what_was_swept(page, figures, swept, column, best, labels):
    text = page(SWEEP + swept, best_at(lambda columns: best[columns[column]]))
    (axes,) = [f.axes[0] for f in figures if f.axes[0].get_ylabel().startswith("Best N")]
    assert [label.get_text() for label in axes.get_xticklabels()] == labels
    assert list(axes.lines[0].get_ydata()) == [2, 1, 3]
    assert axes.lines[1].get_xydata().tolist() == [[2, 5]]
    assert f"{labels[0]} C1 2 none 50.0" in text
    assert f"{labels[2]} C1 3 5 50.0" in text


def test_problems_that_differ_in_more_are_not_joined(page):
    assert "which traffic" not in page(SWEEP + "batch=10 env.arms=3,4", best_at(lambda _: 2))


def test_phases_are_marked_where_they_end(page, figures):
    page("env=bernoulli policy=ts env.phases=3", best_at(lambda _: 1))
    for figure in figures:
        marks = [line.get_xdata() for line in figure.axes[0].lines if len(line.get_xdata()) == 2]
        assert marks == [[34, 34], [67, 67]]


def test_the_figures_are_laid_out_well(tmp_path, faults):
    keys = "combiner=c1,c2 horizon=100 runs=40 env.phases=1,2"
    run_made_up(tmp_path, (SWEEP + keys).split(), best_at(lambda columns: columns["phases"]))
    assert len(faults) == 7 and not any(faults)


@pytest.mark.parametrize(
    ("keys", "covered", "has_lower_bound"),
    [
        ("", ["TS"], True),
        ("half_life=null,50", ["TS"], True),
        ("batch=2", [], True),
        ("delay=1", [], True),
        ("env.prior_mean=0.5 env.prior_sd=0.1", [], True),
        ("env.phases=2", [], False),
    ],
)
def test_bounds_are_drawn_only_where_they_hold(keys, covered, has_lower_bound):
    bounds = find_bounds(plan("env=bernoulli", "policy=ts", *keys.split()).cells)
    assert list(bounds.theorem1) == covered
    assert (bounds.lai_robbins is not None) == bounds.trivial.any() == has_lower_bound
