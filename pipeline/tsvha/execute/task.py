"""What a worker is given. A task is pure: it carries all that it needs, and returns its result."""

import time
import traceback
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

import tsvha_core
from tsvha.errors import UserError, describe
from tsvha.execute.activity import Activity, preparing, simulating
from tsvha.plan.cell import Cell
from tsvha.plan.recipe import Recipe
from tsvha.plan.rivals import with_weights
from tsvha.provenance import cpu_type
from tsvha.store.blocks import Incomplete, StoredRuns, pack_block
from tsvha.store.cell_result import CellResult
from tsvha.summarise.stored import new_summary
from tsvha_core.metrics import Metric


class Finished(NamedTuple):
    # The block's file, ready to write.
    packed: bytes
    cpu_seconds: float
    compile_seconds: float
    # The executor keeps it at hand, so the cell's next summary need not carry it.
    is_held: bool = False
    # Of a block with metrics of steps, the runs alone, for studies that ask for none of those.
    plain: bytes | None = None


class Failed(NamedTuple):
    """Plain text, since a plug-in's own exception may not survive the trip to the driver."""

    reason: str
    traceback: str = ""


class Scores(NamedTuple):
    # A row for each candidate of a trial, with its metric in each run.
    values: np.ndarray


Outcome = Finished | Scores | CellResult | Failed | Incomplete


@dataclass(frozen=True)
class Task:
    """Simulate one block."""

    cell: int
    key: str
    span: range
    recipe: Recipe
    source_hash: str

    @classmethod
    def of(cls, cell: Cell, span: range) -> "Task":
        return cls(cell.index, cell.key, span, cell.recipe, tsvha_core.source_hash())

    def run(self) -> Outcome:
        """Raises only what would befall every cell."""
        if tsvha_core.source_hash() != self.source_hash:
            raise RuntimeError("the worker's tsvha_core is not the driver's. Was it just edited?")
        try:
            return self._play()
        except (Exception, SystemExit) as error:
            return failure(error)

    def _play(self) -> Outcome:
        before = time.monotonic()
        with preparing(self.cell):
            self.recipe.play(range(0))
        compile_seconds = time.monotonic() - before
        started = time.thread_time()
        with simulating(self.cell, self.recipe.setup.horizon):
            arrays, measured = self.recipe.play(self.span)
        cpu_seconds = time.thread_time() - started
        pack = partial(pack_block, span=self.span, cpu=cpu_type())
        packed = pack(self.key, arrays=arrays | measured)
        plain = pack(self.recipe.runs_key, arrays=arrays) if measured else None
        return Finished(packed, cpu_seconds, compile_seconds, plain=plain)


@dataclass(frozen=True)
class Trial(Task):
    """Play a block's runs with each of some learned combiners, and keep only one metric."""

    # The content of each one's combiner.json, by its place in the generation.
    candidates: dict[int, str]
    metric: Metric

    def _play(self) -> Outcome:
        values = []
        for content in self.candidates.values():
            arrays, measured = with_weights(self.recipe, content).play(self.span)
            own = self.metric.measure(arrays | measured)
            values.append(own[:, -1].astype(float) if self.metric.has_curve else own)
        return Scores(np.array(values, float))


@dataclass(frozen=True)
class SummaryTask:
    """Summarise one cell."""

    cell: int
    stored: StoredRuns
    first_fresh: int = 0
    metrics: tuple[Metric, ...] = ()

    def run(self) -> Outcome:
        try:
            return new_summary(self.stored, self.first_fresh, self.metrics)
        except Incomplete as incomplete:
            return incomplete
        except (MemoryError, UserError) as error:
            return failure(error)


Work = Task | SummaryTask


class Executor(Protocol):
    def cpus(self) -> int:
        """How many tasks can run at once, now."""

    def room(self) -> int:
        """How many more tasks may be submitted, now."""

    def submit(self, task: Work) -> None: ...

    def collect(self, timeout: float) -> list[tuple[Work, Outcome]]:
        """Some tasks that have ended, waiting up to `timeout` seconds for the first.

        Raises RunError at a fault that is no one cell's.
        """

    def obstacle(self) -> str | None:
        """What keeps the tasks from running, if anything is known to."""

    def activities(self) -> list[Activity]:
        """What the blocks under way are doing, as far as is known."""


def failure(error: BaseException) -> Failed:
    reason = "\n".join(describe(error).strip().splitlines()[:8])
    return Failed(reason, "".join(traceback.format_exception(error)))
