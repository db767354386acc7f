"""Why MLflow did not take something, in words that a user can act on."""

from collections.abc import Iterator

from tsvha.errors import UserError, describe
from tsvha.redaction import redacted

_EXTRAS = {"psycopg": "postgres", "psycopg2": "postgres", "boto3": "s3", "botocore": "s3"}
# Creating a database, and telling its version without opening it, take private parts of MLflow.
_TESTED_MLFLOW = "pip install 'mlflow==3.18.*', or name a server with tracking.uri"


class Unavailable(Exception):
    """This MLflow takes nothing for now, so there is no use in trying the next thing."""


class LeftAlone(Unavailable):
    """A database that opening would change, or that this MLflow cannot use."""


def causes(error: BaseException | None) -> Iterator[BaseException]:
    """Outermost first."""
    while error:
        yield error
        error = error.__cause__ or error.__context__


def reason(error: BaseException) -> str:
    """Our own words, or else the innermost cause, which is the readable one."""
    for cause in causes(error):
        if isinstance(cause, Unavailable | UserError):
            return redacted(str(cause))
        if isinstance(cause, ModuleNotFoundError) and cause.name in _EXTRAS:
            return f"{cause.name} is missing: pip install 'tsvha[{_EXTRAS[cause.name]}]'."
        if isinstance(cause, ImportError) and str(cause.name).startswith("mlflow."):
            return f"this MLflow's {cause.name} is not as tsvha knows it: {_TESTED_MLFLOW}."
        # A KeyError says only its key.
        if cause is error or not isinstance(cause, KeyError):
            text = describe(cause) if isinstance(cause, OSError) else str(cause)
            text = text.strip() or type(cause).__name__
    return redacted(text).splitlines()[0][:300].rstrip(".") + "."
