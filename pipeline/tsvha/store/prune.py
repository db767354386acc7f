"""Find what no kept study uses."""

import re
import time
from pathlib import Path

from tsvha.store.files import PARTIAL_SUFFIX
from tsvha.store.store import Store

_KEY = re.compile(r"[0-9a-f]{32}")
_ABANDONED_AFTER_SECONDS = 3600


def unused_files(store: Store) -> list[Path]:
    """Blocks and summaries of cells that are in no study, and what a crash left behind."""
    # Blocks before studies: a study is recorded before its first block, so none is missed.
    blocks = [file for file in _contents(store.blocks) if _KEY.fullmatch(file.parent.name)]
    records = store.all_records()
    # An unreadable record raises here, since its blocks cannot be told from unused ones.
    killed = [record for record in records if record.info["status"] == "killed"]
    used = {cell["key"] for record in records for cell in record.cells}
    abandoned = [
        file
        for file in store.blocks.glob(f"*/.*{PARTIAL_SUFFIX}")
        if time.time() - file.stat().st_mtime > _ABANDONED_AFTER_SECONDS
    ]
    abandoned += [file for record in killed for file in _contents(record.fresh_blocks)]
    return [file for file in blocks if file.parent.name not in used] + abandoned


def _contents(blocks: Path) -> list[Path]:
    return [*blocks.glob("*/*.block"), *blocks.glob("*/*.summary")]
