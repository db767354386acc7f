"""Repeat a request that a busy server refused. A dead or silent one is given up at once.

MLflow's own retries are off: they would create a run twice, and wait minutes for a dead server.
"""

import time
import traceback
from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar

from tsvha.track.reasons import Unavailable, causes, reason

_PASSING = (408, 429, 500, 502, 503, 504)
_TRIES = 8
# A 500 is usually about the one request, and will come again.
_TRIES_AFTER_500 = 3
_FIRST_PAUSE = 0.1
_LONGEST_PAUSE = 3.0
_MOST_SECONDS = 30.0

Answer = TypeVar("Answer")


class Retries:
    """For one server. `announce` is told how long each request or pause may take, before it."""

    def __init__(self, announce: Callable[[float], None] = lambda seconds: None) -> None:
        self._announce = announce
        self._not_before = 0.0

    def call(
        self, request: Callable[[], Answer], again: Callable[[], Answer] | None, seconds: float
    ) -> Answer:
        """`again` is for later tries, if `request` must not be carried out twice."""
        deadline = time.monotonic() + _MOST_SECONDS
        tries = count(1)
        while True:
            self._wait(deadline)
            self._announce(seconds)
            try:
                return request()
            except Exception as error:
                self._not_before = _pause(error, next(tries)) + time.monotonic()
                if time.monotonic() > deadline:
                    raise Unavailable(reason(error)) from None
            request = again or request

    def _wait(self, deadline: float) -> None:
        if self._not_before > deadline:
            seconds = self._not_before - time.monotonic()
            raise Unavailable(f"the server is busy, and asks to wait {seconds:,.0f} seconds.")
        if (left := self._not_before - time.monotonic()) > 0:
            self._announce(left)
            time.sleep(left)


def _pause(error: Exception, tries: int) -> float:
    """Seconds until the next try. Raises if there should be none."""
    import requests
    from urllib3.exceptions import InvalidHeader, ProtocolError
    from urllib3.util import Retry

    if (response := _refusal(error)) is None:
        if not any(
            isinstance(c, requests.ConnectionError | requests.Timeout) for c in causes(error)
        ):
            raise error
        was_cut_off = any(isinstance(cause, ProtocolError) for cause in causes(error))
        if not was_cut_off or tries >= _TRIES:
            raise Unavailable(reason(error)) from None
    elif response.status == 500 and tries >= _TRIES_AFTER_500:
        raise error
    elif tries >= _TRIES:
        raise Unavailable(f"the server answered {response.status}, {tries} times.") from None
    try:
        asked = response is not None and Retry().get_retry_after(response)
    except InvalidHeader:
        asked = None
    return max(asked or 0.0, min(_FIRST_PAUSE * 2 ** (tries - 1), _LONGEST_PAUSE))


def _refusal(error: Exception) -> Any:
    """The answer, if another try may fare better. MLflow's errors drop it; their frames do not."""
    from urllib3 import HTTPResponse

    for cause in causes(error):
        for frame, _ in traceback.walk_tb(cause.__traceback__):
            local = frame.f_locals.get("response")
            response = getattr(local, "raw", local)
            if isinstance(response, HTTPResponse) and response.status in _PASSING:
                return response
    return None
