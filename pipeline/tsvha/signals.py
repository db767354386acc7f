"""Turn Ctrl-C, SIGTERM and a closed terminal into one orderly stop."""

import signal
from types import FrameType

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_received: list[int] = []


def stop_on_signals() -> None:
    """Call again after `ray.init`, which puts in a SIGTERM handler of its own."""
    for number in _STOPPING:
        # nohup ignores SIGHUP so that the study outlives the terminal.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)


def raise_if_stopping() -> None:
    """For loops: a library may have swallowed the first KeyboardInterrupt."""
    if _received:
        raise KeyboardInterrupt


def exit_status() -> int:
    # None was seen if Ray's own SIGTERM handler took it.
    return 128 + (_received[0] if _received else signal.SIGTERM)


def _stop(number: int, frame: FrameType | None) -> None:
    _received.append(number)
    # An impatient second Ctrl-C must not break off the clean-up. A third does.
    if len(_received) != 2:
        raise KeyboardInterrupt
