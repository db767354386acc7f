"""Import what the command needs, then fork a child for each client."""

import gc
import importlib
import json
import os
import runpy
import select
import signal
import socket
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

from tsvha.processes import collect_garbage_rarely


def load_command():
    """Not Ray, whose settings are fixed on import, and depend on the study."""
    for name in ("tsvha.commands.launch", "tsvha.runner", "tsvha.report.study_report", "pandas"):
        importlib.import_module(name)
    from tsvha.report import canvas
    from tsvha_core import Bernoulli, Thompson, simulate

    # Numba and Matplotlib load much more on first use.
    simulate(Bernoulli(), Thompson(), horizon=2, runs=1)
    with canvas.drawing():
        canvas.render(canvas.new_figure("title")[0], ("png", "pdf"))
    assert not {"ray", "mlflow"} & sys.modules.keys()


def load_tracking():
    from tsvha.store.store import create_store
    from tsvha.track.client import connect

    importlib.import_module("tsvha.track.catch_up")
    with tempfile.TemporaryDirectory() as scratch:
        connect(create_store(Path(scratch)), None)


def next_client(listener, load):
    """Returns only in a fork. Nothing is loaded until a client comes."""
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        if load:
            collect_garbage_rarely()
            load = load()
            gc.freeze()
        client, _ = listener.accept()
        if not os.fork():
            listener.close()
            return client
        client.close()
        # Clear away the forks that have ended.
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
    os._exit(0)


def watch(child, client):
    """Give the client the child's status, or kill the child if the client goes first."""

    def kill_with_client():
        with suppress(OSError):
            client.recv(1)
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)

    threading.Thread(target=kill_with_client, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    with suppress(OSError):
        client.sendall(b"%d\n" % (status if status >= 0 else 128 - status))
    os._exit(0)


def run(streams, arguments, folder, variables):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    # The old ones remember what kind of file they were opened on.
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, errors="backslashreplace", closefd=False)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    if arguments[:2] == ["-P", "-m"]:
        sys.argv = arguments[2:]
        runpy.run_module(sys.argv[0], run_name="__main__")
    else:
        sys.argv = arguments
        runpy.run_path(sys.argv[0], run_name="__main__")


def main(kind, descriptor, python):
    load = {"command": load_command, "tracking": load_tracking}[kind]
    with next_client(socket.socket(fileno=int(descriptor)), load) as client:
        _, streams, _, _ = socket.recv_fds(client, 1, 3)
        with client.makefile() as lines:
            order = json.loads(lines.readline())
        if child := os.fork():
            watch(child, client)
    sys.executable = python
    run(streams, **order)


main(*sys.argv[1:])
