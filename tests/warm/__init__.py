"""Start the command without paying for its imports, which take four fifths of a small study.

A server imports them once, and forks a child for each call. The child takes the caller's folder,
variables and streams, and runs the real entry point. `client.py` stands in for it, so a caller
sees an ordinary process. Signals do not reach the child, but it is killed with its client.

MLflow has a server of its own, since the command never imports it to run a study.
"""

import atexit
import shlex
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from tsvha.processes import OFFLINE, ONE_THREAD

HERE = Path(__file__).parent
SCRIPTS = {
    "tsvha": 'exec {folder}/python {script} "$@"',
    # The children's `sys.executable` too, so that a study's tracking process is forked as well.
    "python": """
        case "$*" in
            "-P -m tsvha.track.follower" | {script}" sync"*) kind=tracking ;;
            {script} | {script}" "*) kind=command ;;
            *) exec {python} "$@" ;;
        esac
        exec {python} -IS {client} {folder}/$kind.socket "$@"
    """,
}


def warmed(python, script, variables):
    """The path of a command that does what `python script` does. A `python` stands beside it."""
    # A socket's path must be short, which pytest's folders are not.
    folder = Path(tempfile.mkdtemp(prefix="warm-", dir="/tmp"))
    atexit.register(shutil.rmtree, folder)
    paths = {"python": python, "script": script, "client": HERE / "client.py", "folder": folder}
    quoted = {name: shlex.quote(str(path)) for name, path in paths.items()}
    for name, text in SCRIPTS.items():
        (folder / name).write_text("#!/bin/sh\n" + text.format(**quoted))
        (folder / name).chmod(0o700)
    for kind in ("command", "tracking"):
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(str(folder / f"{kind}.socket"))
            listener.listen()
            server = subprocess.Popen(
                [python, "-P", HERE / "server.py", kind, str(listener.fileno()), folder / "python"],
                cwd=folder,
                env=variables | OFFLINE | ONE_THREAD,
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
            )
        # It ends when its input does, so also if this process is killed.
        atexit.register(server.communicate)
    return folder / "tsvha"
