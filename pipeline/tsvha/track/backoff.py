"""Repeat a request that a busy server refused. A dead or silent one is given up at once.

MLflow's own retries are off: they would create a run twice, and wait minutes for a dead server.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPConnection, HTTPResponse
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
                with _noting_responses() as responses:
                    return request()
            except Exception as error:
                refusal = next((r for r in responses[-1:] if r.status in _PASSING), None)
                self._not_before = _pause(error, refusal, next(tries)) + time.monotonic()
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


def _pause(error: Exception, refusal: Any, tries: int) -> float:
    """Seconds until the next try. Raises if there should be none."""
    import requests
    from urllib3.exceptions import InvalidHeader, ProtocolError
    from urllib3.util import Retry

    if refusal is None:
        if not any(
            isinstance(c, requests.ConnectionError | requests.Timeout) for c in causes(error)
        ):
            raise error
        was_cut_off = any(isinstance(cause, ProtocolError) for cause in causes(error))
        if not was_cut_off or tries >= _TRIES:
            raise Unavailable(reason(error)) from None
    elif refusal.status == 500 and tries >= _TRIES_AFTER_500:
        raise error
    elif tries >= _TRIES:
        raise Unavailable(f"the server answered {refusal.status}, {tries} times.") from None
    try:
        asked = refusal and Retry().get_retry_after(refusal)
    except InvalidHeader:
        asked = None
    return max(asked or 0.0, min(_FIRST_PAUSE * 2 ** (tries - 1), _LONGEST_PAUSE))


@contextmanager
def _noting_responses() -> Iterator[list[HTTPResponse]]:
    """MLflow's errors drop a response's status and headers, so they are noted as they arrive."""
    responses, receive = [], HTTPConnection.getresponse

    def getresponse(self: HTTPConnection) -> HTTPResponse:
        responses.append(response := receive(self))
        return response

    HTTPConnection.getresponse = getresponse  # type: ignore[method-assign]
    try:
        yield responses
    finally:
        HTTPConnection.getresponse = receive  # type: ignore[method-assign]
