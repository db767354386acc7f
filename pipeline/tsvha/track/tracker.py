"""The driver's handle on the process that talks to MLflow.

A process of its own starts while Ray does, cannot stall the study, and outlives a driver that is
killed outright for long enough to say so in MLflow.
"""

import contextlib
import json
import math
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

from tsvha import terminal
from tsvha.config.tracking import TrackingConfig, is_database
from tsvha.processes import python_path
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store
from tsvha.track.advice import elsewhere, place

# How long the tracker may go without a sign of progress.
_SERVER_PATIENCE = 20.0
# Starting, creating a database and waiting for its lock give no such sign.
_DATABASE_PATIENCE = 60.0
_LOCAL_PATIENCE = 180.0
_STOPPING_PATIENCE = 8.0
# Beyond the time that it announces for a request, so that the request's own error is heard.
_GRACE_SECONDS = 12.0
_LINE_SECONDS = 10.0


class _Outcome(NamedTuple):
    problem: str | None
    is_left_alone: bool = False
    note: str | None = None
    link: str | None = None


@contextlib.contextmanager
def tracking(store: Store, record: StudyRecord, config: TrackingConfig) -> Iterator[None]:
    if not config.enabled:
        yield
        return
    tracker = _Tracker(store, record, config.uri)
    outcome = None
    try:
        try:
            yield
        except Exception:
            # It ran to its end, so there is no hurry.
            if record.has_output or record.info.get("failed_cells"):
                outcome = tracker.finish()
            raise
        outcome = tracker.finish()
    finally:
        is_whole = outcome is not None
        try:
            outcome = outcome or tracker.hurry()
        finally:
            tracker.end()
        _tell(outcome, is_whole, store, record, config.uri)


def _tell(
    outcome: _Outcome, is_whole: bool, store: Store, record: StudyRecord, uri: str | None
) -> None:
    if outcome.note:
        terminal.warn(outcome.note)
    if outcome.problem:
        way_on = f"To upload what is missing: {store.command('sync')}"
        if outcome.is_left_alone:
            way_on = elsewhere(store, uri, record.id)
        terminal.warn(
            f"{place(store, uri)} does not have all of this study: {outcome.problem}\n"
            f"Nothing is lost. {way_on}"
        )
    if is_whole and (outcome.link or not outcome.problem):
        terminal.say(f"MLflow:  {outcome.link or uri or store.command('ui')}")


def _patience(uri: str | None) -> float:
    if not uri or uri.startswith("sqlite"):
        return _LOCAL_PATIENCE
    return _DATABASE_PATIENCE if is_database(uri) else _SERVER_PATIENCE


class _Tracker:
    def __init__(self, store: Store, record: StudyRecord, uri: str | None) -> None:
        self._cell_count = record.info["cell_count"]
        self._patience = _patience(uri)
        # It inherits the mask. So a signal to every process stops the study, and this records it.
        stopping = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, stopping)
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "tsvha.track.follower"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                bufsize=0,
                env=os.environ | python_path(),
                # Out of reach of a SIGKILL to the driver's group.
                start_new_session=True,
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        assert self._process.stdin and self._process.stdout
        self._orders, self._reports = self._process.stdin, self._process.stdout
        # Not as arguments, which any user of the machine could read.
        self._send(json.dumps({"store": str(store.root), "study": record.id, "uri": uri}))

    def _send(self, line: str) -> None:
        with contextlib.suppress(BrokenPipeError):
            self._orders.write(line.encode() + b"\n")

    def finish(self) -> _Outcome:
        self._send("finish")
        return self._wait(_LOCAL_PATIENCE, self._patience)

    def hurry(self) -> _Outcome:
        self._orders.close()
        return self._wait(_STOPPING_PATIENCE, _STOPPING_PATIENCE, most=2 * _STOPPING_PATIENCE)

    def _wait(self, patience: float, once_started: float, most: float = math.inf) -> _Outcome:
        """Until it ends or falls silent."""
        deadline = time.monotonic() + most
        shown_at = time.monotonic()
        terminal.status("Tracking…")
        while select.select([self._reports], [], [], patience)[0]:
            line = self._reports.readline()
            if not line:
                return _Outcome("the tracking process ended early.")
            report = json.loads(line)
            if "problem" in report:
                return _Outcome(**report)
            if time.monotonic() > deadline:
                return _Outcome("it stopped before the upload was done.")
            announced = report["next_within"] + _GRACE_SECONDS if most == math.inf else 0
            patience = max(once_started, announced)
            terminal.status(progress := f"Tracking: {report['cells']:,}/{self._cell_count:,} cells")
            if not terminal.is_live() and time.monotonic() - shown_at > _LINE_SECONDS:
                shown_at = time.monotonic()
                terminal.tell(progress)
        return _Outcome(f"no answer for {patience:.0f} seconds.")

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._orders.close()
        self._reports.close()
