"""A study's record in the store: what ran, with which code, and how it ended."""

import json
import re
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tsvha.errors import Damaged, UserError
from tsvha.store.advice import command
from tsvha.store.description import Description, NewerFormat, decoded
from tsvha.store.files import is_locked, locked, read_json, write_atomically, write_json
from tsvha.store.layout import (
    DESCRIPTION,
    OUTPUT,
    PICTURE,
    RECORD,
    TRAINING,
    USUAL_OUTPUTS,
    own_files,
)
from tsvha.store.report_heading import with_description

if TYPE_CHECKING:
    from tsvha.store.cell_result import CellResult

FORMAT = 1
RACE_FORMAT = 1
TRAINING_FORMAT = 1
# A record's files, without those that it has only while it runs, and the one that may change.
KEPT_FILE = re.compile(rf"(?!output\.partial/|fresh-blocks/|{DESCRIPTION})({RECORD})", re.ASCII)
STATUSES = ("running", "finished", "failed", "killed")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class StudyRecord:
    """`info` is study.json. Each file is checked against schemas.py as it is read."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.id = folder.name
        self.output = folder / "output"
        # A rerun's blocks, kept apart from the store's while it runs.
        self.fresh_blocks = folder / "fresh-blocks"
        self.config_file = folder / "config.yaml"

    @property
    def is_live(self) -> bool:
        with self.reading("running.lock"):
            return is_locked(self.folder / "running.lock")

    @property
    def is_syncing(self) -> bool:
        return is_locked(self.folder / "sync.lock")

    def syncing(self) -> AbstractContextManager[None]:
        return locked(self.folder / "sync.lock")

    @cached_property
    def info(self) -> dict[str, Any]:
        info = self._read("study.json", "study", FORMAT)
        if info["status"] == "running" and not self.is_live:
            # Again, since it may have ended properly in the meantime.
            info = self._read("study.json", "study", FORMAT)
            if info["status"] == "running":
                info["status"] = "killed"
        return info | {"id": self.id}

    @property
    def description(self) -> Description:
        """As it is now. It is empty unless someone has described the study."""
        file = self.folder / DESCRIPTION
        with self.reading(DESCRIPTION):
            try:
                return decoded(file.read_bytes())
            except (FileNotFoundError, NotADirectoryError):
                return Description()
            except NewerFormat as error:
                raise UserError(f"{file}: {error}. Upgrade to read it.") from None
            except ValueError as error:
                raise UserError(
                    f"{file} is damaged: {error}.\n"
                    "Mend or delete it. It holds only the study's name, note and tags."
                ) from None

    @property
    def name(self) -> str:
        """The user's, or else that of its experiments or environments."""
        return self.description.name or self.info["name"]

    def describe(self, change: Callable[[Description], Description]) -> bool:
        """Returns whether that changed anything. Of two writers, the second sees the first's."""
        with self._describing():
            if is_new := (new := change(old := self.description)) != old:
                write_atomically(self.folder / DESCRIPTION, new.encoded())
            self._show_description(self.output)
        return is_new

    @cached_property
    def cells(self) -> list[dict[str, Any]]:
        """The columns that describe each planned cell. Of study.json, it needs only the format."""
        count = self._read("study.json", None, FORMAT).get("cell_count")
        cells = self._read("cells.json", "cells")
        planned = count if isinstance(count, int) else len(cells)
        if len(cells) != planned or any(cell["cell"] != i for i, cell in enumerate(cells)):
            raise self.damaged("cells.json", f"it does not list the {planned} cells of study.json")
        if any(cell.keys() != cells[0].keys() for cell in cells):
            raise self.damaged("cells.json", "its cells do not all have the same columns")
        return cells

    @cached_property
    def arm_tables(self) -> dict[str, dict[str, list[Any]]]:
        tables = self._read("arms.json", "arms")
        for cell in self.cells:
            arms = tables.get(cell["problem"])
            if arms and not len(arms["names"]) == len(arms["means"]) == cell["arms"]:
                raise self.damaged("arms.json", f"it lacks some arms of {cell['problem']}")
        return tables

    @property
    def ranked_by(self) -> dict[str, str]:
        """By title, the metric of each problem that is not ranked by regret."""
        by_errors = dict.fromkeys(self.info.get("ranked_by_error_rate", ()), "error_rate")
        return self.info.get("ranked_by", by_errors)

    def check(self) -> None:
        """Raises unless its JSON files are sound. A cell's file is checked when it is opened."""
        _ = self.info, self.description, self.arm_tables, self.finished_cells(), self.races()

    def refresh(self) -> None:
        vars(self).pop("info", None)

    def update(self, **fields: Any) -> None:
        self.info.update(fields)
        write_json(self.folder / "study.json", self.info)

    def result_file(self, index: int) -> Path:
        return self.folder / "cells" / f"{index}.cell"

    def result(self, index: int) -> "CellResult":
        # Only now, so that listing studies does not wait for NumPy and Arrow.
        from tsvha.store.cell_result import read_result

        with self.reading(f"cells/{index}.cell"):
            return read_result(self.result_file(index))

    def write_result(self, index: int, result: "CellResult") -> None:
        from tsvha.store.cell_result import write_result

        write_result(self.result_file(index), result)

    def finished_cells(self) -> list[int]:
        # The status first: a study that has finished by then has written every cell.
        is_whole, found = self.info["status"] == "finished", self._numbered("cells", "cell")
        if is_whole and (lost := set(range(len(self.cells))) - set(found)):
            raise self.damaged(f"cells/{min(lost)}.cell", "it is missing")
        return found

    def write_race(self, first_cell: int, outcome: dict[str, Any]) -> None:
        (self.folder / "races").mkdir(exist_ok=True)
        write_json(self.folder / "races" / f"{first_cell}.json", {"format": RACE_FORMAT} | outcome)

    def races(self) -> dict[int, dict[str, Any]]:
        """The outcome of each race that has ended, by its first cell."""
        firsts = self._numbered("races", "json")
        return {first: self._read(f"races/{first}.json", "race", RACE_FORMAT) for first in firsts}

    def write_training(self, training: dict[str, Any]) -> None:
        write_atomically(
            self.folder / TRAINING, json.dumps({"format": TRAINING_FORMAT} | training).encode()
        )

    def training(self) -> dict[str, Any] | None:
        """How far its training has come, if it has one."""
        has_one = (self.folder / TRAINING).is_file()
        return self._read(TRAINING, "training", TRAINING_FORMAT) if has_one else None

    def write_error(self, details: str) -> Path:
        (log := self.folder / "error.log").write_text(details)
        return log

    @property
    def has_output(self) -> bool:
        return self.output.is_dir()

    @contextmanager
    def writing_output(self) -> Iterator[Path]:
        """A folder that becomes the output if the context ends well."""
        (unfinished := self.folder / "output.partial").mkdir()
        try:
            shutil.copyfile(self.config_file, unfinished / "config.yaml")
            yield unfinished
            with self._describing():
                # A damaged description must not cost the study its results.
                with suppress(UserError):
                    self._show_description(unfinished)
                unfinished.rename(self.output)
        finally:
            shutil.rmtree(unfinished, ignore_errors=True)

    def output_files(self) -> dict[str, Path]:
        """By name. A study that has no output yet has at least its config.yaml."""
        root = self.output if self.has_output else self.folder
        return {str(file.relative_to(root)): file for file in own_files(root, OUTPUT)}

    def kept_files(self) -> dict[str, Path]:
        """By name, all that make up a study that has ended, but for its description."""
        files = own_files(self.folder, KEPT_FILE.pattern)
        return {str(file.relative_to(self.folder)): file for file in files}

    def pictures(self) -> list[Path]:
        return own_files(self.output, PICTURE)

    def check_output(self) -> None:
        for name in USUAL_OUTPUTS:
            if not ((file := self.output / name).is_file() and file.stat().st_size):
                raise self.damaged(f"output/{name}", "it is missing or empty")

    def delete(self) -> None:
        # First, so that a study which is half deleted is not taken for whole.
        (self.folder / "study.json").unlink(missing_ok=True)
        shutil.rmtree(self.folder)

    @property
    def way_to_remove(self) -> str:
        forget = command(f"forget {self.id}", self.folder.parents[1])
        return f"Restore it from a backup, or remove the study: {forget}"

    def damaged(self, name: str, reason: str) -> UserError:
        return UserError(f"{self.folder / name} is damaged: {reason}.\n{self.way_to_remove}")

    @contextmanager
    def reading(self, name: str) -> Iterator[None]:
        """Blames the file `name` for what goes wrong."""
        try:
            yield
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            raise self.damaged(name, "it is missing") from None
        except OSError as error:
            reason = error.strerror or error
            raise UserError(f"{self.folder / name} cannot be read: {reason}.") from None
        except Damaged as error:
            raise self.damaged(name, error.reason) from None
        except (json.JSONDecodeError, UnicodeError, RecursionError):
            raise self.damaged(name, "it is not JSON") from None
        except ValueError as error:
            raise self.damaged(name, str(error).rstrip(".")) from None

    def _describing(self) -> AbstractContextManager[None]:
        return locked(self.folder / "description.lock")

    def _show_description(self, output: Path) -> None:
        if (report := output / "report.html").is_file():
            page = report.read_bytes()
            if (described := with_description(page, self.description)) != page:
                write_atomically(report, described)

    def _numbered(self, folder: str, suffix: str) -> list[int]:
        files = own_files(self.folder / folder, rf"(0|[1-9]\d*)\.{suffix}")
        return sorted(index for file in files if (index := int(file.stem)) < len(self.cells))

    def _read(self, name: str, schema: str | None, newest_format: int | None = None) -> Any:
        # Only now, so that help and completion do not wait for Pydantic.
        from tsvha.store import schemas

        with self.reading(name):
            content = read_json(self.folder / name)
            if newest_format:
                version = content.get("format") if isinstance(content, dict) else None
                if type(version) is not int:
                    raise ValueError("it gives no format version")
                if version > newest_format:
                    raise UserError(
                        f"Study {self.id} was written by a newer tsvha. Upgrade to read it."
                    )
            if schema:
                schemas.check(schema, content)
        return content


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
            # Format 1 promises this list, which `ranked_by` has outgrown.
            ranked_by = info.get("ranked_by", {})
            by_errors = sorted(title for title in ranked_by if ranked_by[title] == "error_rate")
            record.info = head | {"ranked_by_error_rate": by_errors}
            record.update(**info)
        except BaseException:
            shutil.rmtree(record.folder, ignore_errors=True)
            raise
        yield record
