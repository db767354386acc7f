"""Which MLflow a study is tracked in, from keys and the environment."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from tsvha.config.fields import Flag, Schema, Text, allowing, validated
from tsvha.errors import UserError
from tsvha.paths import sqlite_uri
from tsvha.redaction import without_credentials

_SERVER_SCHEMES = {"http", "https", "postgresql", "mysql", "mssql", "databricks"}
_SERVER = re.compile(r"databricks|[\w+]+://\S+")


class TrackingConfig(Schema):
    enabled: Flag
    uri: Text | None = allowing("an MLflow tracking URI")
    experiment: Text | None = allowing("a name of at most 200 characters", max_length=200)
    artifact_location: Text | None = allowing("a folder or a URI, such as s3://bucket/tsvha")

    def recorded(self, study_name: str | None) -> dict[str, Any]:
        """What a study's record keeps of this. `study_name` is None for an unnamed study."""
        return {
            "enabled": self.enabled,
            "uri": without_credentials(self.uri) if self.uri else None,
            "experiment": self.experiment or (study_name or "tsvha")[:200],
        }


def resolve_tracking(node: Mapping[str, Any]) -> TrackingConfig:
    tracking = validated(TrackingConfig, node, "tracking.")
    if not tracking.enabled:
        return tracking
    uri = checked_tracking_uri(tracking.uri or os.environ.get("MLFLOW_TRACKING_URI"))
    return tracking.model_copy(update={"uri": uri})


def checked_tracking_uri(uri: str | None) -> str | None:
    if not uri:
        return None
    try:
        scheme = urlsplit(uri).scheme.partition("+")[0] or uri
    except ValueError:
        scheme = ""
    if scheme == "sqlite" and uri.startswith("sqlite:///") and uri != "sqlite:///":
        file = uri.removeprefix("sqlite:///")
        # A later sync may run from another folder.
        return uri if file.startswith("/") else f"{sqlite_uri(Path.cwd())}/{file}"
    if scheme not in _SERVER_SCHEMES or not _SERVER.fullmatch(uri):
        # Not quoted, since a password cannot be told from the rest of a malformed URI.
        raise UserError(
            "tracking.uri (or MLFLOW_TRACKING_URI): must be a server such as http://host:5000, "
            "or a database such as sqlite:///mlflow.db. Write a space in a password as %20."
        )
    return uri
