"""Open MLflow's pages, and upload what MLflow is missing."""

import os
import socket

from tsvha import terminal
from tsvha.commands.arguments import CommandParser
from tsvha.errors import RunError, UserError
from tsvha.redaction import without_credentials
from tsvha.store.records import StudyRecord

_DEFAULT_PORT = 5000


def ui(arguments: list[str]) -> None:
    parser = CommandParser("ui", "Serve MLflow's pages for the store, on this machine only.")
    parser.add_argument("--port", type=int, help=f"default: {_DEFAULT_PORT}, or any that is free")
    parser.add_argument("--no-browser", action="store_true")
    parsed = parser.parse(arguments)
    store = parsed.store()
    port = _free_port(parsed.flags.port)

    from tsvha.track.server import serve

    serve(store, port, open_browser=not parsed.flags.no_browser)


def sync(arguments: list[str]) -> None:
    parsed = CommandParser(
        "sync",
        "Upload what MLflow is missing of these studies, or of all that were tracked. "
        "Each goes to the server that it ran with, unless tracking.uri names another.",
        "[STUDY...]",
        ["store=DIR", "tracking.uri=URI"],
    ).parse(arguments)
    store = parsed.store()

    from tsvha.config.tracking import checked_tracking_uri
    from tsvha.track.client import connect, reason
    from tsvha.track.upload import sync_study

    chosen = checked_tracking_uri(parsed.keys.get("tracking.uri"))
    records = [store.find(name) for name in parsed.studies]
    records = records or [r for r in store.records() if r.info["tracking"]["enabled"]]
    problems: dict[str | None, str] = {}
    for record in records:
        uri = chosen or _own_server(record)
        if record.is_live:
            terminal.say(f"{record.id}: still running, and tracked as it goes.")
        elif uri not in problems:
            try:
                changes = sync_study(connect(store, uri), record)
            except UserError as error:
                terminal.warn(f"{record.id}: {error}")
            except Exception as error:
                problems[uri] = f"MLflow ({uri or 'embedded'}) took no more: {reason(error)}"
            else:
                done = f"uploaded {terminal.counted(changes, 'run')}" if changes else "up to date"
                terminal.say(f"{record.id}: {done}.")
    if problems:
        raise RunError("\n".join(problems.values()))


def _own_server(record: StudyRecord) -> str | None:
    """The record holds no password, so prefer the environment's URI if it is the same server."""
    recorded, current = record.info["tracking"]["uri"], os.environ.get("MLFLOW_TRACKING_URI")
    return current if current and without_credentials(current) == recorded else recorded


def _free_port(wanted: int | None) -> int:
    for port in [_DEFAULT_PORT, 0] if wanted is None else [wanted]:
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind(("127.0.0.1", port))
            except (OSError, OverflowError):
                continue
            return probe.getsockname()[1]
    raise UserError(f"--port {wanted}: must be a free port from 1 to 65535.")
