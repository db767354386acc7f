"""Run blocks as Ray tasks. Import this only once Ray has been started or joined."""

from typing import Any

import ray

from tsvha.execute.census import Census
from tsvha.execute.task import Outcome, Task, failure, simulate_block

_MOST_IN_FLIGHT = 10_000
_MOST_COLLECTED = 16
# Waiting tasks are the demand that an autoscaler sees.
_LEAST_DEMAND = 16


class RayExecutor:
    def __init__(self, census: Census, is_private: bool, most_cpus: int | None) -> None:
        self._census = census
        self._is_private = is_private
        self._most_cpus = most_cpus
        self._remote = ray.remote(num_cpus=1, max_retries=5)(simulate_block)
        self._in_flight: dict[Any, Task] = {}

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

    def submit(self, task: Task) -> None:
        self._in_flight[self._remote.remote(task)] = task

    def collect(self, timeout: float) -> list[tuple[Task, Outcome]]:
        waiting = list(self._in_flight)
        if not ray.wait(waiting, timeout=timeout)[0]:
            return []
        ready, _ = ray.wait(waiting, num_returns=min(len(waiting), _MOST_COLLECTED), timeout=0)
        ended = []
        for reference in ready:
            try:
                outcome = ray.get(reference, timeout=1)
            except ray.exceptions.GetTimeoutError:
                continue  # Its node has just died, and Ray runs the task again.
            except ray.exceptions.RayError as error:
                outcome = failure(error)
            ended.append((self._in_flight.pop(reference), outcome))
        return ended

    def close(self) -> None:
        """A reference that outlives a stalled `ray.shutdown` would abort the process."""
        self._in_flight.clear()
