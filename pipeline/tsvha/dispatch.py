"""Run a command. Help, the version and completion must start fast, so imports here are light."""

import gc
import importlib
import os
import sys
from typing import NoReturn

from tsvha import signals, terminal
from tsvha.commands import COMMANDS, HELP
from tsvha.errors import RunError, UserError, describe, suggestion
from tsvha.processes import OFFLINE, ONE_THREAD, collect_garbage_rarely
from tsvha.version import __version__


def prepare_process() -> None:
    os.environ.update(OFFLINE | ONE_THREAD)
    collect_garbage_rarely()
    signals.stop_on_signals()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]


def run_command() -> NoReturn:
    prepare_process()
    status = _guarded(sys.argv[1:])
    if status:
        # A thread may be left in compiled code, or in Ray dialling a silent address.
        os._exit(status)
    # Spares the interpreter a last walk through all that the libraries hold.
    gc.freeze()
    sys.exit(0)


def _guarded(arguments: list[str]) -> int:
    try:
        with signals.stop_outranks_errors():
            signals.release_ctrl_c()
            return _dispatch(arguments) or 0
    except BrokenPipeError:
        return 141
    except (UserError, RunError, OSError) as error:
        terminal.tell(f"error: {describe(error)}")
        return 2 if isinstance(error, UserError) else 1
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and not stop.code:
            return 0
        terminal.tell("Stopped.")
        return signals.exit_status()


def _dispatch(arguments: list[str]) -> int | None:
    first = arguments[0] if arguments else ""
    if first in COMMANDS:
        module, function = COMMANDS[first].split(":")
        command = getattr(importlib.import_module(f"tsvha.commands.{module}"), function)
        return command(arguments[1:])
    if first == "help" or {"-h", "--help"} & set(arguments):
        terminal.say(HELP)
    elif "--version" in arguments:
        terminal.say(f"tsvha {__version__}")
    elif first and not first.startswith("-") and "=" not in first:
        hint = suggestion(first, COMMANDS)
        raise UserError(f"{first}: expected a command or key=value.{hint} See tsvha --help.")
    else:
        from tsvha.commands.launch import run

        run(arguments)
    return None
