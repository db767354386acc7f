"""Keep passwords and tokens out of everything that is printed or stored."""

import os
import re

# An @ after host/path?name= belongs to the query.
_CREDENTIALS = re.compile(r"(?<=://)(?!/|[\w.-]+(?::\d+)?/[\w./-]*\?[\w.-]+=)\S*@")
_SECRET_WORD = r"(?:token|password|passwd|passphrase|pwd|secret|credential|signature|key)"
# One names a file, and the other a column in MLflow's pages.
_HARMLESS_NAME = r"(?:ssl_?key|orderByKey)="
_SECRET_NAME = rf"(?!{_HARMLESS_NAME})(?:[\w.-]*{_SECRET_WORD}[\w.-]*|odbc_connect|sig|auth|pass)="
_SECRET_PARAMETER = re.compile(rf"([?&;]{_SECRET_NAME})[^&;\s'\"]*", re.IGNORECASE)
_SECRET_FIELD = re.compile(rf"(^|;){_SECRET_NAME}", re.IGNORECASE)
_SECRET_VARIABLE = re.compile(rf"(^|_|PG){_SECRET_WORD}S?(_ID)?$", re.IGNORECASE)
# Hiding a shorter value would garble ordinary words.
_SHORTEST_SECRET = 6


def redacted(text: str) -> str:
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and name != "PWD" and _SECRET_VARIABLE.search(name):
            text = text.replace(value, "***")
    return _SECRET_PARAMETER.sub(r"\1***", _CREDENTIALS.sub("***@", text))


def without_secrets(uri: str) -> str:
    """For storing. In a web address, a name without a password may be a token, so it goes too."""

    def user(credentials: re.Match[str]) -> str:
        return "" if uri.lower().startswith("http") else credentials[0][:-1].partition(":")[0] + "@"

    place, _, query = _CREDENTIALS.sub(user, uri).partition("?")
    kept = "&".join(field for field in query.split("&") if not _SECRET_FIELD.search(field))
    return place.rstrip("/") + (kept and f"?{kept}")


def without_credentials(uri: str) -> str:
    """The server alone, with no user and no options."""
    return _CREDENTIALS.sub("", uri).partition("?")[0].rstrip("/")
