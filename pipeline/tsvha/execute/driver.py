"""Bring every cell to its number of runs, and record its result.

This thread only decides. Workers simulate, pack and summarise, and other threads use the disk.
"""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from tsvha import signals, terminal
from tsvha.config.schema import ExecutorConfig
from tsvha.errors import RunError
from tsvha.execute.auto import auto_executor
from tsvha.execute.chores import Chores
from tsvha.execute.executors import local_cpus, started_executor, warn_of_missing_cpus
from tsvha.execute.failures import Failures, name_of, recorded
from tsvha.execute.progress import Progress
from tsvha.execute.referee import Referee
from tsvha.execute.schedule import Job, Schedule
from tsvha.execute.summaries import Summaries
from tsvha.execute.task import Executor, Failed, Finished, Outcome, SummaryTask, Task
from tsvha.execute.trainer import Trainer
from tsvha.plan.races import heats
from tsvha.plan.recipe import Recipe
from tsvha.plan.study import Study
from tsvha.remote.sharing import Sharing
from tsvha.store.blocks import Blocks, Incomplete
from tsvha.store.cell_result import CellResult
from tsvha.store.records import StudyRecord
from tsvha.tuning import precision
from tsvha.wording import counted
from tsvha_core.metrics import REGRET

_POLL_SECONDS = 0.2
_POLL_SECONDS_WITH_CHORES = 0.02
_MOST_REPAIRS = 10
_MOST_WARNINGS = 10


def simulate_study(
    study: Study,
    record: StudyRecord,
    blocks: Blocks,
    config: ExecutorConfig,
    meanwhile: Callable[[], None],
    sharing: Sharing | None = None,
    trainer: Trainer | None = None,
) -> Failures:
    """`meanwhile` is called while the workers load their code, if there is work for them.

    A `trainer` has the workers first.
    """
    with closing(Chores(local_cpus(config))) as chores:
        driver = _Driver(study, record, blocks, config, chores, sharing)
        try:
            driver.run(meanwhile, trainer)
        finally:
            # Saved with the study's end, however that comes.
            record.info.setdefault("provenance", {})["cpus"] = sorted(driver.cpu_types)
            if driver.failures:
                record.info["failed_cells"] = recorded(driver.failures)
    return driver.failures


