"""The store's folder: its format version, and the way to its studies."""

import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsvha import terminal
from tsvha.errors import UserError, suggestion
from tsvha.store import naming
from tsvha.store.advice import command
from tsvha.store.files import read_json, try_writing, write_json
from tsvha.store.layout import RECORD, STUDY_ID, MlflowFiles, own_files
from tsvha.store.records import StudyRecord, new_record
from tsvha.wording import counted

if TYPE_CHECKING:
    from tsvha.store.blocks import Blocks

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

    @property
    def index(self) -> Path:
        return self.root / "index"

    @property
    def mlflow(self) -> MlflowFiles:
        return MlflowFiles(self.root)

    def command(self, words: str) -> str:
        return command(words, self.root)

    def record(self, study_id: str) -> StudyRecord:
        return StudyRecord(self.studies / study_id)

    def new_record(
        self, info: dict[str, Any], files: dict[str, bytes]
    ) -> AbstractContextManager[StudyRecord]:
        return new_record(self.studies, info, files)

    @contextmanager
    def incoming(self, study_id: str) -> Iterator[StudyRecord]:
        """An empty record in a scratch folder. It joins the store if the context ends well."""
        self.studies.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".incoming-", dir=self.studies) as scratch:
            (folder := Path(scratch, study_id) / "cells").mkdir(parents=True)
            yield StudyRecord(folder.parent)
            try:
                folder.parent.rename(self.studies / study_id)
            except OSError:
                # Another pull may have been quicker.
                if not (self.studies / study_id / "study.json").is_file():
                    raise

    @contextmanager
    def blocks_for(self, record: StudyRecord, afresh: bool) -> Iterator["Blocks"]:
        """`afresh`, they start empty, and join the store's when the study ends."""
        from tsvha.store.blocks import Blocks

        if not afresh:
            yield Blocks(self.blocks)
            return
        self.blocks.mkdir(exist_ok=True)
        try:
            yield Blocks(record.fresh_blocks)
        finally:
            for folder in list(record.fresh_blocks.glob("*")):
                # Fails where the store already has the cell, whose blocks then stay as they are.
                with suppress(OSError):
                    folder.rename(self.blocks / folder.name)
            shutil.rmtree(record.fresh_blocks, ignore_errors=True)

    def all_records(self) -> list[StudyRecord]:
        """Damaged ones too, but none that is still being made."""
        folders = sorted(self.studies.glob("*"))
        records = [StudyRecord(each) for each in folders if re.fullmatch(STUDY_ID, each.name)]
        return [
            record
            for record in records
            if os.path.exists(record.folder / "study.json")
            or (own_files(record.folder, RECORD) and not record.is_live)
        ]

    def records(
        self, check: Callable[[StudyRecord], object] = StudyRecord.check
    ) -> list[StudyRecord]:
        """Oldest first. One that fails `check` is named in a warning, and hides no other."""
        started = {}
        for record in self.all_records():
            try:
                check(record)
                started[record] = record.info["started"]
            except UserError as error:
                terminal.warn(str(error))
        return sorted(started, key=started.__getitem__)

    def find(self, word: str) -> StudyRecord:
        """By id, by a unique start or end of one, by a unique name, or `latest`."""
        matches = self.called(word)
        if len(matches) > 1:
            raise naming.ambiguous(word, self.root, {each.id: _facts(each) for each in matches})
        if not matches:
            hint = suggestion(word, filter(None, self.names().values()))
            raise UserError(
                f"{word}: no such study in {self.root}.{hint} tsvha history lists them."
            )
        return matches[0]

    def called(self, word: str) -> list[StudyRecord]:
        """An automatic name, such as bernoulli, counts only if nothing else matches."""
        if word == "latest":
            return self.records(check=lambda record: record.info)[-1:]
        if re.fullmatch(STUDY_ID, word):
            return [record for record in self.all_records() if record.id == word]
        ids = naming.called(word, self.names()) or naming.called(word, self.names(automatic=True))
        return [self.record(study_id) for study_id in ids]

    def names(self, automatic: bool = False) -> dict[str, str | None]:
        """By id. A study that has none, or is damaged, has None."""
        names: dict[str, str | None] = {}
        for record in self.all_records():
            names[record.id] = None
            with suppress(UserError):
                names[record.id] = record.name if automatic else record.description.name
        return names


def _facts(record: StudyRecord) -> str:
    try:
        cells = counted(record.info["cell_count"], "cell")
        return f"{record.name} ({record.info['status']}, {cells})"
    except UserError:
        return "(damaged)"


def open_store(root: Path) -> Store:
    if not _has_known_format(root):
        raise UserError(f"store={root}: no store here. Run a study first, or name one with store=.")
    return Store(root)


def create_store(root: Path) -> Store:
    """Open it for writing, making it if need be."""
    try:
        _has_known_format(root)
        root.mkdir(parents=True, exist_ok=True)
        try_writing(root)
        if not (root / "store.json").is_file():
            write_json(root / "store.json", {"format": FORMAT})
    except OSError as error:
        raise UserError(
            f"store={root}: must be a folder that can be written ({error.strerror})."
        ) from None
    return Store(root)


def _has_known_format(root: Path) -> bool:
    """Each study gives its own format, so a lost or damaged store.json costs none."""
    marker = root / "store.json"
    if not marker.is_file():
        return bool(Store(root).all_records())
    try:
        version = int(read_json(marker)["format"])
    except (ValueError, LookupError, TypeError, OverflowError):
        fault = f"store={root}: {marker} does not give a format version."
        if not Store(root).all_records():
            raise UserError(fault) from None
        terminal.warn(f"{fault} Delete that file, and the next study writes it again.")
        return True
    if version > FORMAT:
        raise UserError(
            f"store={root}: has format {version}, and this tsvha reads up to {FORMAT}. "
            "Upgrade tsvha, or name another store. Nothing was changed."
        )
    return True
