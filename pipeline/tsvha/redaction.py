"""Keep passwords and tokens out of everything that is printed or stored."""

import os
import re

_CREDENTIALS = re.compile(r"(?<=://)(?!/)\S*@")
_SECRET_WORD = r"(?:token|password|passwd|pwd|secret|credential|signature|key)"
_SECRET_PARAMETER = re.compile(rf"([?&;][\w.-]*{_SECRET_WORD}[\w.-]*=)[^&;\s'\"]*", re.IGNORECASE)
_SECRET_VARIABLE = re.compile(rf"(^|_|PG){_SECRET_WORD}S?(_ID)?$", re.IGNORECASE)
# Hiding a shorter value would garble ordinary words.
_SHORTEST_SECRET = 6


def redacted(text: str) -> str:
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and name != "PWD" and _SECRET_VARIABLE.search(name):
            text = text.replace(value, "***")
    return _SECRET_PARAMETER.sub(r"\1***", _CREDENTIALS.sub("***@", text))


def without_credentials(uri: str) -> str:
    """The same server, for storing and comparing."""
    return _CREDENTIALS.sub("", uri).partition("?")[0].rstrip("/")
