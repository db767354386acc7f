"""A block's task. It is pure: it carries all that it needs, and returns its runs."""

import time
import traceback
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import tsvha_core
from tsvha.plan.recipe import Recipe


@dataclass(frozen=True)
class Task:
    cell: int
    span: range
    recipe: Recipe
    source_hash: str


class Finished(NamedTuple):
    runs: tsvha_core.Runs
    cpu_seconds: float
    compile_seconds: float


class Failed(NamedTuple):
    """Plain text, since a plug-in's own exception may not survive the trip to the driver."""

    reason: str
    traceback: str


Outcome = Finished | Failed


class Executor(Protocol):
    def cpus(self) -> int:
        """How many tasks can run at once, now."""

    def room(self) -> int:
        """How many more tasks may be submitted, now."""

    def submit(self, task: Task) -> None: ...

    def collect(self, timeout: float) -> list[tuple[Task, Outcome]]:
        """The tasks that have ended, waiting up to `timeout` seconds for the first."""


def simulate_block(task: Task) -> Outcome:
    try:
        if tsvha_core.source_hash() != task.source_hash:
            raise RuntimeError("the worker's tsvha_core is not the driver's. Was it just edited?")
        before = time.monotonic()
        task.recipe.warm_up()
        compile_seconds = time.monotonic() - before
        started = time.thread_time()
        runs = task.recipe.simulate(task.span)
        return Finished(runs, time.thread_time() - started, compile_seconds)
    except (Exception, SystemExit) as error:
        return failure(error)


def failure(error: BaseException) -> Failed:
    reason = f"{type(error).__name__}: " + "\n".join(str(error).strip().splitlines()[:8])
    return Failed(reason, "".join(traceback.format_exception(error)))
