"""Bring every cell to its number of runs, and record its result."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack

import tsvha_core
from tsvha import signals, terminal
from tsvha.config.schema import ExecutorConfig
from tsvha.errors import RunError
from tsvha.execute import precision
from tsvha.execute.executors import started_executor
from tsvha.execute.progress import Progress
from tsvha.execute.schedule import Job, Schedule
from tsvha.execute.task import Executor, Failed, Outcome, Task
from tsvha.plan.study import Study
from tsvha.store.blocks import Blocks, Incomplete
from tsvha.store.cell_result import write_result
from tsvha.store.records import StudyRecord
from tsvha.summarise.reduction import summarise_runs

_POLL_SECONDS = 0.2
_MOST_REPAIRS = 10


class Simulation:
    def __init__(
        self, study: Study, record: StudyRecord, blocks: Blocks, config: ExecutorConfig
    ) -> None:
        self._record = record
        self._blocks = blocks
        self._config = config
        self._schedule = Schedule(config.block_runs)
        self._jobs = [Job(cell, cell.config.runs) for cell in study.cells]
        self._repairs = [0] * len(self._jobs)
        # Jobs whose runs are all stored.
        self._ready: deque[Job] = deque()

    def run(self, meanwhile: Callable[[], None]) -> None:
        """`meanwhile` is called while the workers load their code, if there is work for them."""
        for job in self._jobs:
            self._plan(job)
        self._announce()
        progress = Progress(self._schedule)
        with ExitStack() as stack:
            executor: Executor | None = None
            while self._ready or self._schedule.runs_left:
                signals.raise_if_stopping()
                if self._schedule.runs_left:
                    if executor is None:
                        # Only now, so that a repeated study never starts Ray.
                        executor = stack.enter_context(started_executor(self._config))
                        self._submit(executor)
                        # Inline, the block's own thread is importing, and the two could deadlock.
                        if self._config.kind == "ray":
                            meanwhile()
                    self._submit(executor)
                    self._keep(executor.collect(0 if self._ready else _POLL_SECONDS), progress)
                    self._submit(executor)
                    progress.show(executor.cpus())
                if self._ready:
                    self._settle(self._ready.popleft())
            progress.close()

    def _announce(self) -> None:
        runs = sum(job.target for job in self._jobs)
        terminal.tell(
            f"Study {self._record.id}: {terminal.counted(len(self._jobs), 'cell')}, "
            f"{terminal.counted(runs, 'run')}, of which {runs - self._schedule.runs_left:,} stored."
        )

    def _plan(self, job: Job) -> None:
        if gaps := self._blocks.gaps(job.cell.key, job.target):
            self._schedule.add(job, gaps)
        else:
            self._ready.append(job)

    def _submit(self, executor: Executor) -> None:
        while executor.room() > 0 and (block := self._schedule.next_block(executor.cpus())):
            cell, span = block[0].cell, block[1]
            executor.submit(Task(cell.index, span, cell.recipe, tsvha_core.source_hash()))

    def _keep(self, ended: list[tuple[Task, Outcome]], progress: Progress) -> None:
        # Failures last, so that the blocks which finished beside them are kept.
        for task, outcome in sorted(ended, key=lambda pair: isinstance(pair[1], Failed)):
            job = self._jobs[task.cell]
            if isinstance(outcome, Failed):
                raise RunError(
                    f"Runs {task.span.start} to {task.span.stop - 1} of {job.cell.label} "
                    f"({job.cell.title}) failed. {outcome.reason}",
                    details=outcome.traceback,
                )
            self._blocks.write(job.cell.key, task.span, outcome.runs)
            self._schedule.finish_block(job, task.span, outcome.cpu_seconds)
            progress.discount(outcome.compile_seconds)
            if not job.runs_left:
                self._ready.append(job)

    def _settle(self, job: Job) -> None:
        """Record the cell's result, unless it turns out to need more work."""
        cell = job.cell
        try:
            runs = self._blocks.load(cell.key, job.target)
        except Incomplete as incomplete:
            self._repair(job, incomplete)
            return
        is_precise = None
        if cell.config.precision:
            unseen = precision.locked_run_regret(
                cell.problem.env, cell.strategy.build(), cell.config.horizon, cell.config.seed
            )
            needed = precision.runs_needed(runs.regret[:, -1], cell.config.precision, unseen)
            is_precise = needed <= job.target
            if not is_precise and job.target < cell.most_runs:
                job.target = precision.next_count(job.target, needed, cell.most_runs)
                self._plan(job)
                return
        extra = {
            "cpu_seconds": job.cpu_seconds,
            "runs_reused": max(0, job.target - job.runs_simulated),
            "precision_met": is_precise,
        }
        write_result(self._record.result_file(cell.index), summarise_runs(runs, extra))

    def _repair(self, job: Job, incomplete: Incomplete) -> None:
        for error in incomplete.damaged:
            terminal.warn(f"{error} Its runs are simulated again.")
        self._repairs[job.cell.index] += 1
        if self._repairs[job.cell.index] > _MOST_REPAIRS:
            raise RunError(
                f"{self._blocks.folder} keeps losing or damaging blocks. Check its disk."
            )
        self._plan(job)
