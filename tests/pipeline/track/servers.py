"""Real servers on loopback, and a proxy that makes one unreliable."""

import contextlib
import http.client
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support import environment, free_port, wait_until
from tsvha.processes import OFFLINE

PASSWORD = "made-up-password"


def answers(url):
    with contextlib.suppress(OSError), urllib.request.urlopen(f"{url}/health", timeout=5):
        return True
    return False


@contextlib.contextmanager
def mlflow_server(folder, port, database="sqlite:///server.db"):
    folder.mkdir(exist_ok=True)
    options = f"--host 127.0.0.1 --port {port} --workers 1 --backend-store-uri {database}"
    server = subprocess.Popen(
        [sys.executable, "-m", "mlflow", "server", *options.split()],
        cwd=folder,
        env=environment(OFFLINE | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        url = f"http://127.0.0.1:{port}"
        wait_until(lambda: server.poll() is not None or answers(url))
        assert server.poll() is None
        yield url
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(server.pid, signal.SIGKILL)
        server.wait()


class Postgres(NamedTuple):
    programs: Path
    port: int

    def uri(self, database, scheme="postgresql+psycopg2"):
        return f"{scheme}://team:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def run(self, program, *arguments):
        command = [self.programs / program, "-h", "127.0.0.1", "-p", str(self.port), "-U", "team"]
        variables = environment({"PGPASSWORD": PASSWORD})
        return subprocess.check_output([*command, *arguments], env=variables, text=True)

    def dump(self, database):
        """Without the lines in which pg_dump puts a random key."""
        return [line for line in self.run("pg_dump", database).splitlines() if line[:1] != "\\"]


@contextlib.contextmanager
def postgres_server():
    found = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=0
    )
    if not found:
        pytest.skip("needs PostgreSQL's server programs")
    server = Postgres(Path(found).resolve().parent, free_port())
    # It refuses to run as root, and no other user can reach pytest's folders.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        Path(folder, "password").write_text(PASSWORD)

        def control(program, *arguments):
            command = [server.programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        control("initdb", "-N", "-U", "team", "-A", "scram-sha-256", "--pwfile=password", "-EUTF8")
        options = f"-h 127.0.0.1 -p {server.port} -k '' -c fsync=off"
        control("pg_ctl", "-l", "log", "-o", options, "start")
        try:
            yield server
        finally:
            control("pg_ctl", "-m", "immediate", "stop")


class Refusal(NamedTuple):
    status: int
    retry_after: str | None = None
    # A gateway may fail after the server has carried the request out.
    is_carried_out: bool = False


class Seen(NamedTuple):
    time: float
    path: str
    refusal: Refusal | None


@contextlib.contextmanager
def proxy(server, refuse, seconds_to_read=lambda path: 0):
    """`refuse(path, body)` gives a Refusal, or None. Yields the URL and the requests seen."""
    seen = []

    class Handler(BaseHTTPRequestHandler):
        def relay(self):
            size, body = int(self.headers.get("Content-Length", 0)), b""
            for left in range(seconds_to_read(self.path), 0, -1):
                body += self.rfile.read((size - len(body)) // left)
                time.sleep(1)
            body += self.rfile.read(size - len(body))
            refusal = refuse(self.path, body)
            seen.append(Seen(time.monotonic(), self.path, refusal))
            if not refusal or refusal.is_carried_out:
                upstream = http.client.HTTPConnection(server.removeprefix("http://"))
                with contextlib.closing(upstream):
                    upstream.request(self.command, self.path, body, dict(self.headers))
                    answer = upstream.getresponse()
                    status, content = answer.status, answer.read()
            if refusal:
                status, content = refusal.status, b"refused by the proxy"
            self.send_response(status)
            if refusal and refusal.retry_after:
                self.send_header("Retry-After", refusal.retry_after)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

        do_GET = do_POST = do_PUT = relay

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{listener.server_port}", seen
        finally:
            listener.shutdown()
