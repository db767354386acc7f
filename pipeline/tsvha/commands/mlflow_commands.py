"""Open MLflow's pages, and upload what MLflow is missing."""

import socket

from tsvha.commands.arguments import CommandParser
from tsvha.errors import UserError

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
        "Each goes to the server and experiment that it ran with, unless these keys name others.",
        "[STUDY...]",
        [
            "store=DIR",
            "tracking.uri=URI",
            "tracking.experiment=NAME",
            "tracking.artifact_location=URI",
        ],
    ).parse(arguments)
    store = parsed.store()

    from tsvha.config.tracking import given_tracking
    from tsvha.track.catch_up import catch_up

    given = given_tracking(parsed.keys)
    records = [store.find(name) for name in parsed.studies]
    catch_up(store, records or [r for r in store.records() if r.info["tracking"]["enabled"]], given)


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
