"""Whether to run a task again after its worker died, to fail its cell, or to end the study."""

import time
from collections import Counter

from tsvha import terminal
from tsvha.errors import RunError
from tsvha.execute.task import Failed, Work, failure

_MOST_RETRIES = 5
_MEMORY_PATIENCE_SECONDS = 30
_WAY_OUT = (
    "Free some memory, run fewer workers with executor.cpus=N, or use nodes with more memory. "
    "Ray's limit is RAY_memory_usage_threshold, and executor=inline runs without it."
)


class Retries:
    """`lost` and `killed_for_memory` return None if the task is to run again."""

    def __init__(self) -> None:
        # By the id of a task in flight.
        self._deaths: Counter[int] = Counter()
        self._successes = 0
        self._successes_at_kill: dict[int, int] = {}
        self._has_warned = False
        # Since a task last ended well: how many kills for memory, and when the first came.
        self._kills = 0
        self._first_kill_at = 0.0

    @property
    def is_short_of_memory(self) -> bool:
        return self._kills > 0

    def succeeded(self, task: Work) -> None:
        self._forget(task)
        self._successes += 1
        self._kills = 0

    def lost(self, task: Work, error: Exception) -> Failed | None:
        self._deaths[id(task)] += 1
        if self._deaths[id(task)] <= _MOST_RETRIES:
            return None
        self._forget(task)
        return failure(error)

    def killed_for_memory(self, task: Work, error: Exception) -> Failed | None:
        if not self._has_warned:
            self._has_warned = True
            terminal.warn("Ray killed a worker for want of memory. Its work is tried again.")
        self._kills += 1
        if self._kills == 1:
            self._first_kill_at = time.monotonic()
        starved_seconds = time.monotonic() - self._first_kill_at
        if self._kills > _MOST_RETRIES and starved_seconds > _MEMORY_PATIENCE_SECONDS:
            raise RunError(
                f"Ray has kept killing workers for want of memory, and nothing has finished for "
                f"{_MEMORY_PATIENCE_SECONDS} seconds. {_WAY_OUT}",
                details=str(error),
            )
        # A kill counts against the task only if others get by meanwhile.
        if self._successes_at_kill.get(id(task), 0) == self._successes:
            return None
        self._successes_at_kill[id(task)] = self._successes
        if failed := self.lost(task, error):
            return failed._replace(reason=f"Ray kept killing it for want of memory. {_WAY_OUT}")
        return None

    def _forget(self, task: Work) -> None:
        self._deaths.pop(id(task), None)
        self._successes_at_kill.pop(id(task), None)
