"""Which MLflow a study is tracked in, from keys and the environment."""

import getpass
import os
import re
from collections.abc import Mapping
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from tsvha.config.fields import Flag, Schema, Text, allowing, validated
from tsvha.errors import UserError
from tsvha.paths import absolute, sqlite_uri
from tsvha.redaction import without_credentials, without_secrets

_DATABASES = ("sqlite", "postgresql", "mysql", "mssql")
_URI = re.compile(r"([A-Za-z][\w+.-]*):\S+")
_LONGEST_NAME = 200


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
            "experiment_id": None if name else os.environ.get("MLFLOW_EXPERIMENT_ID") or None,
            "artifact_location": self.artifact_location,
            "user": login_name(),
        }


def resolve_tracking(node: Mapping[str, Any]) -> TrackingConfig:
    tracking = validated(TrackingConfig, node, "tracking.")
    if tracking.enabled and not tracking.uri:
        tracking = tracking.model_copy(update={"uri": os.environ.get("MLFLOW_TRACKING_URI")})
    return _checked(tracking)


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
    if (parts := _URI.fullmatch(uri)) and not uri.startswith("sqlite"):
        is_built_in = is_database(uri) or parts[1] in ("http", "https", "databricks")
        if is_built_in and re.match(r"[\w+]+://.", uri):
            return uri
        if parts[1] in entry_points(group="mlflow.tracking_store").names:
            return uri
    # Not quoted, since a password cannot be told from the rest of a malformed URI.
    raise UserError(
        "tracking.uri (or MLFLOW_TRACKING_URI): must be a server such as http://host:5000, "
        "a database such as sqlite:///mlflow.db, or have the scheme of an installed MLflow "
        "plug-in. Write a space in a password as %20."
    )


def _checked_location(location: str) -> str:
    if not re.match(r"[A-Za-z][\w+.-]*:/", location):
        return absolute(location).as_uri()
    if without_secrets(location) != location.rstrip("/"):
        raise UserError(
            "tracking.artifact_location: must hold no password or token, since MLflow shows it "
            "to everyone. Give those in the environment."
        )
    return location
