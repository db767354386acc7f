import os
import time
from contextlib import closing
from functools import partial

import pytest

from tests.pipeline.experiments.made_up import made_up_runs, plan, summarised
from tests.support import file_contents, wait_until
from tsvha.report import canvas, curves
from tsvha.report.painters import Order, Painters
from tsvha.report.style import look_of


def error_curve():
    (cell,) = plan("policy=ts", "horizon=20", "runs=40").cells
    series = [curves.Series("ε", look_of(cell.columns()), summarised(made_up_runs(cell, 1)))]
    return partial(curves.curve_figure, "Title", series, [curves.QUANTITIES["error_rate"]])


@pytest.mark.slow
def test_a_painter_draws_the_same_files_and_its_death_loses_no_figure(tmp_path):
    here, there = tmp_path / "here", tmp_path / "there"
    here.mkdir()
    there.mkdir()
    with closing(Painters(1)) as painters, canvas.drawing():
        Order(error_curve(), here / "figure").paint()
        painters.add(Order(error_curve(), there / "figure"))
        # This process draws only in `add` and `finish`.
        wait_until(lambda: file_contents(there) == file_contents(here), seconds=60)
        painters.add(Order(KillsItsPainter(), there / "last"))
        time.sleep(0.5)
        painters.finish()
    assert (there / "last.png").read_bytes() == (here / "figure.png").read_bytes()


class KillsItsPainter:
    def __reduce__(self):
        return os._exit, (1,)

    def __call__(self):
        return error_curve()()
