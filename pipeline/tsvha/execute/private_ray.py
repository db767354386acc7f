"""A Ray instance of our own: on loopback, with no outside contact, and gone when we are."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path

from tsvha import terminal
from tsvha.errors import RunError
from tsvha.execute.ray_home import home_variables, private_home
from tsvha.execute.ray_init import init_quietly, leaving_ray
from tsvha.processes import LOOPBACK, OFFLINE, python_path, temporary_variables

_OBJECT_STORE_BYTES_PER_CPU = 2**25


@contextlib.contextmanager
def private_ray(cpus: int | None) -> Iterator[None]:
    os.environ.update(OFFLINE | LOOPBACK)
    with private_home() as home, leaving_ray():
        _start(home, _usable_cpus(cpus))
        yield


def allowed_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _usable_cpus(wanted: int | None) -> int | None:
    """None leaves it to Ray, which sees a container's limit but not Slurm's or taskset's."""
    present, allowed = os.cpu_count() or 1, allowed_cpus()
    if wanted and wanted > allowed:
        usable = terminal.counted(allowed, "CPU")
        terminal.warn(f"executor.cpus={wanted}: this machine gives us only {usable}.")
    return min(wanted or allowed, allowed) if wanted or allowed < present else None


def _start(home: Path, cpus: int | None) -> None:
    variables = {
        **python_path(),
        **home_variables(home),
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
