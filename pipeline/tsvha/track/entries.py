"""The tags, parameters and metrics that stand for a study and its cells in MLflow."""

import re
from typing import Any

from tsvha.store.cell_result import CellResult
from tsvha.store.records import StudyRecord

STUDY_TAG = "tsvha.study"
CELL_TAG = "tsvha.cell"
# Set last on the parent, so that an upload that was cut short is taken up again.
COMPLETE_TAG = "tsvha.complete"
_CURVES = ("regret_mean", "error_rate")
_LONGEST_VALUE = 5_000

# A metric's name, value and step.
Point = tuple[str, float, int]


def shared_tags(record: StudyRecord) -> dict[str, str]:
    source = record.info["provenance"]
    return as_text(
        {
            STUDY_TAG: record.id,
            "tsvha.version": source["version"],
            "tsvha.core_hash": source["core_hash"],
            "tsvha.uncommitted_changes": source["uncommitted_changes"],
            "mlflow.source.git.commit": source["commit"],
            "mlflow.source.name": "tsvha",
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


def outcome_tags(record: StudyRecord) -> dict[str, str]:
    tags = {"tsvha.error": record.info.get("error")}
    for name, outcome in record.info.get("experiments", {}).items():
        tags[f"experiment.{name}"] = "skipped" if outcome["skipped"] else "true"
        tags[f"figures.{name}"] = ",".join(outcome["figures"]) or None
        tags |= {f"verdict.{name}.{c['claim']}": c["verdict"] for c in outcome["claims"]}
    return as_text(tags)


def cell_tags(cell: dict[str, Any]) -> dict[str, str]:
    names = filter(None, (cell["experiments"] or "").split(","))
    return as_text({CELL_TAG: cell["cell"], **{f"experiment.{name}": "true" for name in names}})


def cell_params(cell: dict[str, Any], result: CellResult | None) -> dict[str, str]:
    return as_text({**cell, "runs": result.statistics["runs"] if result else None})


def cell_metrics(result: CellResult) -> list[Point]:
    """A curve's last point is the summary's value, which is also what MLflow shows as latest."""
    steps = result.curve["step"].tolist()
    curves = [
        (name, value, step)
        for name in _CURVES
        for value, step in zip(result.curve[name].tolist(), steps, strict=True)
    ]
    finals = {name: value for name, value in result.statistics.items() if name not in _CURVES}
    # Last step first, which spares MLflow replacing its latest value at every point.
    return curves[::-1] + at_step(finals, steps[-1])


def at_step(values: dict[str, Any], step: int) -> list[Point]:
    return [(name, float(value), step) for name, value in values.items() if value is not None]


def as_text(values: dict[str, Any]) -> dict[str, str]:
    """Within MLflow's limits on keys and values. The artifacts hold everything in full."""
    return {
        re.sub(r"[^\w.\- ]", "_", key)[:250]: text if len(text) <= _LONGEST_VALUE else _cut(text)
        for key, value in values.items()
        if value is not None and (text := str(value))
    }


def _cut(text: str) -> str:
    return text[:_LONGEST_VALUE] + "… (cut: see config.yaml)"
