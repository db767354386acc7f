"""A study's record in the store: what ran, with which code, and how it ended."""

import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from tsvha.errors import UserError
from tsvha.store.files import is_locked, locked, read_json, write_atomically, write_json

FORMAT = 1
RACE_FORMAT = 1
STATUSES = ("running", "finished", "failed", "killed")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class StudyRecord:
    """`info` is study.json. docs/store.md lists its fields."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.id = folder.name
        self.output = folder / "output"
        # A rerun's blocks, kept apart from the store's while it runs.
        self.fresh_blocks = folder / "fresh-blocks"
        self.config_file = folder / "config.yaml"

    @property
    def is_live(self) -> bool:
        return is_locked(self.folder / "running.lock")

    @cached_property
    def info(self) -> dict[str, Any]:
        # The lock first: a study that ends between the two reads has written its last status.
        is_live = self.is_live
        info = self._read("study.json")
        if not (isinstance(info, dict) and isinstance(info.get("format"), int)):
            raise UserError(f"{self.folder / 'study.json'} does not give a format version.")
        if info["format"] > FORMAT:
            raise UserError(f"Study {self.id} was written by a newer tsvha. Upgrade to read it.")
        if info["status"] == "running" and not is_live:
            info["status"] = "killed"
        return info

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        """The columns that describe each planned cell."""
        return self._read("cells.json")

    @cached_property
    def arm_tables(self) -> dict[str, dict[str, list[Any]]]:
        return self._read("arms.json")

    def refresh(self) -> None:
        vars(self).pop("info", None)

    def update(self, **fields: Any) -> None:
        self.info.update(fields)
        write_json(self.folder / "study.json", self.info)

    def result_file(self, index: int) -> Path:
        return self.folder / "cells" / f"{index}.cell"

    def finished_cells(self) -> list[int]:
        return sorted(int(file.stem) for file in self.folder.glob("cells/*.cell"))

    def write_race(self, first_cell: int, outcome: dict[str, Any]) -> None:
        (self.folder / "races").mkdir(exist_ok=True)
        write_json(self.folder / "races" / f"{first_cell}.json", {"format": RACE_FORMAT} | outcome)

    def races(self) -> dict[str, dict[str, Any]]:
        """The outcome of each race that has ended, by its problem's title."""
        cells = sorted(int(file.stem) for file in self.folder.glob("races/*.json"))
        return {self.cells[cell]["problem"]: self._race(cell) for cell in cells}

    def _race(self, first_cell: int) -> dict[str, Any]:
        outcome = self._read(f"races/{first_cell}.json")
        if outcome["format"] > RACE_FORMAT:
            raise UserError(f"Study {self.id} was written by a newer tsvha. Upgrade to read it.")
        return outcome

    def _read(self, name: str) -> Any:
        try:
            return read_json(self.folder / name)
        except (OSError, ValueError) as error:
            raise UserError(f"{self.folder / name} cannot be read: {error}") from None


@contextmanager
def new_record(
    studies: Path, info: dict[str, Any], files: dict[str, bytes]
) -> Iterator[StudyRecord]:
    """A record that shows as running for as long as this process stays in the context."""
    stamp = datetime.now(UTC).strftime("%Y%m%d-%H%M%S")
    record = StudyRecord(studies / f"{stamp}-{secrets.token_hex(3)}")
    (record.folder / "cells").mkdir(parents=True)
    with locked(record.folder / "running.lock"):
        try:
            for name, content in files.items():
                write_atomically(record.folder / name, content)
            # Last, since it makes the study visible.
            head = {"format": FORMAT, "id": record.id, "status": "running", "started": now()}
            write_json(record.folder / "study.json", head | info)
        except BaseException:
            shutil.rmtree(record.folder, ignore_errors=True)
            raise
        yield record
