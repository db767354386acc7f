"""The driver's handle on the process that talks to MLflow.

A process of its own starts while Ray does, cannot stall the study, and outlives a driver that is
killed outright for long enough to say so in MLflow.
"""

import contextlib
import json
import os
import select
import shlex
import subprocess
import sys
import time
from collections.abc import Iterator

from tsvha import terminal
from tsvha.config.tracking import TrackingConfig
from tsvha.paths import store_folder
from tsvha.processes import python_path
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store

# How long the tracker may go without a sign of progress.
_SERVER_PATIENCE = 20.0
_EMBEDDED_PATIENCE = 180.0
_STOPPING_PATIENCE = 8.0
_LINE_SECONDS = 10.0


@contextlib.contextmanager
def tracking(store: Store, record: StudyRecord, config: TrackingConfig) -> Iterator[None]:
    if not config.enabled:
        yield
        return
    tracker = _Tracker(store, record, config.uri)
    try:
        yield
        tracker.send("finish")
        problem = tracker.wait(_SERVER_PATIENCE if config.uri else _EMBEDDED_PATIENCE)
    except BaseException:
        tracker.hurry()
        if problem := tracker.wait(_STOPPING_PATIENCE):
            _warn(store, config.uri, problem)
        raise
    finally:
        tracker.end()
    if problem:
        _warn(store, config.uri, problem)
    else:
        terminal.say(f"MLflow:  {config.uri or _command('ui', store)}")


def _warn(store: Store, uri: str | None, problem: str) -> None:
    terminal.warn(
        f"MLflow ({uri or 'embedded'}) does not have all of this study: {problem}\n"
        f"Nothing is lost. To upload what is missing: {_command('sync', store)}"
    )


def _command(name: str, store: Store) -> str:
    is_default = store.root == store_folder(None)
    return f"tsvha {name}" + ("" if is_default else f" store={shlex.quote(str(store.root))}")


class _Tracker:
    def __init__(self, store: Store, record: StudyRecord, uri: str | None) -> None:
        self._cell_count = record.info["cell_count"]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tsvha.track.follower"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | python_path(),
            # Out of reach of the terminal's Ctrl-C, so that it can record it.
            start_new_session=True,
        )
        assert self._process.stdin and self._process.stdout
        self._orders, self._reports = self._process.stdin, self._process.stdout
        # Not as arguments, which any user of the machine could read.
        self.send(json.dumps({"store": str(store.root), "study": record.id, "uri": uri}))

    def send(self, line: str) -> None:
        with contextlib.suppress(BrokenPipeError):
            self._orders.write(line.encode() + b"\n")

    def hurry(self) -> None:
        self._orders.close()

    def wait(self, patience: float) -> str | None:
        """Until it ends or falls silent. Returns what went wrong, if anything did."""
        shown_at = time.monotonic()
        terminal.status("Tracking…")
        while select.select([self._reports], [], [], patience)[0]:
            line = self._reports.readline()
            if not line:
                return "the tracking process ended early."
            report = json.loads(line)
            if "problem" in report:
                return report["problem"]
            terminal.status(progress := f"Tracking: {report['cells']:,}/{self._cell_count:,} cells")
            if not terminal.is_live() and time.monotonic() - shown_at > _LINE_SECONDS:
                shown_at = time.monotonic()
                terminal.tell(progress)
        return f"no answer for {patience:.0f} seconds."

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._orders.close()
        self._reports.close()
