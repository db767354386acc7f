"""The store's folder: its format version, and the way to its studies."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from tsvha import terminal
from tsvha.errors import UserError
from tsvha.store.files import read_json, write_json
from tsvha.store.records import StudyRecord

FORMAT = 1


@dataclass(frozen=True)
class Store:
    root: Path

    @property
    def blocks(self) -> Path:
        return self.root / "blocks"

    @property
    def studies(self) -> Path:
        return self.root / "studies"

    def all_records(self) -> list[StudyRecord]:
        return [StudyRecord(file.parent) for file in sorted(self.studies.glob("*/study.json"))]

    def records(self) -> list[StudyRecord]:
        """Oldest first. One unreadable record does not hide the others."""
        started = {}
        for record in self.all_records():
            try:
                started[record] = record.info["started"]
            except UserError as error:
                terminal.warn(str(error))
        return sorted(started, key=started.__getitem__)

    def find(self, name: str) -> StudyRecord:
        """By id, by a unique start or end of one, or `latest`."""
        if name == "latest":
            matches = self.records()[-1:]
        else:
            records = self.all_records() if name else []
            matches = [r for r in records if r.id.startswith(name) or r.id.endswith(name)]
        if len(matches) != 1:
            found = f"matches {len(matches)} studies" if matches else "no such study"
            raise UserError(f"{name}: {found} in {self.root}. tsvha history lists them.")
        return matches[0]


def open_store(root: Path) -> Store:
    if not _has_known_format(root):
        raise UserError(f"store={root}: no store here. Run a study first, or name one with store=.")
    return Store(root)


def create_store(root: Path) -> Store:
    """Open it for writing, making it if need be."""
    try:
        exists = _has_known_format(root)
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
        if not exists:
            write_json(root / "store.json", {"format": FORMAT})
    except OSError as error:
        raise UserError(
            f"store={root}: must be a folder that can be written ({error.strerror})."
        ) from None
    return Store(root)


def _has_known_format(root: Path) -> bool:
    marker = root / "store.json"
    if not marker.is_file():
        return False
    try:
        version = int(read_json(marker)["format"])
    except (ValueError, LookupError, TypeError):
        raise UserError(f"store={root}: {marker} does not give a format version.") from None
    if version > FORMAT:
        raise UserError(
            f"store={root}: has format {version}, and this tsvha reads up to {FORMAT}. "
            "Upgrade tsvha, or name another store. Nothing was changed."
        )
    return True
