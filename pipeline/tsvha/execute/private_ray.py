"""A Ray instance of our own: on loopback, with no outside contact, and gone when we are."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from subprocess import Popen
from unittest.mock import patch

from tsvha import signals
from tsvha.errors import RunError
from tsvha.execute.machine import allowed_memory, usable_cpus
from tsvha.execute.ray_home import home_variables, private_home
from tsvha.execute.ray_init import init_quietly, leaving_ray
from tsvha.processes import LOOPBACK, OFFLINE, python_path, temporary_variables

# Ray reads this as it is imported. Before version 2.59, its default is to ask for no token.
_DEMAND_A_TOKEN = {"RAY_AUTH_MODE": "token"}
_OBJECT_STORE_BYTES_PER_CPU = 2**25
# Ray takes no less. If /dev/shm is too small it uses a file, but it refuses to for over 10 GB.
_OBJECT_STORE_LEAST, _OBJECT_STORE_MOST = 75 * 2**20, 2**33


@contextlib.contextmanager
def private_ray(cpus: int | None, table_bytes: int) -> Iterator[None]:
    os.environ.update(OFFLINE | LOOPBACK | _DEMAND_A_TOKEN)
    # Its processes take no SIGTERM, for which Ray's shutdown would give each of them a second.
    at_once = patch.object(Popen, "terminate", Popen.kill)
    with private_home() as home, at_once, leaving_ray():
        _start(home, usable_cpus(cpus), table_bytes)
        yield


def object_store_bytes(cpus: int, memory: int, table_bytes: int = 0) -> int:
    wanted = min(_OBJECT_STORE_BYTES_PER_CPU * (4 + cpus), memory // 8)
    # Ray moves objects to the disk once the store is four fifths full.
    wanted += min(table_bytes * 5 // 4, memory // 4)
    return max(_OBJECT_STORE_LEAST, min(wanted, _OBJECT_STORE_MOST))


@cache
def _token() -> str:
    """Ray reads it only once in a process, and a training starts two instances."""
    return secrets.token_hex(32)


def _start(home: Path, cpus: int, table_bytes: int) -> None:
    variables = {
        **python_path(),
        **home_variables(home),
        # Left to make a token itself, Ray announces it on the terminal.
        "RAY_AUTH_TOKEN": _token(),
    }
    try:
        with temporary_variables(variables), signals.kept_from_children():
            init_quietly(
                home,
                address="local",
                include_dashboard=False,
                num_cpus=cpus,
                num_gpus=0,
                object_store_memory=object_store_bytes(cpus, allowed_memory(), table_bytes),
                _temp_dir=str(home),
            )
    except Exception as error:
        raise RunError(f"Ray did not start: {error}\nexecutor=inline runs without it.") from error
