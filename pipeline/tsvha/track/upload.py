"""Make MLflow match a study's record. Doing it again adds only what is missing."""

from collections.abc import Iterator
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

from tsvha.store.files import is_locked, locked
from tsvha.store.records import StudyRecord
from tsvha.store.store import Store
from tsvha.summarise.results import DIFFERENCE_COLUMNS, Results
from tsvha.track import entries
from tsvha.track.client import Connection


class _Child(NamedTuple):
    run_id: str
    status: str
    has_differences: bool = False
    # A run that the user deleted in MLflow stays deleted.
    is_deleted: bool = False


class Upload:
    """Its generators yield the number of cells sent, wherever it is safe to stop."""

    def __init__(self, connection: Connection, record: StudyRecord) -> None:
        self._connection, self._client, self._record = connection, connection.client, record
        self._results = Results(record)
        # One fixed time for all metrics, so that MLflow drops a point that is sent twice.
        self._started = _milliseconds(record.info["started"])
        self._children: dict[int, _Child] = {}
        self.changes = 0
        with connection.writing():
            self._parent = self._find_or_create_parent()

    def finished_cells(self) -> Iterator[int]:
        if self._parent.info.lifecycle_stage == "active":
            for index in self._record.finished_cells():
                yield from self._send_cell(index, "FINISHED", {})

    def everything(self) -> Iterator[int]:
        """For a study that has ended."""
        if self._parent.info.lifecycle_stage != "active":
            return
        finished = {row["cell"]: row for row in self._results.rows}
        for index, row in finished.items():
            differences = {n: row[n] for n in DIFFERENCE_COLUMNS if row[n] is not None}
            yield from self._send_cell(index, "FINISHED", differences)
        for index in range(len(self._record.cells)):
            if index not in finished:
                yield from self._send_cell(index, self._record.info["status"].upper(), {})
        if entries.COMPLETE_TAG not in self._parent.data.tags:
            yield from self._send_study()

    def end(self) -> None:
        info, run = self._record.info, self._parent.info
        if run.lifecycle_stage == "active" and run.status != info["status"].upper():
            ended = _milliseconds(info["ended"]) if "ended" in info else None
            with self._connection.writing():
                self._client.set_terminated(run.run_id, info["status"].upper(), ended)

    def _find_or_create_parent(self) -> Any:
        for experiment in self._candidate_experiments():
            condition = f"tags.`{entries.STUDY_TAG}` = '{self._record.id}'"
            runs = self._connection.runs([experiment.experiment_id], condition)
            if parent := self._adopt(runs):
                return parent
            if experiment.lifecycle_stage == "active":
                break
        self.changes += 1
        return self._client.create_run(
            experiment.experiment_id,
            start_time=self._started,
            tags=entries.shared_tags(self._record),
            run_name=f"{self._record.info['name'][:150]} {self._record.id}",
        )

    def _candidate_experiments(self) -> Iterator[Any]:
        """A deleted experiment keeps its name and takes no runs, so go on to name-2, name-3…"""
        from mlflow.exceptions import MlflowException

        first = self._record.info["tracking"]["experiment"]
        root = self._connection.artifact_root
        for number in count(1):
            name = first if number == 1 else f"{first}-{number}"
            if experiment := self._client.get_experiment_by_name(name):
                yield experiment
                continue
            try:
                tags = {"mlflow.experimentKind": "custom_model_development"}
                self._client.create_experiment(name, root and (root / "runs").as_uri(), tags)
            except MlflowException as error:
                if error.error_code != "RESOURCE_ALREADY_EXISTS":
                    raise
            yield self._client.get_experiment_by_name(name)

    def _adopt(self, runs: Iterator[Any]) -> Any:
        """Note the runs that are there, and return the parent. A run made twice loses its twin."""
        best: dict[str | None, Any] = {}
        twins = []
        for run in runs:
            cell = run.data.tags.get(entries.CELL_TAG)
            if cell in best:
                twin, run = sorted([run, best[cell]], key=_completeness)
                twins.append(twin)
            best[cell] = run
        for twin in twins:
            if twin.info.lifecycle_stage == "active":
                self._client.delete_run(twin.info.run_id)
        parent = best.pop(None, None)
        for cell, run in best.items():
            has_differences = DIFFERENCE_COLUMNS[0] in run.data.metrics
            is_deleted = run.info.lifecycle_stage != "active"
            child = _Child(run.info.run_id, run.info.status, has_differences, is_deleted)
            self._children[int(str(cell))] = child
        return parent

    def _send_cell(self, index: int, status: str, differences: dict[str, float]) -> Iterator[int]:
        child = self._children.get(index)
        lacks_body = child is None or child.status != status
        lacks_differences = bool(differences) and not (child and child.has_differences)
        if (child and child.is_deleted) or not (lacks_body or lacks_differences):
            return
        cell = self._record.cells[index]
        points = entries.at_step(differences, cell["horizon"])
        with self._connection.writing():
            run_id = child.run_id if child else self._create_child(cell)
            if lacks_body:
                result = self._results.cell(index) if status == "FINISHED" else None
                points += entries.cell_metrics(result) if result else []
                self._log(run_id, points, entries.cell_params(cell, result))
                # Last, so that a run which is cut short does not count as sent.
                self._client.set_terminated(run_id, status)
            else:
                self._log(run_id, points)
        self._children[index] = _Child(run_id, status, bool(differences))
        self.changes += 1
        yield len(self._children)

    def _create_child(self, cell: dict[str, Any]) -> str:
        parent = self._parent.info
        tags = entries.shared_tags(self._record) | entries.cell_tags(cell)
        run = self._client.create_run(
            parent.experiment_id,
            start_time=self._started,
            tags=tags | {"mlflow.parentRunId": parent.run_id},
            run_name=f"{cell['label']} | {cell['problem']}"[:240],
        )
        return run.info.run_id

    def _send_study(self) -> Iterator[int]:
        run_id, record = self._parent.info.run_id, self._record
        totals = {
            f"total_{name}": sum(row[name] for row in self._results.rows)
            for name in ("runs", "runs_reused", "cpu_seconds")
        }
        with self._connection.writing():
            params, tags = entries.study_params(record), entries.outcome_tags(record)
            self._log(run_id, entries.at_step(totals, 0), params, tags)
        root = record.output if record.output.is_dir() else record.folder
        for file in sorted(root.rglob("*")) if root == record.output else [record.config_file]:
            if file.is_file():
                folder = str(file.parent.relative_to(root)) if file.parent != root else None
                self._client.log_artifact(run_id, str(file), folder)
                yield len(self._children)
        with self._connection.writing():
            self._client.set_tag(run_id, entries.COMPLETE_TAG, "true")
        self.changes += 1

    def _log(
        self,
        run_id: str,
        points: list[entries.Point],
        params: dict[str, str] | None = None,
        tags: dict[str, str] | None = None,
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        self._client.log_batch(
            run_id,
            metrics=[Metric(name, value, self._started, step) for name, value, step in points],
            params=[Param(*item) for item in (params or {}).items()],
            tags=[RunTag(*item) for item in (tags or {}).items()],
        )


def sync_study(connection: Connection, record: StudyRecord) -> int:
    """Upload what is missing of a study that has ended. Returns how many runs changed."""
    with locked(record.folder / "sync.lock"):
        upload = Upload(connection, record)
        for _ in upload.everything():
            pass
        upload.end()
    return upload.changes


def close_abandoned(connection: Connection, store: Store) -> None:
    """End the runs of this store's studies that nothing is working on any more."""
    experiment_ids = [e.experiment_id for e in connection.client.search_experiments()]
    condition = f"attributes.status = 'RUNNING' AND tags.`{entries.STUDY_TAG}` != ''"
    records = {record.id: record for record in store.all_records()}
    for run in list(connection.runs(experiment_ids, condition)):
        record = records.get(run.data.tags[entries.STUDY_TAG])
        if not record or record.is_live or is_locked(record.folder / "sync.lock"):
            continue
        with connection.writing():
            # Read again: the study may have ended properly since the search.
            info = connection.client.get_run(run.info.run_id).info
            if info.status == "RUNNING" and info.lifecycle_stage == "active":
                is_cell = entries.CELL_TAG in run.data.tags
                status = "KILLED" if is_cell else record.info["status"].upper()
                connection.client.set_terminated(info.run_id, status)


def _completeness(run: Any) -> tuple[bool, bool, int]:
    is_active = run.info.lifecycle_stage == "active"
    return is_active, run.info.status != "RUNNING", len(run.data.metrics)


def _milliseconds(moment: str) -> int:
    return int(datetime.fromisoformat(moment).timestamp() * 1000)
