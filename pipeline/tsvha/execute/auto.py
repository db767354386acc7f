"""Begin at once in forks of the driver, and hand over to Ray if the work left is worth it."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress

from tsvha import terminal
from tsvha.config.schema import ExecutorConfig
from tsvha.errors import RunError
from tsvha.execute.activity import Activity
from tsvha.execute.executors import local_cpus, started_executor
from tsvha.execute.forks import Forks
from tsvha.execute.schedule import Schedule
from tsvha.execute.task import Executor, Outcome, Work
from tsvha.plan.cell import Cell

# They are made one after another, before it is known whether they are needed.
_MOST_FORKS = 8
# Until Ray's workers have loaded their code.
_RAY_START_SECONDS = 8.0
# Beside this much work the start is hardly felt, even if Ray brings no more CPUs.
_LONG_SECONDS = 600.0
# For each fork, to keep it busy while this thread starts Ray.
_TASKS_AHEAD = 16
_TURN_SECONDS = 0.02


def is_worth_ray(left: float, done: float, forks: int, cpus: int) -> bool:
    """Work that is done counts for more to come: a race asks for one short round at a time."""
    saving = (left + done) * (1 / forks - 1 / cpus) if left else 0
    return saving > _RAY_START_SECONDS or left / forks > _LONG_SECONDS


def for_training(config: ExecutorConfig) -> ExecutorConfig:
    """A training has no schedule that would tell its forks to hand over."""
    has_more_cpus = config.kind == "auto" and local_cpus(config) > _MOST_FORKS
    return config.model_copy(update={"kind": "ray"}) if has_more_cpus else config


@contextmanager
def auto_executor(
    config: ExecutorConfig, cells: Sequence[Cell], schedule: Schedule
) -> Iterator[Executor | None]:
    """None where a fork is unsafe or refused."""
    with ExitStack() as stack:
        executor = None
        if sys.platform == "linux":
            with suppress(OSError):
                forks = Forks(cells, min(local_cpus(config), _MOST_FORKS))
                executor = _AutoExecutor(
                    config, cells, schedule, stack.enter_context(closing(forks)), stack
                )
        yield executor


class _AutoExecutor:
    def __init__(
        self,
        config: ExecutorConfig,
        cells: Sequence[Cell],
        schedule: Schedule,
        forks: Forks,
        stack: ExitStack,
    ) -> None:
        self._config = config
        self._cells = cells
        self._schedule = schedule
        self._forks = forks
        self._stack = stack
        self._cpus = local_cpus(config)
        self._ray: Executor | None = None
        self._is_ray_due = False
        self._has_ray_failed = False

    def cpus(self) -> int:
        return self._ray.cpus() if self._ray else self._forks.count

    def room(self) -> int:
        if self._ray:
            return self._ray.room()
        window = self._forks.count * (_TASKS_AHEAD if self._is_ray_due else 2) + 2
        return window - self._forks.in_flight

    def submit(self, task: Work) -> None:
        (self._ray or self._forks).submit(task)

    def collect(self, timeout: float) -> list[tuple[Work, Outcome]]:
        if self._is_ray_due:
            self._try_ray()
        ended = []
        if self._ray:
            ended = self._ray.collect(0 if self._forks.in_flight else timeout)
            timeout = 0 if ended or not self._forks.in_flight else min(timeout, _TURN_SECONDS)
        for task, outcome in self._forks.collect(timeout):
            if outcome is None:
                # Ray's workers are replaced, and their memory is watched.
                self._hand_over().submit(task)
            else:
                ended.append((task, outcome))
        if not (self._ray or self._has_ray_failed):
            forecast = self._schedule.forecast(self.activities())
            left, done = forecast.measured_left, forecast.done
            # It starts at the next call, by when the driver has filled the room that this makes.
            self._is_ray_due = is_worth_ray(left, done, self._forks.count, self._cpus)
        return ended

    def obstacle(self) -> str | None:
        return self._ray.obstacle() if self._ray else None

    def activities(self) -> list[Activity]:
        return self._forks.activities() + (self._ray.activities() if self._ray else [])

    def _try_ray(self) -> None:
        self._is_ray_due = False
        try:
            self._hand_over()
        except RunError as error:
            self._has_ray_failed = True
            terminal.warn(f"Ray did not start, so the study goes on without it. {error.__cause__}")

    def _hand_over(self) -> Executor:
        if not self._ray:
            self._ray = self._stack.enter_context(started_executor(self._config, self._cells))
            for task in self._forks.retire():
                self._ray.submit(task)
        return self._ray