class _Driver:
    def __init__(
        self,
        study: Study,
        record: StudyRecord,
        blocks: Blocks,
        config: ExecutorConfig,
        chores: Chores,
        sharing: Sharing | None,
    ) -> None:
        self._record = record
        self._blocks = blocks
        self._config = config
        self._chores = chores
        self._sharing = sharing
        self._schedule = Schedule(config.block_runs)
        self._progress = Progress(self._schedule, study.tuning is not None)
        self._summaries = Summaries(blocks, chores, self._conclude)
        self._jobs = [Job(cell, cell.config.runs) for cell in study.cells]
        self._referees: dict[int, Referee] = {}
        for heat in heats(study):
            referee = Referee(heat, self._jobs, record)
            self._referees |= {cell.index: referee for cell in heat.cells}
        self._in_flight = 0
        self.failures: Failures = {}
        self.cpu_types: set[str] = set()

    def run(self, meanwhile: Callable[[], None], trainer: Trainer | None) -> None:
        has_workers = self._config.kind != "inline"
        with ExitStack() as stack:
            forked, cells = None, [job.cell for job in self._jobs]
            if self._config.kind == "auto":
                # Before any chore has begun.
                forked = stack.enter_context(auto_executor(self._config, cells, self._schedule))

            def start() -> Executor:
                warn_of_missing_cpus(self._config)
                return forked or stack.enter_context(started_executor(self._config, cells))

            executor: Executor | None = None
            if trainer:
                trainer.run(executor := start())
                self._progress.restart()
            self._plan_first_jobs()
            while self._schedule.runs_left or self._summaries or self._chores.pending:
                signals.raise_if_stopping()
                if executor is None and self._schedule.runs_left:
                    # Only now, so that a repeated study never starts Ray.
                    executor = start()
                    self._submit(executor)
                    # Inline, the block's own thread is importing, and the two could deadlock.
                    if has_workers:
                        meanwhile()
                is_sent = has_workers and executor is not None
                self._summaries.start(is_sent, bool(self._config.address))
                self._take_turn(executor)
            self._progress.close()

    def _plan_first_jobs(self) -> None:
        referees = dict.fromkeys(self._referees.values())
        first_jobs = [job for referee in referees for job in referee.start()] or self._jobs
        self._announce(missing=sum(map(self._plan, first_jobs)))
        if self._sharing:
            terminal.status("Taking runs from the remote…")

    def _take_turn(self, executor: Executor | None) -> None:
        # While the disk is behind, results stay with the executor, which then has no room.
        is_collecting = not self._chores.is_disk_behind
        if executor:
            self._submit(executor)
            if is_collecting := is_collecting and self._in_flight > 0:
                self._collect(executor)
                self._submit(executor)
            self._progress.show(executor, 0 if self._chores.is_disk_behind else self._in_flight)
        self._chores.attend(0 if executor and is_collecting else _POLL_SECONDS)

    def _announce(self, missing: int) -> None:
        runs = sum(job.target for job in self._jobs)
        asked = counted(runs, "run") + " in the first round" * bool(self._referees)
        terminal.tell(
            f"Study {self._record.id}: {counted(len(self._jobs), 'cell')}, "
            f"{asked}, of which {runs - missing:,} stored."
        )

    def _plan(self, job: Job) -> int:
        """Returns how many of its runs the store lacks."""
        gaps_now = partial(self._blocks.gaps, job.cell.key, job.target)
        if (gaps := gaps_now()) and self._sharing:
            take = partial(self._sharing.take, job.cell.key, job.target)
            self._chores.fetch(take, lambda _: self._queue(job, gaps_now()))
        else:
            self._queue(job, gaps)
        return sum(map(len, gaps))

    def _queue(self, job: Job, gaps: list[range]) -> None:
        if gaps:
            self._schedule.add(job, gaps)
        else:
            self._summaries.add(job)

    def _submit(self, executor: Executor) -> None:
        while executor.room() > 0:
            if self._summaries.unsent:
                executor.submit(self._summaries.unsent.popleft())
            elif block := self._schedule.next_block(executor.cpus()):
                executor.submit(Task.of(block[0].cell, block[1]))
            else:
                return
            self._in_flight += 1

    def _collect(self, executor: Executor) -> None:
        timeout = _POLL_SECONDS_WITH_CHORES if self._chores.pending else _POLL_SECONDS
        for task, outcome in executor.collect(timeout):
            self._in_flight -= 1
            self._progress.note_result()
            if isinstance(task, SummaryTask):
                self._summaries.keep(task, outcome)
            elif isinstance(outcome, Finished):
                self._keep(self._jobs[task.cell], task.span, outcome)
            else:
                self._conclude(self._jobs[task.cell], outcome)

    def _keep(self, job: Job, span: range, block: Finished) -> None:
        if job.cell not in self.failures:
            self._schedule.finish_block(job, span, block.cpu_seconds)
        if block.is_held:
            job.held.add(span)
        job.unwritten += 1
        write = partial(self._write_block, job.cell.recipe, span, block)
        size = len(block.packed) + len(block.plain or b"")
        self._chores.write(write, size, partial(self._written, job))

    def _write_block(self, recipe: Recipe, span: range, block: Finished) -> None:
        self._write(recipe.key, span, block.packed)
        gaps = self._blocks.gaps(recipe.runs_key, span.stop) if block.plain else []
        if block.plain and gaps and gaps[-1].stop > span.start:
            self._write(recipe.runs_key, span, block.plain)

    def _write(self, key: str, span: range, packed: bytes) -> None:
        self._blocks.write(key, span, packed)
        if self._sharing:
            self._sharing.send(key, span)

    def _written(self, job: Job) -> None:
        job.unwritten -= 1
        if not (job.runs_left or job.unwritten or job.cell in self.failures):
            self._summaries.add(job)

    def _conclude(self, job: Job, outcome: Outcome) -> None:
        if isinstance(outcome, CellResult):
            self._settle(job, outcome)
        elif isinstance(outcome, Incomplete):
            self._repair(job, outcome)
        elif isinstance(outcome, Failed) and job.cell not in self.failures:
            self._fail(job, outcome)

    def _settle(self, job: Job, summary: CellResult) -> None:
        """Record the cell's result, unless it turns out to need more runs."""
        cell, is_precise = job.cell, None
        if self._is_racing(job, summary):
            return
        if cell.config.precision:
            unseen = cell.locked_run_regret()
            needed = precision.runs_needed(summary.of(REGRET), cell.config.precision, unseen)
            is_precise = needed <= job.target
            if not is_precise and job.target < cell.most_runs:
                job.target = precision.next_count(job.target, needed, cell.most_runs)
                self._plan(job)
                return
        self.cpu_types.update(summary.cpus)
        extra = {
            "cpu_seconds": job.cpu_seconds,
            "runs_reused": max(0, job.target - job.runs_simulated),
            "precision_met": is_precise,
        }
        if referee := self._referees.get(cell.index):
            extra |= referee.columns(job, summary)
        result = replace(summary, statistics=summary.statistics | extra)
        write = partial(self._record.write_result, cell.index, result)
        self._chores.write(write, result.nbytes, lambda: None)

    def _is_racing(self, job: Job, summary: CellResult | None) -> bool:
        """Hands the summary to the cell's race, if that is still on."""
        referee = self._referees.get(job.cell.index)
        if referee is None or referee.is_over:
            return False
        for each in referee.note(job, summary):
            self._plan(each)
        return True

    def _repair(self, job: Job, incomplete: Incomplete) -> None:
        incomplete.remove_damaged()
        for error in incomplete.damaged:
            terminal.warn(f"{error} Its runs are simulated again.")
        job.repairs += 1
        if job.repairs > _MOST_REPAIRS:
            raise RunError(
                f"{self._blocks.folder} keeps losing or damaging blocks. Check its disk."
            )
        self._plan(job)

    def _fail(self, job: Job, failed: Failed) -> None:
        self._schedule.drop(job)
        self.failures[job.cell] = failed
        if len(self.failures) <= _MOST_WARNINGS:
            terminal.warn(f"{name_of(job.cell)} failed. Any other cells go on. {failed.reason}")
        self._is_racing(job, None)
