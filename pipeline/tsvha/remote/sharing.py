"""A running study's use of its remote. Whatever the remote does costs at most a warning."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing, contextmanager
from multiprocessing.pool import ThreadPool

from tsvha import terminal
from tsvha.errors import UserError
from tsvha.remote.address import Address
from tsvha.remote.files import THREADS, RemoteFailed
from tsvha.remote.remote import Remote
from tsvha.store.blocks import Blocks
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store
from tsvha.wording import counted

# Slurm and Kubernetes allow 30 seconds between SIGTERM and SIGKILL.
_STOPPING_SECONDS = 8
_REMINDER_SECONDS = 30


class Sharing:
    def __init__(self, remote: Remote, blocks: Blocks) -> None:
        self._remote = remote
        self._blocks = blocks
        # Their own threads, so that a slow upload never holds up the taking of blocks.
        self._senders = ThreadPool(THREADS)
        self._sending: set[tuple[str, range]] = set()
        self._unsent: deque[tuple[str, range]] = deque()
        self._is_ending = False
        self._first_failure = threading.Lock()
        self._is_taking = True

    def take(self, key: str, count: int) -> None:
        """Fill what gaps it can in a cell's runs. This waits for the remote, but not for ever."""
        try:
            if self._is_taking:
                self._remote.take_blocks(self._blocks, key, count)
        except RemoteFailed as error:
            self._is_taking = False
            self._warn_once(f"no more runs are taken from it: {error}")

    def send(self, key: str, span: range) -> None:
        """Returns at once."""
        self._senders.apply_async(self._send, [key, span])

    def finish(self, record: StudyRecord) -> None:
        """Send all that the remote still lacks."""
        self._is_ending = True
        self._senders.terminate()
        while self._sending:
            self._remote.files.check_patience()
            time.sleep(0.02)
        self._remote.send_blocks(self._blocks, record)
        self._remote.send_record(record)
        self._remote.send_description(record.id, record.description)

    def _send(self, key: str, span: range) -> None:
        block: tuple[str, range] | None = key, span
        while block and not self._is_ending:
            self._sending.add(block)
            try:
                self._remote.send_block(self._blocks, *block)
            except RemoteFailed as error:
                self._unsent.append(block)
                self._warn_once(f"blocks cannot be sent to it now: {error}")
                return
            finally:
                self._sending.discard(block)
            # It answers, so those that failed before get another try.
            block = self._next_unsent()

    def _next_unsent(self) -> tuple[str, range] | None:
        try:
            return self._unsent.popleft()
        except IndexError:
            return None

    def _warn_once(self, trouble: str) -> None:
        if not self._is_ending and self._first_failure.acquire(blocking=False):
            terminal.warn(f"remote={self._remote.address}: {trouble}. The study goes on.")


@contextmanager
def sharing(address: Address | None, store: Store, record: StudyRecord) -> Iterator[Sharing | None]:
    """However the study ends, it is then sent."""
    if address is None:
        yield None
        return
    with closing(Remote(address)) as remote:
        shared = Sharing(remote, Blocks(store.blocks))
        try:
            yield shared
        except (KeyboardInterrupt, SystemExit):
            remote.files.deadline = time.monotonic() + _STOPPING_SECONDS
            raise
        finally:
            _finish(shared, remote, store, record)


def _finish(shared: Sharing, remote: Remote, store: Store, record: StudyRecord) -> None:
    terminal.status("Sending the study to the remote…")
    slow = f"remote={remote.address} is slow. The study is done, so Ctrl-C loses nothing."
    (reminder := threading.Timer(_REMINDER_SECONDS, terminal.warn, [slow])).start()
    problem: str | None = "the sending was stopped"
    try:
        shared.finish(record)
        problem = None
    except (RemoteFailed, UserError, OSError) as error:
        problem = remote.address.reason(error)
    finally:
        reminder.cancel()
        if problem:
            terminal.warn(
                f"remote={remote.address} does not have all of this study: {problem}.\n"
                f"It is in this store. To send the rest: "
                f"{store.command(f'push {record.id}')}{remote.address.setting}"
            )
    if not problem:
        taken = counted(remote.runs_taken, "run")
        sent = counted(remote.blocks_sent, "block")
        terminal.say(f"Remote:  {remote.address} (took {taken}, sent {sent} and the study)")
