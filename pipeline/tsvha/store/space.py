"""What takes up the store's space, and what of it no kept study uses."""

import time
from contextlib import suppress
from pathlib import Path

from tsvha import terminal
from tsvha.errors import UserError
from tsvha.store.layout import (
    BLOCK,
    PARTIAL_BLOCK,
    RECORD,
    STUDY_ID,
    THE_REST,
    own_files,
    total_bytes,
)
from tsvha.store.store import Store

_ABANDONED_AFTER_SECONDS = 3600


def sizes(store: Store) -> tuple[int, int, int]:
    """The bytes of its blocks, of its studies, and of the rest."""
    return (
        total_bytes(own_files(store.blocks, f"{BLOCK}|{PARTIAL_BLOCK}")),
        total_bytes(own_files(store.studies, f"{STUDY_ID}/({RECORD})")),
        total_bytes(own_files(store.root, THE_REST)),
    )


def prune(store: Store, dry_run: bool) -> tuple[int, int]:
    """Returns how many blocks go, and how many bytes that frees."""
    files = unused_files(store)
    freed = total_bytes(files)
    for file in () if dry_run else files:
        file.unlink(missing_ok=True)
        with suppress(OSError):
            file.parent.rmdir()
    return sum(file.suffix != ".summary" for file in files), freed


def unused_files(store: Store) -> list[Path]:
    """Blocks and summaries of cells that are in no study, and what a crash left behind."""
    # Blocks before studies: a study is recorded before its first block, so none is missed.
    blocks = own_files(store.blocks, BLOCK)
    abandoned = list(filter(_is_old, own_files(store.blocks, PARTIAL_BLOCK)))
    used = set()
    for record in store.all_records():
        try:
            used |= {cell["key"] for cell in record.cells}
        except UserError as error:
            terminal.warn(str(error))
            raise UserError(
                f"Nothing can be pruned while study {record.id} cannot be read, "
                "since it might use any block."
            ) from None
        # A damaged study.json does not stand in the way, since cells.json says what is used.
        try:
            if record.info["status"] == "killed":
                abandoned += own_files(record.fresh_blocks, BLOCK)
        except UserError as error:
            terminal.warn(str(error))
    return [file for file in blocks if file.parent.name not in used] + abandoned


def _is_old(file: Path) -> bool:
    with suppress(FileNotFoundError):
        return time.time() - file.stat().st_mtime > _ABANDONED_AFTER_SECONDS
    return False
