"""Stores to damage, and the commands in this process."""

import contextlib
import importlib
import io
import logging
import os
import tarfile
from typing import NamedTuple
from unittest import mock

from tests.support import ROOT, environment
from tsvha.commands import COMMANDS
from tsvha.errors import RunError, UserError
from tsvha.processes import OFFLINE

TABLE, EXPERIMENT, RACE = (
    "20261221-105822-2db640",
    "20261221-105838-776033",
    "20261224-091924-60d536",
)


class Done(NamedTuple):
    out: str
    err: str
    # Empty if the command succeeded.
    error: str


def unpack_released(folder):
    """One store with three studies. RACE is on a long log, and was not tracked."""
    for name in ("store-1", "race-1"):
        with tarfile.open(ROOT / f"tests/released/{name}.tar.gz") as archive:
            archive.extractall(folder, filter="data")
    return folder / "tsvha-store"


@contextlib.contextmanager
def working_in(folder):
    with contextlib.chdir(folder), mock.patch.dict(os.environ, environment(OFFLINE), clear=True):
        try:
            yield
        finally:
            logging.disable(logging.NOTSET)


def command(name, *arguments):
    """Any error but our own two would be a traceback, and is raised."""
    module, function = COMMANDS.get(name, "launch:run").split(":")
    call = getattr(importlib.import_module(f"tsvha.commands.{module}"), function)
    out, err, error = io.StringIO(), io.StringIO(), ""
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            call([*([] if name in COMMANDS else [name]), *map(str, arguments)])
        except (UserError, RunError) as refusal:
            error = str(refusal)
    return Done(out.getvalue(), err.getvalue(), error)
