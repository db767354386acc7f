"""Show the store's size, and make it smaller."""

from tsvha import terminal
from tsvha.commands.arguments import CommandParser
from tsvha.errors import UserError
from tsvha.store import space
from tsvha.store.index import drop_forgotten
from tsvha.store.store import Store
from tsvha.wording import counted


def store_size(arguments: list[str]) -> None:
    store = CommandParser("store", "Show what takes up the store's space.").parse(arguments).store()
    studies = counted(len(store.all_records()), "study", "studies")
    sizes = dict(zip(["blocks", studies, "MLflow and the rest"], space.sizes(store), strict=True))
    sizes["total"] = sum(sizes.values())
    try:
        sizes["tsvha prune would free"] = space.prune(store, dry_run=True)[1]
    except UserError as error:
        terminal.warn(str(error))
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
    if "latest" in parsed.studies:
        _refuse_a_doubtful_latest(store)
    for record in records.values():
        if record.is_live:
            raise UserError(f"{record.id}: is still running.")
    for record in records.values():
        record.delete()
        terminal.say(f"Forgot {record.id}.")
    drop_forgotten(store)


def _refuse_a_doubtful_latest(store: Store) -> None:
    """`latest` passes over a record that it cannot read, which may be the one that was meant."""
    newest = store.all_records()[-1]
    try:
        _ = newest.info
    except UserError:
        raise UserError(f"latest: study {newest.id} cannot be read. Name one by its id.") from None


def prune(arguments: list[str]) -> None:
    parser = CommandParser("prune", "Delete the blocks that no study in the history uses.")
    parser.add_argument("--dry-run", action="store_true", help="only say what would be deleted")
    parsed = parser.parse(arguments)
    blocks, freed = space.prune(parsed.store(), parsed.flags.dry_run)
    verb = "Would delete" if parsed.flags.dry_run else "Deleted"
    terminal.say(f"{verb} {counted(blocks, 'block')}, {terminal.size(freed)}.")
