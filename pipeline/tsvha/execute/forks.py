"""Workers that are forks of the driver, and so are ready at once, with its imports and its cells.

They do not retry. The task of one that dies, or grows too large, is handed back.
"""

import contextlib
import ctypes
import gc
import os
import queue
import signal
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, NoReturn

import psutil

from tsvha import signals
from tsvha.execute.activity import Activity, reported
from tsvha.execute.machine import allowed_memory
from tsvha.execute.task import Outcome, Task, Work, failure
from tsvha.plan.cell import Cell, table_bytes

# One worker ends a small study before a second has loaded Numba, which would only cost it a core.
_ALONE_SECONDS = 1.0
_WEIGH_SECONDS = 0.1
_REPORT_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1


class Forks:
    """Make it in the main thread, while no other is at work: a lock that one holds stays locked."""

    def __init__(self, cells: Sequence[Cell], count: int) -> None:
        self.count = count
        # Submitted, and neither collected nor withdrawn.
        self.in_flight = 0
        # The tables count in each one's resident memory, but all share the driver's pages.
        self._most_bytes = allowed_memory() // (count + 1) + table_bytes(cells)
        self._waiting: queue.SimpleQueue[Work | None] = queue.SimpleQueue()
        self._ended: queue.SimpleQueue[tuple[Work, Outcome | None]] = queue.SimpleQueue()
        self._activities: dict[int, Activity] = {}
        self._all_hands = threading.Event()
        with signals.kept_from_children():
            self._workers = [_fork(cells) for _ in range(count)]
        self._is_fed = False

    def submit(self, task: Work) -> None:
        if not self._is_fed:
            self._is_fed = True
            for place, worker in enumerate(self._workers):
                arguments = (*worker, _ALONE_SECONDS if place else 0)
                threading.Thread(target=self._feed, args=arguments, daemon=True).start()
        self.in_flight += 1
        self._waiting.put(task)

    def collect(self, timeout: float) -> list[tuple[Work, Outcome | None]]:
        """The outcome is None if the task's worker was lost."""
        ended: list[tuple[Work, Outcome | None]] = []
        with contextlib.suppress(queue.Empty):
            while True:
                ended.append(self._ended.get(timeout=0 if ended else timeout))
        self.in_flight -= len(ended)
        return ended

    def activities(self) -> list[Activity]:
        return list(self._activities.copy().values())

    def retire(self) -> list[Work]:
        """Returns the tasks that have not begun. Each worker ends when its task has."""
        withdrawn = []
        with contextlib.suppress(queue.Empty):
            while task := self._waiting.get_nowait():
                withdrawn.append(task)
        self.in_flight -= len(withdrawn)
        for _ in self._workers:
            self._waiting.put(None)
        self._all_hands.set()
        return withdrawn

    def close(self) -> None:
        self.retire()
        for pid, _ in self._workers:
            # Under a parent that ignores SIGCHLD, the system has cleared it away itself.
            with contextlib.suppress(ProcessLookupError, ChildProcessError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)

    def _feed(self, pid: int, connection: Connection, delay: float) -> None:
        self._all_hands.wait(delay)
        with connection:
            while task := self._waiting.get():
                outcome = None
                with contextlib.suppress(Exception):
                    connection.send(_with_recipe(task, lambda cell: None))
                    outcome = self._await(pid, connection)
                self._activities.pop(pid, None)
                self._ended.put((task, outcome))
                if outcome is None:
                    return

    def _await(self, pid: int, connection: Connection) -> Outcome | None:
        while True:
            if connection.poll(_WEIGH_SECONDS):
                if not isinstance(answer := connection.recv(), Activity):
                    return answer
                self._activities[pid] = answer
                if answer.is_compiling:
                    self._all_hands.set()
            if (worker := psutil.Process(pid)).memory_info().rss > self._most_bytes:
                worker.kill()
                return None


def _with_recipe(task: Work, recipe_of: Callable[[int], Any]) -> Work:
    """A task travels without its recipe, since a fork has the cells."""
    return replace(task, recipe=recipe_of(task.cell)) if isinstance(task, Task) else task


def _fork(cells: Sequence[Cell]) -> tuple[int, Connection]:
    ours, theirs = Pipe()
    driver = os.getpid()
    # Python warns of any other thread, however idle.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        pid = os.fork()
    if not pid:
        _serve(theirs, cells, driver)
    theirs.close()
    return pid, ours


def _serve(connection: Connection, cells: Sequence[Cell], driver: int) -> NoReturn:
    try:
        _leave_the_driver(connection.fileno())
        while os.getppid() == driver:
            task = _with_recipe(connection.recv(), lambda cell: cells[cell].recipe)
            with reported(connection.send, _REPORT_SECONDS):
                try:
                    outcome = task.run()
                except Exception as error:
                    outcome = failure(error)
            connection.send(outcome)
    finally:
        os._exit(0)


def _leave_the_driver(kept: int) -> None:
    """Die with it and before it, and hold none of its locks, pipes or terminal."""
    gc.freeze()
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    nowhere = os.open(os.devnull, os.O_RDWR)
    # Not closed, since the driver's objects would then act on files that get their numbers.
    for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {kept, nowhere}:
        os.dup2(nowhere, descriptor)
