"""Give MLflow what it is missing of past studies, for tsvha sync and tsvha describe."""

import os
from contextlib import suppress

from tsvha import terminal
from tsvha.config.tracking import TrackingConfig, is_recorded_as
from tsvha.errors import RunError, UserError
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store
from tsvha.track.advice import elsewhere, place
from tsvha.track.client import connect
from tsvha.track.connection import Connection, Has
from tsvha.track.described import redescribe
from tsvha.track.destination import Destination
from tsvha.track.entries import STUDY_TAG
from tsvha.track.reasons import LeftAlone, Unavailable, reason
from tsvha.track.upload import Upload
from tsvha.wording import counted


def catch_up(store: Store, records: list[StudyRecord], given: TrackingConfig) -> None:
    """A study that fails stops no other."""
    connections: dict[str | None, Connection] = {}
    unavailable: set[str | None] = set()
    problems = []
    for record in records:
        try:
            record.check()
        except UserError as error:
            problems.append(str(error))
            continue
        recorded = record.info["tracking"]["uri"]
        uri = given.uri or _with_secrets(recorded)
        if record.is_live:
            terminal.say(f"{record.id}: still running, and tracked as it goes.")
            continue
        if uri in unavailable:
            terminal.say(f"{record.id}: not tried.")
            continue
        to = Destination.of(record).changed_by(given, is_recorded_as(uri, recorded))
        try:
            connections[uri] = connections.get(uri) or connect(store, uri)
            problem = _sync(connections[uri], record, to)
        except Exception as error:
            problem = reason(error)
            if isinstance(error, LeftAlone):
                problem += "\n" + elsewhere(store, uri, record.id)
            if isinstance(error, Unavailable):
                unavailable.add(uri)
        if problem:
            problems.append(f"{place(store, uri)} lacks some of {record.id}: {problem}")
    if problems:
        raise RunError("\n".join(problems))


def update_description(store: Store, record: StudyRecord) -> None:
    """On the runs that MLflow has of this study, if any. A failure is only a warning."""
    tracking = record.info["tracking"]
    uri = _with_secrets(tracking["uri"])
    # sync may have brought an untracked study to the store's own database.
    if not (tracking["enabled"] if uri else store.mlflow.database.exists()):
        return
    try:
        connection = connect(store, uri, most_checked=0)
        runs = [
            run
            for experiment in Destination.of(record).experiments(connection, create=False)
            for run in connection.runs(experiment.id, [Has("tags", STUDY_TAG, record.id)])
        ]
        _, warning = redescribe(connection, record, runs)
    except Exception as error:
        warning = (
            f"{place(store, uri)} may still have the old description: {reason(error)}\n"
            f"To bring it up to date: {store.command(f'sync {record.id}')}"
        )
    if warning:
        terminal.warn(warning)


def _sync(connection: Connection, record: StudyRecord, to: Destination) -> str | None:
    """Returns what is still missing."""
    with record.syncing():
        upload = Upload(connection, record, to)
        try:
            for _ in upload.everything():
                pass
        except KeyboardInterrupt:
            with suppress(Exception):
                upload.end()
            raise
        upload.end()
    if upload.note:
        terminal.warn(upload.note)
    if not upload.problem:
        count = upload.changes
        done = "updated its description" if upload.is_redescribed else "up to date"
        done = f"uploaded {counted(count, 'run')}" if count else done
        terminal.say(f"{record.id}: {done}." + (f" {upload.link}" if count and upload.link else ""))
    return upload.problem


def _with_secrets(recorded: str | None) -> str | None:
    """The record holds no password, so prefer the environment's URI if it is the same server."""
    current = os.environ.get("MLFLOW_TRACKING_URI")
    return current if current and is_recorded_as(current, recorded) else recorded
