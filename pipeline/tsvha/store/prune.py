"""Find what no kept study uses."""

import time
from contextlib import suppress
from pathlib import Path

from tsvha.errors import UserError
from tsvha.store.layout import BLOCK, PARTIAL_BLOCK, own_files
from tsvha.store.store import Store

_ABANDONED_AFTER_SECONDS = 3600


def unused_files(store: Store) -> list[Path]:
    """Blocks and summaries of cells that are in no study, and what a crash left behind."""
    # Blocks before studies: a study is recorded before its first block, so none is missed.
    blocks = own_files(store.blocks, BLOCK)
    abandoned = list(filter(_is_old, own_files(store.blocks, PARTIAL_BLOCK)))
    abandoned += [
        file
        for record in store.records()
        if record.info["status"] == "killed"
        for file in own_files(record.fresh_blocks, BLOCK)
    ]
    used = set()
    for record in store.all_records():
        try:
            used |= {cell["key"] for cell in record.cells}
        except UserError:
            raise UserError(
                f"Nothing can be pruned while study {record.id} cannot be read, "
                "since it might use any block."
            ) from None
    return [file for file in blocks if file.parent.name not in used] + abandoned


def _is_old(file: Path) -> bool:
    with suppress(FileNotFoundError):
        return time.time() - file.stat().st_mtime > _ABANDONED_AFTER_SECONDS
    return False
