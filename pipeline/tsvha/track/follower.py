"""The tracking process: uploads a study's cells as they finish.

Its input is one line of JSON, then "finish" once the study is whole. If the input ends instead,
the driver has stopped or died, and there are only a few seconds to say so.
"""

import contextlib
import json
import os
import select
import sys
import threading
import time
from pathlib import Path

from tsvha.processes import collect_garbage_rarely
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store
from tsvha.track.client import connect, reason
from tsvha.track.upload import Upload, close_abandoned

_POLL_SECONDS = 0.5
_RETRY_SECONDS = 5.0
_HURRY_SECONDS = 3.0


class Follower:
    def __init__(self, store: Store, record: StudyRecord, uri: str | None) -> None:
        self._store, self._record, self._uri = store, record, uri
        self._upload: Upload | None = None
        self._study_ended = threading.Event()
        self._hurried = threading.Event()
        self._deadline = float("inf")
        # Our own copy, so that a library's print cannot garble the reports.
        self._reports = os.dup(1)
        os.dup2(2, 1)

    def follow(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        while not self._study_ended.is_set():
            problem = self._attempt(is_last=False)
            self._study_ended.wait(_RETRY_SECONDS if problem else _POLL_SECONDS)
        self._report({"problem": self._attempt(is_last=True)}, wait=5.0)

    def _listen(self) -> None:
        for _ in sys.stdin:
            self._study_ended.set()
        self._hurried.set()
        self._study_ended.set()

    def _attempt(self, is_last: bool) -> str | None:
        try:
            if self._upload is None:
                connection = connect(self._store, self._uri)
                self._upload = Upload(connection, self._record)
                close_abandoned(connection, self._store)
            if is_last:
                self._record.refresh()
                if self._record.info["status"] == "running":
                    self._record.info["status"] = "killed"
            for cells in self._upload.everything() if is_last else self._upload.finished_cells():
                self._report({"cells": cells})
                if not is_last and self._study_ended.is_set():
                    break
                if is_last and self._is_out_of_time():
                    self._upload.end()
                    return "it stopped before the upload was done."
            if is_last:
                self._upload.end()
        except Exception as error:
            # A request that timed out may have been carried out, so look afresh next time.
            self._upload = None
            return reason(error)
        return None

    def _is_out_of_time(self) -> bool:
        if self._hurried.is_set():
            self._deadline = min(self._deadline, time.monotonic() + _HURRY_SECONDS)
        return time.monotonic() > self._deadline

    def _report(self, report: dict[str, object], wait: float = 0.0) -> None:
        """The driver reads only at the end, if it lives, so never block on it."""
        with contextlib.suppress(BrokenPipeError):
            if select.select([], [self._reports], [], wait)[1]:
                os.write(self._reports, json.dumps(report).encode() + b"\n")


if __name__ == "__main__":
    collect_garbage_rarely()
    order = json.loads(sys.stdin.readline())
    store = Store(Path(order["store"]))
    Follower(store, StudyRecord(store.studies / order["study"]), order["uri"]).follow()
    # A normal exit would wait on the thread that reads the input.
    os._exit(0)
