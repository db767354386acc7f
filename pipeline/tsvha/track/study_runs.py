"""A study's runs in MLflow: find those that are there, and make or add to the others."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from tsvha.errors import UserError
from tsvha.store.records import StudyRecord
from tsvha.track import entries
from tsvha.track.client import Connection
from tsvha.track.destination import Destination

_PARENT_TAG = "mlflow.parentRunId"


@dataclass
class Child:
    run_id: str
    status: str = "RUNNING"
    # The names of its metrics, parameters and tags.
    holds: set[str] = field(default_factory=set)
    # A run that the user deleted in MLflow stays deleted.
    is_deleted: bool = False


class StudyRuns:
    def __init__(self, connection: Connection, record: StudyRecord, to: Destination) -> None:
        self._connection, self._client, self._record = connection, connection.client, record
        self._ours = f"tags.`{entries.STUDY_TAG}` = '{record.id}'"
        # One fixed time for all metrics, so that MLflow drops a point that is sent twice.
        self._started = milliseconds(record.info["started"])
        self.children: dict[int, Child] = {}
        with connection.writing():
            for self.experiment in to.experiments(connection, create=True):
                self.children.clear()
                if parent := self._adopt(
                    connection.runs(self.experiment.experiment_id, self._ours)
                ):
                    break
            self.parent = parent or self._create_parent()

    def create_child(self, cell: dict[str, Any]) -> Child:
        run = self._create(
            f"{self._ours} AND tags.`{entries.CELL_TAG}` = '{cell['cell']}'",
            entries.cell_name(cell)[:240],
            entries.cell_tags(cell) | {_PARENT_TAG: self.parent.info.run_id},
        )
        self.children[cell["cell"]] = Child(run.info.run_id)
        return self.children[cell["cell"]]

    def repeat_tags(self, key: str, runs: int) -> dict[str, str]:
        """Asked of MLflow, since the study that first simulated a cell may not have got there."""
        condition = (
            f"params.key = '{key}' AND params.runs = '{runs}' "
            f"AND tags.`{entries.REPEAT_TAG}` = 'false' AND attributes.status = 'FINISHED'"
        )
        first = self._client.search_runs([self.experiment.experiment_id], condition, max_results=1)
        if not first:
            return {entries.REPEAT_TAG: "false"}
        return {entries.REPEAT_TAG: "true", "tsvha.repeat_of": first[0].info.run_id}

    def log(
        self, run_id: str, points: list[entries.Point], params: dict[str, str], tags: dict[str, str]
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        self._client.log_batch(
            run_id,
            metrics=[Metric(name, value, self._started, step) for name, value, step in points],
            params=[Param(*item) for item in params.items()],
            tags=[RunTag(*item) for item in tags.items()],
        )

    def _create_parent(self) -> Any:
        if self.experiment.lifecycle_stage != "active":
            raise UserError(f"the experiment {self.experiment.name} has been deleted.")
        name = f"{self._record.info['name'][:150]} {self._record.id}"
        return self._create(self._ours, name, {})

    def _create(self, condition: str, name: str, tags: dict[str, str]) -> Any:
        return self._connection.create_run(
            self.experiment.experiment_id,
            condition,
            start_time=self._started,
            tags=entries.shared_tags(self._record) | tags,
            run_name=name,
        )

    def _adopt(self, found: Iterator[Any]) -> Any:
        """Note the runs that are there, and return the parent. A run made twice loses its twin."""
        runs = list(found)
        parents = {run.data.tags.get(_PARENT_TAG) for run in runs}

        def completeness(run: Any) -> tuple[bool, bool, bool, int]:
            info = run.info
            is_active, has_ended = info.lifecycle_stage == "active", info.status != "RUNNING"
            return info.run_id in parents, is_active, has_ended, len(run.data.metrics)

        best: dict[str | None, Any] = {}
        for run in sorted(runs, key=completeness, reverse=True):
            is_twin = best.setdefault(run.data.tags.get(entries.CELL_TAG), run) is not run
            if is_twin and run.info.lifecycle_stage == "active":
                self._client.delete_run(run.info.run_id)
        parent = best.pop(None, None)
        for cell, run in best.items():
            holds = {*run.data.metrics, *run.data.params, *run.data.tags}
            is_deleted = run.info.lifecycle_stage != "active"
            child = Child(run.info.run_id, run.info.status, holds, is_deleted)
            self.children[int(str(cell))] = child
        return parent


def milliseconds(moment: str) -> int:
    return int(datetime.fromisoformat(moment).timestamp() * 1000)
