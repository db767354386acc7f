"""Count a Ray cluster's CPUs as nodes come and go, and notice if its head stops answering."""

import contextlib
import threading
import time
from collections.abc import Iterator

import ray

from tsvha.errors import RunError

_RECOUNT_SECONDS = 1.0
# After 60, Ray ends the driver itself, with no chance to clean up.
_PATIENCE_SECONDS = 40


class Census:
    """Asks from a thread, because a call to a dead head blocks, deaf to Ctrl-C."""

    def __init__(self) -> None:
        self._cpus = _count()
        self.free_cpus = float(self._cpus)
        self._silence = 0.0
        self._read_at = time.monotonic()
        self._stopped = threading.Event()

    def cpus(self) -> int:
        now = time.monotonic()
        # Time for which we were suspended or busy is not the head's fault.
        self._silence += min(now - self._read_at, _RECOUNT_SECONDS)
        self._read_at = now
        if self._silence > _PATIENCE_SECONDS:
            raise RunError(f"Ray's head has not answered for {_PATIENCE_SECONDS} seconds.")
        return self._cpus

    @contextlib.contextmanager
    def running(self) -> Iterator["Census"]:
        thread = threading.Thread(target=self._recount, daemon=True)
        thread.start()
        try:
            yield self
        finally:
            self._stopped.set()
            thread.join(_RECOUNT_SECONDS)

    def _recount(self) -> None:
        while not self._stopped.wait(_RECOUNT_SECONDS):
            with contextlib.suppress(Exception):
                self._cpus, self._silence = _count(), 0.0
                self.free_cpus = ray.available_resources().get("CPU", 0)


def _count() -> int:
    return int(ray.cluster_resources().get("CPU", 0))
