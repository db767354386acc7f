"""The share of this machine that a container, Slurm or taskset leaves us."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# The driver with Ray and MLflow's tracker, and one worker as it compiles.
_BASE_BYTES, _WORKER_BYTES = 2**30, 2**28


def allowed_cpus(root: Path = Path("/")) -> int:
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    version_1 = _limits(root, "cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    quotas = [*version_1, *_limits(root, "", "cpu.max")]
    return min([cpus, *(math.ceil(quota / period) for quota, period in quotas)])


def allowed_memory(root: Path = Path("/")) -> int:
    limits = [*_limits(root, "memory", "memory.limit_in_bytes"), *_limits(root, "", "memory.max")]
    return min([psutil.virtual_memory().total, *(limit for (limit,) in limits)])


def usable_cpus(wanted: int | None, root: Path = Path("/")) -> int:
    """Unless a number is wanted, no more than there is memory for."""
    fitting = max(1, (allowed_memory(root) - _BASE_BYTES) // _WORKER_BYTES)
    return min(allowed_cpus(root), wanted or fitting)


def _limits(root: Path, controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group that holds us and sets a limit.

    Version 2 names no controller. A container may see only its own group, at the top of the tree.
    """
    group = Path("/")
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                group = Path(path)
    for level in (group, *group.parents):
        folder = root / "sys/fs/cgroup" / controller / level.relative_to("/")
        with suppress(OSError):
            words = " ".join((folder / file).read_text() for file in files).split()
            # No limit is written as "max" or -1.
            if words and all(map(str.isdigit, words)):
                yield list(map(int, words))
