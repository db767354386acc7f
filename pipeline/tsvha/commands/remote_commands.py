"""Copy past studies to a remote, and from it. One that fails stops no other."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from tsvha import terminal
from tsvha.commands.arguments import CommandParser, Parsed
from tsvha.commands.describe import update_mlflow, warn_of_rivals
from tsvha.errors import RunError, UserError, suggestion
from tsvha.paths import store_folder
from tsvha.remote.address import VARIABLE, remote_address
from tsvha.store import naming
from tsvha.store.description import Description
from tsvha.store.store import Store, create_store
from tsvha.wording import counted

if TYPE_CHECKING:
    from tsvha.remote.remote import Copy, Remote

_KEYS = ["remote=URI", "store=DIR"]


def push(arguments: list[str]) -> None:
    parsed = CommandParser(
        "push",
        "Send these studies and their blocks to a remote, or all that it lacks.",
        "[STUDY...]",
        _KEYS,
    ).parse(arguments)
    store = parsed.store()
    named = [store.find(name) for name in parsed.studies]

    from tsvha.store.blocks import Blocks

    with _reaching(parsed) as (remote, problems):
        records, is_there = named or store.all_records(), remote.studies()
        described = remote.descriptions([record.id for record in records])
        for record in records:
            try:
                record.check()
            except UserError as error:
                problems.append(str(error))
                continue
            terminal.status(f"Sending {record.id}…")
            before, is_live = remote.blocks_sent, record.is_live
            remote.send_blocks(Blocks(store.blocks), record)
            blocks = counted(remote.blocks_sent - before, "block")
            merged = described[record.id].merged(record.description)
            if has_news := merged != described[record.id]:
                remote.send_description(record.id, record.description)
            if is_live:
                terminal.say(f"{record.id}: sent {blocks}. Push it again when it has ended.")
            # Named with nothing new to say, it is sent again, which mends a damaged copy.
            elif record.id not in is_there or (named and not has_news):
                remote.send_record(record)
                terminal.say(f"{record.id}: sent, with {blocks}.")
            else:
                sent = [blocks] * (remote.blocks_sent > before) + ["its description"] * has_news
                done = f"sent {' and '.join(sent)}" if sent else "up to date"
                terminal.say(f"{record.id}: {done}.")
            if merged != record.description:
                pull = store.command(f"pull {record.id}") + remote.address.setting
                terminal.tell(f"{record.id}: its description was changed elsewhere. See: {pull}")


def pull(arguments: list[str]) -> None:
    parser = CommandParser(
        "pull",
        "Copy these studies, or all, from a remote into the store, which may be new. Their "
        "blocks stay there until a study with that remote needs them.",
        "[STUDY...]",
        _KEYS,
    )
    parser.add_argument("--blocks", action="store_true", help="take their blocks now")
    parsed = parser.parse(arguments)
    with _reaching(parsed) as (remote, problems):
        copies = remote.studies()
        if not copies:
            raise UserError(f"remote={remote.address}: no study there. Is that the right place?")
        described = remote.descriptions(copies)
        names = {study_id: description.name for study_id, description in described.items()}
        wanted = [_called(word, names, remote) for word in parsed.studies] or copies
        store = create_store(store_folder(parsed.keys.get("store")))
        for study_id in dict.fromkeys(wanted):
            if store.record(study_id).folder.exists():
                problems += _pull_description(store, study_id, described[study_id])
            else:
                problems += _pull(remote, store, study_id, copies[study_id], described[study_id])
            if parsed.flags.blocks and store.record(study_id).folder.exists():
                problems += _pull_blocks(remote, store, study_id)


def _pull(
    remote: "Remote", store: Store, study_id: str, copies: list["Copy"], description: Description
) -> list[str]:
    """Returns what is wrong with each copy, if none is sound."""
    terminal.status(f"Pulling {study_id}…")
    faults = []
    for copy in copies:
        try:
            remote.take_study(store, study_id, copy, description)
        except UserError as error:
            faults.append(f"{remote.address}/{copy.name} was not pulled: {error}.")
        else:
            terminal.say(f"{study_id}: pulled ({store.record(study_id).name}).")
            warn_of_rivals(store, study_id, description)
            return []
    return faults


def _pull_description(store: Store, study_id: str, theirs: Description) -> list[str]:
    """Of a study that is already here."""
    record = store.record(study_id)
    try:
        is_new = theirs != Description() and record.describe(theirs.merged)
        terminal.say(f"{study_id}: {'took its description' if is_new else 'already here'}.")
        if is_new:
            warn_of_rivals(store, study_id, record.description)
            update_mlflow(store, record)
    except UserError as error:
        return [str(error)]
    return []


def _pull_blocks(remote: "Remote", store: Store, study_id: str) -> list[str]:
    from tsvha.store.blocks import Blocks

    record, blocks = store.record(study_id), Blocks(store.blocks)
    before, lacking = remote.runs_taken, 0
    for index in record.finished_cells():
        terminal.status(f"Pulling the blocks of {study_id}: cell {index:,}…")
        key, runs = record.cells[index]["key"], record.result(index).statistics["runs"]
        if blocks.gaps(key, runs):
            remote.take_blocks(blocks, key, runs)
        lacking += sum(map(len, blocks.gaps(key, runs)))
    terminal.say(f"{study_id}: took {counted(remote.runs_taken - before, 'run')}.")
    fault = f"{remote.address} lacks {counted(lacking, 'run')} of {study_id}."
    return [fault] if lacking else []


def _called(word: str, names: dict[str, str | None], remote: "Remote") -> str:
    matches = list(names)[-1:] if word == "latest" else naming.called(word, names)
    if len(matches) > 1:
        raise naming.ambiguous(word, remote.address, {each: names[each] or "" for each in matches})
    if not matches:
        hint = suggestion(word, filter(None, names.values()))
        newest = ", ".join(reversed(list(names)[-5:]))
        raise UserError(
            f"{word}: no such study in {remote.address}.{hint} The newest are {newest}."
        )
    return matches[0]


@contextmanager
def _reaching(parsed: Parsed) -> Iterator[tuple["Remote", list[str]]]:
    """Gives the remote, and a list for problems, which are raised at the end."""
    address = remote_address(parsed.keys.get("remote"))
    if address is None:
        raise UserError(f"remote: name a folder or a bucket with remote=URI, or in {VARIABLE}.")

    from tsvha.remote.files import RemoteFailed
    from tsvha.remote.remote import Remote

    problems: list[str] = []
    with closing(Remote(address)) as remote:
        try:
            yield remote, problems
        except RemoteFailed as error:
            problems.append(f"remote={address}: {error}.")
    if problems:
        raise RunError("\n".join(problems))
