"""Read MLflow through its own client, as a user would."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from tests.support import file_contents
from tsvha.processes import OFFLINE


class Tracked(NamedTuple):
    parent: Any
    children: list

    @property
    def statuses(self):
        return {run.info.status for run in (self.parent, *self.children)}


def client(place):
    """For a server's URL, or for a folder that holds tsvha-store."""
    os.environ.update(OFFLINE)
    from mlflow import MlflowClient

    is_folder = isinstance(place, Path)
    return MlflowClient(f"sqlite:///{place}/tsvha-store/mlflow.db" if is_folder else place)


def studies(place):
    """Oldest first."""
    mlflow = client(place)
    ids = [experiment.experiment_id for experiment in mlflow.search_experiments()]
    runs = mlflow.search_runs(ids, max_results=50_000, order_by=["attributes.start_time ASC"])

    def under(parent_id):
        return [run for run in runs if run.data.tags.get("mlflow.parentRunId") == parent_id]

    return [Tracked(parent, under(parent.info.run_id)) for parent in under(None)]


def assert_matches_summary(study, summary):
    assert study.statuses == {"FINISHED"}
    children = {int(run.data.params["cell"]): run for run in study.children}
    assert len(study.children) == len(children) == len(summary)
    for _, row in summary.iterrows():
        data = children[row["cell"]].data
        assert (data.params["label"], data.params["env"]) == (row["label"], row["env"])
        outcome = row["runs":].dropna().to_dict()
        words = {name: value for name, value in outcome.items() if isinstance(value, str)}
        assert words.items() <= data.params.items()
        assert data.metrics == {name: outcome[name] for name in outcome.keys() - words.keys()}


def assert_holds_files(place, study, folder):
    copy = client(place).download_artifacts(study.parent.info.run_id, "")
    wanted = {name: content for name, content in file_contents(folder).items() if name[0] != "."}
    assert file_contents(copy) == wanted
