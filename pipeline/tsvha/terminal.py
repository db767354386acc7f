"""Printing. Results go to standard output; progress, warnings and errors to standard error."""

import os
import re
import sys
from collections.abc import Callable, Sequence

from tsvha.redaction import redacted

# A file or arm name must not be able to send commands to the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_has_status = False
_relay: Callable[[str, str], None] | None = None
_is_relay_live = False


def relay_to(send: Callable[[str, str], None], is_live: bool) -> None:
    """From now on, hand each text to `send`, with the name of the function that would print it."""
    global _relay, _is_relay_live
    _relay, _is_relay_live = send, is_live


def say(text: str = "") -> None:
    emit(_harmless(text))


def emit(document: str) -> None:
    """For JSON or YAML that holds no secret. Hiding a lookalike would corrupt it."""
    if _relay:
        return _relay("emit", document)
    status("")
    print(document, flush=True)


def tell(text: str) -> None:
    if _relay:
        return _relay("tell", _harmless(text))
    status("")
    print(_harmless(text), file=sys.stderr, flush=True)


def _harmless(text: str) -> str:
    return _CONTROL.sub("�", redacted(text))


def is_live() -> bool:
    """Whether a line can be drawn again."""
    if _relay:
        return _is_relay_live
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def status(text: str) -> None:
    """A passing line, on a terminal only, which the next one replaces."""
    global _has_status
    if _relay:
        return _relay("status", text)
    if (text or _has_status) and is_live():
        width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        print("\r\x1b[K" + text[: width - 1], end="", file=sys.stderr, flush=True)
        _has_status = bool(text)


def warn(text: str) -> None:
    tell(f"warning: {text}")


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """`align` holds < or > for each column."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            f"{text:{side}{width}}" for text, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in (header, *rows)
    )


def duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minutes:02} min"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def size(count: float) -> str:
    for unit in ("bytes", "kB", "MB"):
        if count < 1000:
            return f"{count:.0f} {unit}"
        count /= 1000
    return f"{count:.1f} GB"
