"""Serve the embedded database with `mlflow server`, on loopback."""

import contextlib
import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser

from tsvha import terminal
from tsvha.errors import RunError
from tsvha.store.store import Store
from tsvha.track import embedded
from tsvha.track.client import connect, reason
from tsvha.track.upload import close_abandoned


def serve(store: Store, port: int, open_browser: bool) -> None:
    terminal.tell("Starting MLflow…")
    try:
        connection = connect(store, None)
        close_abandoned(connection, store)
    except Exception as error:
        raise RunError(
            f"MLflow cannot open the database in {store.root}: {reason(error)}"
        ) from None
    command = [
        *(sys.executable, "-P", "-m", "mlflow", "server", "--host", "127.0.0.1"),
        *("--port", str(port), "--workers", "1", "--no-serve-artifacts"),
        *("--backend-store-uri", connection.client.tracking_uri),
        *("--default-artifact-root", embedded.artifact_root(store).as_uri()),
    ]
    log = store.root / "mlflow-ui.log"
    with log.open("wb") as stream:
        server = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=stream,
            stderr=stream,
            cwd=store.root,
            env=os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
            # A group of its own, so that its worker can be ended with it.
            start_new_session=True,
        )
    try:
        while server.poll() is None and not _answers(port):
            time.sleep(0.2)
        if server.poll() is None:
            url = f"http://127.0.0.1:{port}"
            terminal.say(f"MLflow is at {url} (Ctrl-C stops it).")
            if open_browser and sys.stdout.isatty():
                webbrowser.open(url)
        server.wait()
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()
    raise RunError(f"The MLflow server ended. Details: {log}")


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
