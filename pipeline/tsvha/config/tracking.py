"""Which MLflow a study is tracked in, from keys and the environment."""

import getpass
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from tsvha import terminal
from tsvha.config.fields import Flag, Schema, Text, allowing, validated
from tsvha.errors import UserError
from tsvha.paths import absolute, sqlite_uri
from tsvha.redaction import without_credentials, without_secrets

_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_URI = re.compile(r"([A-Za-z][\w+.-]*):\S+")
_LONGEST_NAME = 200
_URI_RULE = (
    "must be a server such as http://host:5000, a database such as sqlite:///mlflow.db, or have "
    "the scheme of an installed MLflow plug-in. MLflow takes a folder only with "
    "MLFLOW_ALLOW_FILE_STORE=true. Write a space in a password as %20."
)


class TrackingConfig(Schema):
    enabled: Flag
    uri: Text | None = allowing("an MLflow tracking URI")
    experiment: Text | None = allowing(
        f"a name of at most {_LONGEST_NAME} characters", max_length=_LONGEST_NAME
    )
    artifact_location: Text | None = allowing("a folder or a URI, such as s3://bucket/tsvha")

    def recorded(self, study_name: str | None) -> dict[str, Any]:
        """What a study's record keeps of this. `study_name` is None for an unnamed study."""
        name = self.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME")
        return {
            "enabled": self.enabled,
            "uri": without_secrets(self.uri) if self.uri else None,
            "experiment": name or (study_name or "tsvha")[:_LONGEST_NAME],
            "experiment_id": None if name else self._experiment_id(),
            "artifact_location": self.artifact_location,
            "user": login_name(),
        }

    def _experiment_id(self) -> str | None:
        """An id means nothing outside the MLflow that gave it, and another may have the same."""
        wanted = os.environ.get("MLFLOW_EXPERIMENT_ID")
        if not wanted:
            return None
        home = _environment_uri()
        with suppress(UserError):
            if self.uri and (not home or _same_place(_checked_uri(home), self.uri)):
                return wanted
        if self.enabled:
            terminal.warn(
                f"MLFLOW_EXPERIMENT_ID={wanted}, which mlflow.set_experiment sets, is not used: "
                "this study does not go to the MLflow that the id is from. Set "
                "MLFLOW_TRACKING_URI to that one, or name an experiment with tracking.experiment."
            )
        return None


def resolve_tracking(node: Mapping[str, Any]) -> TrackingConfig:
    tracking = validated(TrackingConfig, node, "tracking.")
    if tracking.enabled and not tracking.uri:
        is_named = tracking.experiment or os.environ.get("MLFLOW_EXPERIMENT_NAME")
        uri = os.environ.get("MLFLOW_TRACKING_URI") if is_named else _environment_uri()
        tracking = tracking.model_copy(update={"uri": uri and _if_usable(uri)})
    return _checked(tracking)


def _environment_uri() -> str | None:
    """`mlflow.set_experiment` exports its id, but not the default URI that the id belongs to."""
    if (uri := os.environ.get("MLFLOW_TRACKING_URI")) or not os.environ.get("MLFLOW_EXPERIMENT_ID"):
        return uri
    # MLflow's own rule, which would take seconds to import.
    if any(Path("mlruns").glob("[0-9]*/meta.yaml")):
        return "./mlruns"
    return "sqlite:///mlflow.db" if Path("mlflow.db").is_file() else None


def _if_usable(uri: str) -> str | None:
    """The environment may have been set for another program, so it does not stop a study."""
    try:
        return _checked_uri(uri)
    except UserError:
        source = "MLFLOW_TRACKING_URI" if os.environ.get("MLFLOW_TRACKING_URI") else uri
        terminal.warn(
            f"{source} cannot be used, so the study goes to the store's own MLflow database. "
            f"A tracking URI {_URI_RULE}"
        )
        return None


def _same_place(first: str, second: str) -> bool:
    return without_credentials(first) == without_credentials(second)


def given_tracking(keys: Mapping[str, str]) -> TrackingConfig:
    """From a command's own `tracking.*` keys, and nothing from the environment."""
    node = {name: keys.get(f"tracking.{name}") for name in TrackingConfig.model_fields}
    return _checked(validated(TrackingConfig, node | {"enabled": True}, "tracking."))


def is_database(uri: str) -> bool:
    return re.split("[+:]", uri)[0] in _DATABASES


def is_recorded_as(uri: str | None, recorded: str | None) -> bool:
    """The first release recorded neither the user nor the options."""
    return recorded in ((without_secrets(uri), without_credentials(uri)) if uri else (None,))


def login_name() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        # A container may run under a number that has no name.
        return None


def _checked(tracking: TrackingConfig) -> TrackingConfig:
    """Paths become absolute, since a later sync may run from another folder."""
    uri, location = tracking.uri, tracking.artifact_location
    return tracking.model_copy(
        update={
            "uri": (_checked_uri(uri) if tracking.enabled else uri) if uri else None,
            "artifact_location": location and _checked_location(location),
        }
    )


def _checked_uri(uri: str) -> str:
    if sqlite := re.fullmatch(r"(sqlite(?:\+\w+)?):///((?!:memory:|file:)[^?].*)", uri):
        scheme, file = sqlite.groups()
        here = sqlite_uri(Path.cwd()).removeprefix("sqlite")
        return uri if file.startswith("/") else f"{scheme}{here}/{file}"
    if uri == "databricks":
        return uri
    is_folder = uri.startswith("file:") or ":" not in uri
    if is_folder and os.environ.get("MLFLOW_ALLOW_FILE_STORE", "").lower() in ("true", "1"):
        return absolute(unquote(urlsplit(uri).path) if ":" in uri else uri).as_uri()
    if (parts := _URI.fullmatch(uri)) and not uri.startswith("sqlite"):
        is_built_in = is_database(uri) or parts[1] in ("http", "https", "databricks")
        if is_built_in and re.match(r"[\w+]+://.", uri):
            return uri
        if parts[1] in entry_points(group="mlflow.tracking_store").names:
            return uri
    # Not quoted, since a password cannot be told from the rest of a malformed URI.
    raise UserError(f"tracking.uri: {_URI_RULE}", key="tracking.uri")


def _checked_location(location: str) -> str:
    if not re.match(r"[A-Za-z][\w+.-]*:/", location):
        return absolute(location).as_uri()
    if without_secrets(location) != location.rstrip("/"):
        raise UserError(
            "tracking.artifact_location: must hold no password or token, since MLflow shows it "
            "to everyone. Give those in the environment.",
            key="tracking.artifact_location",
        )
    return location
