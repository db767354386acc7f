"""A Ray instance of our own: on loopback, with no outside contact, and gone when we are."""

import contextlib
import os
import secrets
import shutil
import site
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import platformdirs
import psutil

from tsvha import terminal
from tsvha.errors import RunError
from tsvha.execute.ray_init import init_quietly, leaving_ray
from tsvha.processes import LOOPBACK, OFFLINE, python_path, temporary_variables
from tsvha.store.files import is_locked, locked

_PREFIX = "tsvha-"
_LOCK = "private-ray.lock"
# Ray's socket paths take 68 of the 107 bytes allowed, and our folder's name 15.
_LONGEST_TEMP_PATH = 20
_OBJECT_STORE_BYTES_PER_CPU = 2**25
# A second or so each: the autoscaler, the log relay, the dashboard's head, and waiting in turn for
# processes that have nothing to save.
_UNUSED_STEPS = ("start_monitor", "start_log_monitor", "start_api_server", "kill_all_processes")


@contextlib.contextmanager
def private_ray(cpus: int | None) -> Iterator[None]:
    os.environ.update(OFFLINE | LOOPBACK)
    with private_home() as home, _skipping(_UNUSED_STEPS), leaving_ray():
        _start(home, _usable_cpus(cpus))
        yield


@contextlib.contextmanager
def private_home() -> Iterator[Path]:
    """A HOME for Ray's processes, all of which end with the context."""
    parent = Path(tempfile.gettempdir())
    parent = parent if len(os.fsencode(parent)) <= _LONGEST_TEMP_PATH else Path("/tmp")
    _remove_abandoned_homes(parent)
    home = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    try:
        # Without this file, a Ray head asks cloud metadata addresses which cloud it is in.
        (home / "ray_bootstrap_config.yaml").write_text("{}\n")
        with locked(home / _LOCK):
            yield home
    finally:
        _end_processes(home)
        shutil.rmtree(home, ignore_errors=True)


def allowed_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _usable_cpus(wanted: int | None) -> int | None:
    """None leaves it to Ray, which sees a container's limit but not Slurm's or taskset's."""
    present, allowed = os.cpu_count() or 1, allowed_cpus()
    if wanted and wanted > allowed:
        usable = terminal.counted(allowed, "CPU")
        terminal.warn(f"executor.cpus={wanted}: this machine gives us only {usable}.")
    return min(wanted or allowed, allowed) if wanted or allowed < present else None


@contextlib.contextmanager
def _skipping(steps: tuple[str, ...]) -> Iterator[None]:
    """Only for speed. Should a later Ray rename a step, it simply runs."""
    skipped: Any = dict.fromkeys(steps, lambda *_, **__: None)
    with patch.multiple("ray._private.node.Node", create=True, **skipped):
        yield


def _start(home: Path, cpus: int | None) -> None:
    variables = {
        **python_path(),
        # Workers must still find what lives under the user's real home.
        "TSVHA_CACHE_DIR": os.path.abspath(
            os.environ.get("TSVHA_CACHE_DIR") or platformdirs.user_cache_dir("tsvha")
        ),
        "PYTHONUSERBASE": site.getuserbase(),
        "HOME": str(home),
        # Else a process that changes its title overwrites the HOME by which we know it.
        "SPT_NOENV": "1",
        # Left to make a token itself, Ray announces it on the terminal.
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    try:
        with temporary_variables(variables):
            init_quietly(
                home,
                address="local",
                include_dashboard=False,
                num_cpus=cpus,
                num_gpus=0,
                object_store_memory=_OBJECT_STORE_BYTES_PER_CPU
                * (4 + (cpus or os.cpu_count() or 1)),
                _temp_dir=str(home),
            )
    except Exception as error:
        raise RunError(f"Ray did not start: {error}\nexecutor=inline runs without it.") from error


def _end_processes(home: Path) -> None:
    """Ray leaves some running if its start is interrupted. Only ours have this HOME."""
    for _ in range(100):
        alive = [process for process in psutil.process_iter() if _lives_in(process, home)]
        if not alive:
            return
        for process in alive:
            with contextlib.suppress(psutil.Error):
                process.kill()
        time.sleep(0.02)


def _lives_in(process: psutil.Process, home: Path) -> bool:
    try:
        return process.pid != os.getpid() and process.environ().get("HOME") == str(home)
    except (psutil.Error, OSError):
        return False


def _remove_abandoned_homes(parent: Path) -> None:
    """Those of launches that were killed outright."""
    for lock in parent.glob(f"{_PREFIX}*/{_LOCK}"):
        with contextlib.suppress(OSError):
            details = lock.stat()
            is_old = time.time() - details.st_mtime > 60
            if details.st_uid == os.getuid() and is_old and not is_locked(lock):
                shutil.rmtree(lock.parent)
