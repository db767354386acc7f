"""The process behind `tsvha.run`: the command, printing events in place of text.

Its input is one pickle. If the input then ends, the caller has died, and the study stops.
If it was started ahead of time, one byte comes first.
"""

# ruff: noqa: E402

from tsvha.cli import hold_ctrl_c

hold_ctrl_c()

import contextlib
import importlib
import json
import os
import pickle
import signal
import site
import sys
import threading
import time

from tsvha import dispatch, signals, terminal
from tsvha.api.parent import EVENT_MARK
from tsvha.api.spare import AHEAD
from tsvha.errors import RunError, UserError, describe
from tsvha.redaction import redacted

# Not Ray, whose settings are fixed on import, and depend on the study.
_IMPORTED_AHEAD = (
    *("tsvha.commands.launch", "tsvha.plan.objects", "tsvha.runner", "tsvha.report.study_report"),
    *("matplotlib.backends.backend_pdf", "pandas"),
)


def _send(kind: str, text: str) -> None:
    # With the caller gone, the study must still record its end.
    with contextlib.suppress(BrokenPipeError):
        print(EVENT_MARK + json.dumps([kind, text]), flush=True)


def _stop_with_the_caller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)


def _import_and_wait() -> None:
    started = time.time()
    waiting = threading.Thread(target=lambda: os.read(0, 1) or os._exit(0), daemon=True)
    waiting.start()
    for name in _IMPORTED_AHEAD:
        importlib.import_module(name)
    waiting.join()
    importlib.invalidate_caches()
    files = [getattr(module, "__file__", None) for module in list(sys.modules.values())]
    paths = filter(None, [*files, *site.getsitepackages(), site.getusersitepackages()])
    if any(os.path.exists(path) and os.stat(path).st_ctime > started for path in paths):
        # Something was edited or installed meanwhile, so start again. The order is still unread.
        hold_ctrl_c()
        os.execv(sys.executable, [word for word in sys.orig_argv if word != AHEAD])


def _unpacked(parcel: bytes) -> dict[str, list[object]]:
    if not parcel:
        return {}
    from tsvha.api.parcel import unpack

    return unpack(parcel)


def _run() -> tuple[str, str]:
    try:
        with signals.stop_outranks_errors():
            signals.release_ctrl_c()
            if AHEAD in sys.argv:
                _import_and_wait()
            order = pickle.load(sys.stdin.buffer)
            sys.argv[1:] = order["arguments"]
            terminal.relay_to(_send, order["is_live"])
            threading.Thread(target=_stop_with_the_caller, daemon=True).start()
            from tsvha.commands import launch, train
            from tsvha.plan.objects import as_config

            words, given = order["arguments"], as_config(_unpacked(order.pop("parcel")))
            is_training = words[0] == "train"
            results = train.run(words[1:], given) if is_training else launch.run(words, given)
        assert results
        return "study", str(results.record.folder)
    except (UserError, RunError, OSError) as error:
        kind = "user_error" if isinstance(error, UserError) else "run_error"
        return kind, redacted(describe(error))
    except (KeyboardInterrupt, SystemExit):
        return "run_error", "The study was stopped."


if __name__ == "__main__":
    dispatch.prepare_process()
    _send(*_run())
    # A normal exit could wait on a thread in compiled code.
    os._exit(0)
