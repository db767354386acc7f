"""Make MLflow match a study's record. Doing it again adds only what is missing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

from tsvha.config.parameter_columns import is_parameter
from tsvha.config.tracking import is_database
from tsvha.errors import UserError
from tsvha.store.records import StudyRecord
from tsvha.summarise.origins import completed
from tsvha.summarise.results import Results, Row
from tsvha.track import entries
from tsvha.track.connection import Connection, Dataset, Point, Run
from tsvha.track.described import redescribe
from tsvha.track.destination import Destination, runs_link
from tsvha.track.inputs import cell_inputs
from tsvha.track.reasons import Unavailable, reason
from tsvha.track.study_runs import StudyRuns, milliseconds

_FAILED_FILES_IN_A_ROW = 3


class Upload:
    """Its generators yield the number of cells sent, wherever it is safe to stop.

    A cell or a file that fails goes into `problem`, and the rest is sent all the same.
    """

    def __init__(self, connection: Connection, record: StudyRecord, to: Destination) -> None:
        self._connection, self._record = connection, record
        self._results = Results(record)
        self._runs = StudyRuns(connection, record, to)
        self._parent = self._runs.parent
        self._problems: list[str] = []
        self._generations_sent = 0
        self.note = to.unmet_wish(self._runs.experiment)
        self.changes = 0
        self.is_redescribed = False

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
        if not self._parent.is_deleted:
            self._send_learning_curve()
            yield from self._send_cells(
                dict.fromkeys(self._record.finished_cells(), "FINISHED"), {}
            )

    def everything(self) -> Iterator[int]:
        """For a study that has ended."""
        if self._parent.is_deleted:
            return
        rows: dict[int, Row] = {}
        with self._apart("its results"):
            rows = {row["cell"]: row for row in self._rows()}
        statuses = dict.fromkeys(self._record.finished_cells(), "FINISHED")
        failed, unfinished = self._results.failed, self._record.info["status"].upper()
        for index in range(len(self._record.cells)):
            statuses.setdefault(index, "FAILED" if index in failed else unfinished)
        yield from self._send_cells(statuses, rows)
        with self._apart("its description"):
            runs = [*self._runs.children.values(), self._parent]
            self.is_redescribed, kept = redescribe(self._connection, self._record, runs)
            self.note = "\n".join(filter(None, [self.note, kept])) or None
        if entries.COMPLETE_TAG not in self._parent.tags:
            self._send_learning_curve()
            with self._apart("its parent run"):
                self._send_study(list(rows.values()))
            with self._apart("its files"):
                yield from self._send_files()
            if not self._problems:
                with self._connection.writing():
                    self._runs.log(self._parent, [], {}, {entries.COMPLETE_TAG: "true"})

    def end(self) -> None:
        info = self._record.info
        status = info["status"].upper()
        if not self._parent.is_deleted and self._parent.status != status:
            ended = milliseconds(info["ended"]) if "ended" in info else None
            with self._connection.writing():
                self._connection.set_terminated(self._parent.id, status, ended)
            self._parent.status = status

    @contextmanager
    def _apart(self, what: str) -> Iterator[None]:
        try:
            yield
        except Unavailable:
            raise
        except Exception as error:
            self._problems.append(f"{what}: {reason(error)}")

    @cached_property
    def _inputs(self) -> dict[int, Dataset]:
        with self._apart("its data sets"):
            return cell_inputs(self._record)
        return {}

    def _rows(self) -> list[Row]:
        """With the parameters that an earlier release gave no column."""
        rows = self._results.rows
        if self._record.is_live:
            return rows
        return [
            row | {name: value for name, value in whole.items() if is_parameter(name)}
            for row, whole in zip(rows, completed(self._record, rows), strict=True)
        ]

    def _send_learning_curve(self) -> None:
        with self._apart("its learning curve"):
            training = self._record.training()
            if training and (points := entries.learning_curve(training, self._generations_sent)):
                with self._connection.writing():
                    self._runs.log(self._parent, points, {}, {})
                self._generations_sent = len(training["curve"])

    def _send_cells(self, statuses: dict[int, str], rows: dict[int, Row]) -> Iterator[int]:
        """A row also has what compares a cell with others, which is known only at the end."""
        children = self._runs.children
        # A run that the user deleted in MLflow stays deleted.
        due = [
            index
            for index, status in statuses.items()
            if not (child := children.get(index))
            or (not child.is_deleted and (child.status != status or index in rows))
        ]
        for group in self._connection.in_groups(due):
            with self._connection.writing():
                for index in group:
                    self._send_cell(self._record.cells[index], statuses[index], rows.get(index, {}))
            yield len(children)

    def _send_cell(self, cell: Row, status: str, row: Row) -> None:
        with self._apart(f"the cell {entries.cell_name(cell)}"):
            child = self._runs.children.get(cell["cell"]) or self._runs.create_child(cell)
            if child.status != status:
                self._fill(child, cell, status, row)
            else:
                self._complete(child, cell, row)

    def _fill(self, child: Run, cell: Row, status: str, row: Row) -> None:
        try:
            params = entries.as_text(cell)
            points: list[Point] = []
            tags = entries.as_text({"tsvha.error": self._results.failed.get(cell["cell"])})
            if status == "FINISHED":
                result = self._results.cell(cell["cell"])
                params, points = entries.cell_entries(cell, result.statistics | row, result.curve)
                tags = self._runs.repeat_tags(cell["key"], result.statistics["runs"])
            self._runs.log(child, points, params, tags)
            if given := self._inputs.get(cell["cell"]):
                with self._apart(f"the input of {entries.cell_name(cell)}"):
                    self._connection.log_inputs(child.id, [given])
            # Last, so that a run which is cut short does not count as sent.
            self._connection.set_terminated(child.id, status)
        except Unavailable:
            raise
        except BaseException:
            with suppress(Exception):
                self._connection.set_terminated(child.id, "KILLED")
            raise
        child.status = status
        self.changes += 1

    def _complete(self, child: Run, cell: Row, row: Row) -> None:
        params, points = entries.cell_entries(cell, row, {})
        points = [point for point in points if point[0] not in child.metrics]
        # The first release did not mark repeats.
        is_marked = entries.REPEAT_TAG in child.tags
        tags = {} if is_marked else self._runs.repeat_tags(cell["key"], row["runs"])
        self._runs.log(child, points, params, tags)
        # A label that an earlier release did not give is no missing result.
        self.changes += bool(points)

    def _send_study(self, rows: list[Row]) -> None:
        totals = {
            f"total_{name}": sum(row[name] for row in rows)
            for name in ("runs", "runs_reused", "cpu_seconds")
        }
        params, tags = entries.study_params(self._record), entries.outcome_tags(self._results)
        with self._connection.writing():
            self._runs.log(self._parent, entries.at_step(totals, 0), params, tags)
            if inputs := list(dict.fromkeys(self._inputs.values())):
                self._connection.log_inputs(self._parent.id, inputs)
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
                self._connection.log_artifact(self._parent, file, folder)
                failed_in_a_row = 0
            except Exception as error:
                # Also if unavailable: files may go to another host than runs do.
                self._problems.append(f"the file {file.name}: {reason(error)}")
                failed_in_a_row += 1
                if failed_in_a_row == _FAILED_FILES_IN_A_ROW or isinstance(error, Unavailable):
                    return
            yield len(self._runs.children)
