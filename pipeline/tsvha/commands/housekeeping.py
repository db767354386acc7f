"""Show the store's size, and make it smaller."""

import contextlib
import shutil

from tsvha import terminal
from tsvha.commands.arguments import CommandParser
from tsvha.errors import UserError
from tsvha.store.files import folder_bytes
from tsvha.store.prune import unused_files


def store_size(arguments: list[str]) -> None:
    store = CommandParser("store", "Show what takes up the store's space.").parse(arguments).store()
    studies = terminal.counted(len(store.all_records()), "study", "studies")
    sizes = {"blocks": folder_bytes(store.blocks), studies: folder_bytes(store.studies)}
    total = folder_bytes(store.root)
    sizes |= {"MLflow and the rest": total - sum(sizes.values()), "total": total}
    sizes["tsvha prune would free"] = sum(file.stat().st_size for file in unused_files(store))
    rows = [[name, terminal.size(count)] for name, count in sizes.items()]
    terminal.say(f"{store.root}\n{terminal.table(rows[0], rows[1:], '<>')}")


def forget(arguments: list[str]) -> None:
    parsed = CommandParser(
        "forget",
        "Delete studies from the history, for good. Their output folders and MLflow runs stay, "
        "and so do their blocks until tsvha prune.",
        "STUDY...",
    ).parse(arguments)
    store = parsed.store()
    records = {record.id: record for record in map(store.find, parsed.studies)}
    for record in records.values():
        if record.is_live:
            raise UserError(f"{record.id}: is still running.")
    for record in records.values():
        # First, so that a study which is half deleted is not listed.
        (record.folder / "study.json").unlink()
        shutil.rmtree(record.folder)
        terminal.say(f"Forgot {record.id}.")


def prune(arguments: list[str]) -> None:
    parser = CommandParser("prune", "Delete the blocks that no study in the history uses.")
    parser.add_argument("--dry-run", action="store_true", help="only say what would be deleted")
    parsed = parser.parse(arguments)
    files = unused_files(parsed.store())
    freed = terminal.size(sum(file.stat().st_size for file in files))
    if not parsed.flags.dry_run:
        for file in files:
            file.unlink(missing_ok=True)
            with contextlib.suppress(OSError):
                file.parent.rmdir()
    verb = "Would delete" if parsed.flags.dry_run else "Deleted"
    blocks = sum(file.suffix != ".summary" for file in files)
    terminal.say(f"{verb} {terminal.counted(blocks, 'block')}, {freed}.")
