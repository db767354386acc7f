from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsvha.config.groups import ConfigFolders
from tsvha.execute.schedule import Job, Schedule
from tsvha.plan.planner import plan_study

CELLS = plan_study(["agents=2,3,4"], ConfigFolders(), multirun=True)[0].cells


def play(work, window):
    """Run a schedule on paper. `work` has each cell's runs and seconds for a run."""
    schedule, in_flight, blocks = Schedule(None), deque(), []
    for cell, (runs, _) in zip(CELLS, work, strict=False):
        schedule.add(Job(cell, runs), [range(runs)])
    while schedule.runs_left:
        while len(in_flight) < window and (block := schedule.next_block(window)):
            in_flight.append(block)
        job, span = in_flight.popleft()
        seconds = len(span) * work[job.cell.index][1]
        schedule.finish_block(job, span, seconds)
        blocks.append((job.cell.index, span, seconds))
    assert schedule.seconds_left == pytest.approx(0, abs=1e-6)
    return blocks


@given(
    st.lists(st.tuples(st.integers(1, 500), st.floats(0, 5)), min_size=1, max_size=3),
    st.integers(1, 20),
)
def test_every_run_is_sent_once(work, window):
    sent = sorted((cell, run) for cell, span, _ in play(work, window) for run in span)
    assert sent == [(cell, run) for cell, (runs, _) in enumerate(work) for run in range(runs)]


def test_the_longest_cell_goes_first_and_the_last_blocks_are_short():
    blocks = play([(2000, 0.01), (2000, 0.05), (2000, 0.02)], window=2)
    assert list(dict.fromkeys(cell for cell, _, _ in reversed(blocks))) == [0, 2, 1]
    assert max(seconds for _, _, seconds in blocks) > 1.5
    assert max(seconds for _, _, seconds in blocks[-4:]) < 0.2


def test_a_block_stays_small_in_memory_however_cheap_its_runs():
    largest = max(len(span) for _, span, _ in play([(10**6, 1e-7)], window=2))
    assert largest * CELLS[0].bytes_per_run <= 4 * 2**20


def test_the_first_probes_are_of_different_environments():
    words = ["env=bernoulli,gaussian", "combiner=c1,c2", "agents=40", "horizon=10"]
    cells = plan_study(words, ConfigFolders(), multirun=True)[0].cells
    schedule = Schedule(None)
    for cell in cells:
        schedule.add(Job(cell, 1000), [range(1000)])
    assert len({type(schedule.next_block(2)[0].cell.problem.env) for _ in range(2)}) == 2


def test_one_cell_of_each_kind_is_probed_before_the_others():
    cells = plan_study(["combiner=c1,c2", "agents=2,30,40"], ConfigFolders(), multirun=True)[
        0
    ].cells
    schedule = Schedule(None)
    for cell in cells:
        schedule.add(Job(cell, 1000), [range(1000)])
    probed = [schedule.next_block(2)[0].cell for _ in cells]
    assert {cell.strategy.combiner.name for cell in probed[:2]} == {"c1", "c2"}
    assert len({cell.index for cell in probed}) == 6
