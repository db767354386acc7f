"""Run tasks on Ray. Import this only once Ray has been started or joined."""

import pickle
from dataclasses import replace
from typing import Any

import ray
from ray import exceptions

from tsvha.errors import RunError
from tsvha.execute.census import Census
from tsvha.execute.held_blocks import HeldBlocks, summarise
from tsvha.execute.retries import Retries
from tsvha.execute.task import Finished, Outcome, SummaryTask, Task, Work, failure
from tsvha.plan.problem import Problem
from tsvha.processes import collect_garbage_rarely
from tsvha.store.blocks import Incomplete

_MOST_IN_FLIGHT = 10_000
_MOST_COLLECTED = 16
# Waiting tasks are the demand that an autoscaler sees.
_LEAST_DEMAND = 16
# Ray's own limit for an argument that travels with its task. A smaller one is quicker that way.
_MOST_INLINE_BYTES = 100_000
_LOSSES = (exceptions.WorkerCrashedError, exceptions.NodeDiedError, exceptions.ObjectLostError)


def run_task(task: Work, problem: Problem | None = None) -> Outcome:
    collect_garbage_rarely()
    return (task if problem is None else _with_problem(task, problem)).run()


def _with_problem(task: Any, problem: Problem | None) -> Task:
    return replace(task, recipe=replace(task.recipe, problem=problem))


class RayExecutor:
    def __init__(self, census: Census, is_private: bool, most_cpus: int | None) -> None:
        self._census = census
        self._is_private = is_private
        self._most_cpus = most_cpus
        # We retry, not Ray, which would retry a task killed for memory silently and for ever.
        self._remote: Any = ray.remote(num_cpus=1, max_retries=0)(run_task)
        self._summarise = ray.remote(num_cpus=1, max_retries=0)(summarise)
        self._held = HeldBlocks()
        self._retries = Retries()
        self._in_flight: dict[Any, Work] = {}
        # By the id of a problem, which the study keeps alive.
        self._shared: dict[int, Any] = {}
        # Ends as soon as Ray gives us a worker.
        self._scout = [] if is_private else [ray.remote(num_cpus=1)(_nothing).remote()]

    def cpus(self) -> int:
        cpus = self._census.cpus()
        return min(cpus, self._most_cpus or cpus)

    def room(self) -> int:
        cpus = self.cpus()
        if self._is_private:
            window = 2 * cpus + 2
        else:
            window = self._most_cpus or cpus + max(cpus, _LEAST_DEMAND)
        return min(window, _MOST_IN_FLIGHT) - len(self._in_flight)

    def submit(self, task: Work) -> None:
        if isinstance(task, SummaryTask) and not self._is_private:
            reference = self._summarise.remote(task, *self._held.release(task))
        elif isinstance(task, Task) and (shared := self._share(task.recipe.problem)):
            reference = self._remote.remote(_with_problem(task, None), shared)
        else:
            reference = self._remote.remote(task)
        self._in_flight[reference] = task

    def collect(self, timeout: float) -> list[tuple[Work, Outcome]]:
        waiting = list(self._in_flight)
        if not ray.wait(waiting, timeout=timeout)[0]:
            return []
        most = max(_MOST_COLLECTED, len(waiting) // _MOST_COLLECTED)
        ready, _ = ray.wait(waiting, num_returns=min(len(waiting), most), timeout=0)
        ended = [(self._in_flight[reference], self._fetch(reference)) for reference in ready]
        return [(task, outcome) for task, outcome in ended if outcome is not None]

    def obstacle(self) -> str | None:
        if not self.cpus():
            return "waiting for the cluster to have CPUs"
        if self._retries.is_short_of_memory:
            return "waiting for memory: Ray keeps killing workers"
        self._scout = self._scout and ray.wait(self._scout, timeout=0)[1]
        if not self._scout:
            return None
        if self._census.free_cpus < 1:
            return "waiting for a free CPU: all of the cluster's are taken"
        return "waiting for Ray to start a worker"

    def close(self) -> None:
        """A reference that outlives a stalled `ray.shutdown` would abort the process."""
        for references in (self._in_flight, self._shared, self._scout, self._held):
            references.clear()

    def _share(self, problem: Problem) -> Any:
        """A large environment goes to each node once, through the object store."""
        if id(problem) not in self._shared:
            is_large = len(pickle.dumps(problem, pickle.HIGHEST_PROTOCOL)) > _MOST_INLINE_BYTES
            self._shared[id(problem)] = ray.put(problem) if is_large else None
        return self._shared[id(problem)]

    def _fetch(self, reference: Any) -> Outcome | None:
        """None if the task has not ended after all, or is being run again."""
        task = self._in_flight[reference]
        try:
            outcome = ray.get(reference, timeout=1)
            self._retries.succeeded(task)
        except exceptions.GetTimeoutError:
            return None  # Its node has just died.
        except exceptions.RayError as error:
            outcome = self._after(error, task)
        del self._in_flight[reference]
        if outcome is None:
            self.submit(task)
        elif isinstance(task, Task) and isinstance(outcome, Finished) and not self._is_private:
            return self._held.hold(task, outcome, reference, self.cpus())
        return outcome

    def _after(self, error: Exception, task: Work) -> Outcome | None:
        pieces = task.stored.pieces if isinstance(task, SummaryTask) else []
        if not self._is_private and any(piece.content is None for piece in pieces):
            # Its held blocks may have gone with their node. The driver then sends the store's.
            return Incomplete([])
        if isinstance(error, exceptions.OutOfMemoryError):
            return self._retries.killed_for_memory(task, error)
        if isinstance(error, _LOSSES):
            return self._retries.lost(task, error)
        failed = failure(getattr(error, "cause", None) or error)
        raise RunError(f"Ray cannot run our tasks. {failed.reason}", str(error)) from None


def _nothing() -> None:
    pass
