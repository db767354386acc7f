"""The tags, parameters and metrics that stand for a study and its cells in MLflow."""

import os
import re
from functools import cache
from itertools import islice
from numbers import Real
from typing import Any

from tsvha.config.parameter_columns import is_parameter
from tsvha.config.tracking import login_name
from tsvha.redaction import redacted
from tsvha.store.records import StudyRecord
from tsvha.summarise.race_story import race_story
from tsvha.summarise.results import Results
from tsvha.summarise.training_story import training_story
from tsvha.track.connection import Point
from tsvha_core.metrics import METRICS

STUDY_TAG = "tsvha.study"
CELL_TAG = "tsvha.cell"
# "false" on the first finished run of a cell in an experiment, and "true" on later ones.
REPEAT_TAG = "tsvha.repeat"
# Set last on the parent, so that an upload that was cut short is taken up again.
COMPLETE_TAG = "tsvha.complete"
_CURVES = [metric.column for metric in METRICS.values() if metric.has_curve]
_LONGEST_VALUE = 5_000
_MOST_RACES = 40


def shared_tags(record: StudyRecord) -> dict[str, str]:
    source = record.info["provenance"]
    user = os.environ.get("MLFLOW_TRACKING_USERNAME") or record.info["tracking"].get("user")
    return as_text(
        {
            STUDY_TAG: record.id,
            "tsvha.version": source["version"],
            "tsvha.core_hash": source["core_hash"],
            "tsvha.uncommitted_changes": source["uncommitted_changes"],
            "mlflow.source.git.commit": source["commit"],
            "mlflow.source.name": "tsvha",
            "mlflow.source.type": "LOCAL",
            # Some services take the token as the user's name too.
            "mlflow.user": redacted(user) if user else login_name(),
        }
    )


def study_params(record: StudyRecord) -> dict[str, str]:
    info, source = record.info, record.info["provenance"]
    return as_text(
        {
            "name": info["name"],
            "command": info["command"],
            "cells": info["cell_count"],
            "seeds": ",".join(map(str, source["seeds"])),
            "data_sha256": "; ".join(f"{n}: {h}" for n, h in source["data"].items()) or None,
            "version.python": source["python"],
            **{f"version.{name}": version for name, version in source["libraries"].items()},
        }
    )


def outcome_tags(results: Results) -> dict[str, str]:
    record = results.record
    failed = "; ".join(cell_name(record.cells[index]) for index in results.failed)
    tags = {"tsvha.error": record.info.get("error"), "tsvha.failed_cells": failed}
    for number, title in enumerate(islice(results.races, _MOST_RACES), start=1):
        tags[f"race.{number}"] = " ".join([f"{title}:", *race_story(results, title)])
    judged = results.ranked() if record.info.get("judges_training") else ()
    for number, title in enumerate(islice(judged, _MOST_RACES), start=1):
        tags[f"verdict.training.{number}"] = f"{title}: {training_story(results, title)}"
    for name, outcome in record.info.get("experiments", {}).items():
        tags[f"experiment.{name}"] = "skipped" if outcome["skipped"] else "true"
        tags[f"figures.{name}"] = ",".join(outcome["figures"]) or None
        tags |= {f"verdict.{name}.{c['claim']}": c["verdict"] for c in outcome["claims"]}
    return as_text(tags)


def learning_curve(training: dict[str, Any], start: int) -> list[Point]:
    """From that generation on. Several problems are numbered, as their tags are."""
    name, count = f"training.{training['metric']}", len(training["problems"])
    names = [f"{name}.{number}" for number in range(1, count + 1)] if count > 1 else [name]
    return [
        point
        for generation, values in enumerate(training["curve"][start:], start)
        for point in at_step(dict(zip(names, values, strict=True)), generation)
    ]


def study_name(record: StudyRecord) -> str:
    """Its run's, until the user names it."""
    return f"{record.info['name'][:150]} {record.id}"


def cell_name(cell: dict[str, Any]) -> str:
    return f"{cell['label']} | {cell['problem']}"


def cell_tags(cell: dict[str, Any]) -> dict[str, str]:
    names = filter(None, (cell["experiments"] or "").split(","))
    return as_text({CELL_TAG: cell["cell"], **{f"experiment.{name}": "true" for name in names}})


def cell_entries(
    cell: dict[str, Any], outcome: dict[str, Any], curve: dict[str, Any]
) -> tuple[dict[str, str], list[Point]]:
    """Parameters and metrics, for whatever columns there are. An outcome's numbers are metrics.

    A curve's last point is the summary's value, which is also what MLflow shows as latest.
    """
    outcome = {name: value for name, value in outcome.items() if name not in cell}
    words = {n: v for n, v in outcome.items() if is_parameter(n) or not isinstance(v, Real)}
    curves = [
        (name, value, step)
        for name in _CURVES
        if name in curve
        for value, step in zip(curve[name].tolist(), curve["step"].tolist(), strict=True)
    ]
    drawn = {name for name, _, _ in curves}
    finals = {n: value for n, value in outcome.items() if n not in words and n not in drawn}
    # Last step first, which spares MLflow replacing its latest value at every point.
    points = curves[::-1] + at_step(finals, cell["horizon"])
    return as_text({**cell, **words, "runs": outcome["runs"]}), points


def at_step(values: dict[str, Any], step: int) -> list[Point]:
    return [(_key(name), float(value), step) for name, value in values.items()]


def as_text(values: dict[str, Any]) -> dict[str, str]:
    """Within MLflow's limits on keys and values. The artifacts hold everything in full."""
    return {
        _key(key): text if len(text) <= _LONGEST_VALUE else _cut(text)
        for key, value in values.items()
        if value is not None and (text := str(value))
    }


@cache
def _key(name: str) -> str:
    return re.sub(r"[^\w.\- ]|^\.", "_", name)[:250]


def _cut(text: str) -> str:
    return text[:_LONGEST_VALUE] + "… (cut: see config.yaml)"
