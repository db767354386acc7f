"""Run the real command, ours or the release's, on workers that only wait and replay.

benchmarks.driver starts it as: replay.py PACKAGE RECORDING WORKERS OVERRIDE...
"""

import contextlib
import heapq
import importlib
import itertools
import os
import pickle
import sys
import time
from pathlib import Path

import numpy as np

from tsvha_core import Runs


class ReplayedCluster:
    """Each task goes to the worker that is free first, and takes as long as it really did."""

    def __init__(self, workers: int) -> None:
        self._free_at = [0.0] * workers
        self._running: list[tuple[float, int, object]] = []
        self._order = itertools.count()

    def cpus(self) -> int:
        return len(self._free_at)

    def room(self) -> int:
        return 2 * self.cpus() - len(self._running)

    def obstacle(self) -> None:
        return None

    def submit(self, task) -> None:
        cell = recording["cells"][task.cell]
        if hasattr(task, "span"):
            seconds = len(task.span) * (cell["seconds"] + cell.get("packing_seconds", 0))
        else:
            seconds = cell["summary_seconds"]
            _pay(0, sum(len(piece.content or "") for piece in task.stored.pieces))
        end = max(self._free_at[0], time.monotonic()) + seconds
        heapq.heapreplace(self._free_at, end)
        heapq.heappush(self._running, (end, next(self._order), task))

    def collect(self, timeout: float) -> list:
        if self._running:
            time.sleep(max(0, min(timeout, self._running[0][0] - time.monotonic())))
        ended = []
        while self._running and self._running[0][0] <= time.monotonic() and len(ended) < 16:
            task = heapq.heappop(self._running)[2]
            ended.append((task, _outcome(task, recording["cells"][task.cell])))
        _pay(len(ended), sum(len(getattr(outcome, "packed", b"")) for _, outcome in ended))
        return ended


def _outcome(task, cell):
    if not hasattr(task, "span"):
        return cell["summary"]
    count, held = len(task.span), {}
    if "sample" in cell:
        chosen = np.array(task.span) % len(cell["sample"]["regret"])
        block = Runs(**{k: v if k == "steps" else v[chosen] for k, v in cell["sample"].items()})
    else:
        # Our driver never looks inside a block, so only its size matters.
        block = _NOISE[: int(count * cell["bytes"])]
        held = {"is_held": len(block) >= module("execute.held_blocks")._LEAST_BYTES}
    return module("execute.task").Finished(block, count * cell["seconds"], 0.0, **held)


def _pay(tasks: int, size: int) -> None:
    """Hold up the scheduler for as long as real Ray would."""
    time.sleep(tasks * recording["task_seconds"] + size * recording["byte_seconds"])


def module(name: str):
    return importlib.import_module(f"{package}.{name}")


if __name__ == "__main__":
    package, file, workers, *sys.argv[1:] = sys.argv[1:]
    recording = pickle.loads(Path(file).read_bytes())
    _NOISE = os.urandom(8 * 2**20)
    cluster = contextlib.nullcontext(ReplayedCluster(int(workers)))
    scheduler = module("execute.driver" if package == "tsvha" else "execute.simulation")
    scheduler.started_executor = lambda _: cluster
    if package == "tsvha":
        # A few claims read whole runs, which they then take from real blocks.
        blocks = module("store.blocks").Blocks
        real = blocks(recording["blocks"]).load
        blocks.load = staticmethod(real)
    module("cli").main()
