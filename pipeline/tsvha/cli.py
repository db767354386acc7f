"""The entry point. Ctrl-C prints a traceback until it is held, so nothing is imported before."""

import signal
import sys

ON_WINDOWS = (
    "tsvha does not run on Windows itself. Use WSL: run `wsl --install`, and install tsvha there."
)


def hold_ctrl_c() -> None:
    """The system keeps it for us until `signals.release_ctrl_c`."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def main() -> None:
    if sys.platform == "win32":
        sys.exit(f"error: {ON_WINDOWS}")
    hold_ctrl_c()
    from tsvha.dispatch import run_command

    run_command()
