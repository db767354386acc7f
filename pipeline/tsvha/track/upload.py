"""Make MLflow match a study's record. Doing it again adds only what is missing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from tsvha.config.tracking import is_database
from tsvha.errors import UserError
from tsvha.store.records import StudyRecord
from tsvha.summarise.results import Results, Row
from tsvha.track import entries
from tsvha.track.client import Connection
from tsvha.track.destination import Destination, runs_link
from tsvha.track.inputs import cell_inputs
from tsvha.track.reasons import Unavailable, reason
from tsvha.track.study_runs import Child, StudyRuns, milliseconds

_FAILED_FILES_IN_A_ROW = 3


class Upload:
    """Its generators yield the number of cells sent, wherever it is safe to stop.

    A cell or a file that fails goes into `problem`, and the rest is sent all the same.
    """

    def __init__(self, connection: Connection, record: StudyRecord, to: Destination) -> None:
        self._connection, self._client, self._record = connection, connection.client, record
        self._results = Results(record)
        self._runs = StudyRuns(connection, record, to)
        self._parent = self._runs.parent.info
        self._status = self._parent.status
        self._problems: list[str] = []
        self.note = to.unmet_wish(self._runs.experiment)
        self.changes = 0

    @property
    def problem(self) -> str | None:
        first, *others = self._problems or [""]
        return first + (f" ({len(others):,} more failed.)" if others else "") or None

    @property
    def link(self) -> str | None:
        if (uri := self._connection.uri) and uri.startswith("http"):
            return runs_link(uri, self._parent.experiment_id, self._record.id)
        return None

    def finished_cells(self) -> Iterator[int]:
        if self._parent.lifecycle_stage == "active":
            for index in self._record.finished_cells():
                yield from self._send_cell(index, "FINISHED", {})

    def everything(self) -> Iterator[int]:
        """For a study that has ended."""
        if self._parent.lifecycle_stage != "active":
            return
        rows: dict[int, Row] = {}
        with self._apart("its results"):
            rows = {row["cell"]: row for row in self._results.rows}
        finished, failed = self._record.finished_cells(), self._results.failed
        for index in finished:
            yield from self._send_cell(index, "FINISHED", rows.get(index, {}))
        for index in sorted(set(range(len(self._record.cells))) - set(finished)):
            status = "FAILED" if index in failed else self._record.info["status"].upper()
            yield from self._send_cell(index, status, {})
        if entries.COMPLETE_TAG not in self._runs.parent.data.tags:
            with self._apart("its parent run"):
                self._send_study(list(rows.values()))
            with self._apart("its files"):
                yield from self._send_files()
            if not self._problems:
                with self._connection.writing():
                    self._client.set_tag(self._parent.run_id, entries.COMPLETE_TAG, "true")

    def end(self) -> None:
        info = self._record.info
        status = info["status"].upper()
        if self._parent.lifecycle_stage == "active" and self._status != status:
            ended = milliseconds(info["ended"]) if "ended" in info else None
            with self._connection.writing():
                self._client.set_terminated(self._parent.run_id, status, ended)
            self._status = status

    @contextmanager
    def _apart(self, what: str) -> Iterator[None]:
        try:
            yield
        except Unavailable:
            raise
        except Exception as error:
            self._problems.append(f"{what}: {reason(error)}")

    @cached_property
    def _inputs(self) -> dict[int, Any]:
        with self._apart("its data sets"):
            return cell_inputs(self._record)
        return {}

    def _send_cell(self, index: int, status: str, row: Row) -> Iterator[int]:
        """`row` also has what compares a cell with others, which is known only at the end."""
        cell, child = self._record.cells[index], self._runs.children.get(index)
        if child and (child.is_deleted or (child.status == status and not row)):
            return
        with self._apart(f"the cell {entries.cell_name(cell)}"), self._connection.writing():
            child = child or self._runs.create_child(cell)
            if child.status != status:
                self._fill(child, cell, status, row)
            else:
                self._complete(child, cell, row)
        yield len(self._runs.children)

    def _fill(self, child: Child, cell: Row, status: str, row: Row) -> None:
        try:
            params = entries.as_text(cell)
            points: list[entries.Point] = []
            tags = entries.as_text({"tsvha.error": self._results.failed.get(cell["cell"])})
            if status == "FINISHED":
                result = self._results.cell(cell["cell"])
                params, points = entries.cell_entries(cell, result.statistics | row, result.curve)
                tags = self._runs.repeat_tags(cell["key"], result.statistics["runs"])
            self._log(child, points, params, tags)
            if given := self._inputs.get(cell["cell"]):
                with self._apart(f"the input of {entries.cell_name(cell)}"):
                    self._client.log_inputs(child.run_id, [given])
            # Last, so that a run which is cut short does not count as sent.
            self._client.set_terminated(child.run_id, status)
        except Unavailable:
            raise
        except BaseException:
            with suppress(Exception):
                self._client.set_terminated(child.run_id, "KILLED")
            raise
        child.status = status
        self.changes += 1

    def _complete(self, child: Child, cell: Row, row: Row) -> None:
        params, points = entries.cell_entries(cell, row, {})
        params = {name: value for name, value in params.items() if name not in child.holds}
        points = [point for point in points if point[0] not in child.holds]
        # The first release did not mark repeats.
        is_marked = entries.REPEAT_TAG in child.holds
        tags = {} if is_marked else self._runs.repeat_tags(cell["key"], row["runs"])
        self._log(child, points, params, tags)
        # A label that an earlier release did not give is no missing result.
        self.changes += bool(points)

    def _log(
        self,
        child: Child,
        points: list[entries.Point],
        params: dict[str, str],
        tags: dict[str, str],
    ) -> None:
        self._runs.log(child.run_id, points, params, tags)
        child.holds |= {*params, *tags, *(name for name, _, _ in points)}

    def _send_study(self, rows: list[Row]) -> None:
        totals = {
            f"total_{name}": sum(row[name] for row in rows)
            for name in ("runs", "runs_reused", "cpu_seconds")
        }
        params, tags = entries.study_params(self._record), entries.outcome_tags(self._results)
        with self._connection.writing():
            self._runs.log(self._parent.run_id, entries.at_step(totals, 0), params, tags)
            if inputs := {id(given): given for given in self._inputs.values()}:
                self._client.log_inputs(self._parent.run_id, list(inputs.values()))
        self.changes += 1

    def _send_files(self) -> Iterator[int]:
        record, uri = self._record, self._connection.uri
        if uri and is_database(uri) and self._parent.artifact_uri.startswith("mlflow-artifacts:"):
            raise UserError(
                "this experiment takes them only through an MLflow server. Sync with that "
                "server as tracking.uri, or with a new tracking.experiment and a shared folder "
                "or bucket as tracking.artifact_location."
            )
        failed_in_a_row = 0
        for name, file in record.output_files().items():
            folder = name.rpartition("/")[0] or None
            try:
                self._client.log_artifact(self._parent.run_id, file, folder)
                failed_in_a_row = 0
            except Exception as error:
                # Also if unavailable: files may go to another host than runs do.
                self._problems.append(f"the file {file.name}: {reason(error)}")
                failed_in_a_row += 1
                if failed_in_a_row == _FAILED_FILES_IN_A_ROW or isinstance(error, Unavailable):
                    return
            yield len(self._runs.children)
