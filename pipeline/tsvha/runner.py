"""Carry a planned study through: execute, store, summarise, report, track."""

import contextlib
import importlib
import json
import shlex
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tsvha import signals, terminal
from tsvha.config.long_values import IN_A_COLUMN, abridged
from tsvha.config.schema import Settings
from tsvha.errors import RunError, describe
from tsvha.execute.auto import for_training
from tsvha.execute.cluster import host_and_port
from tsvha.execute.driver import simulate_study
from tsvha.execute.executors import local_cpus
from tsvha.execute.failures import CellsFailed
from tsvha.execute.ray_job import warn_of_lost_folders
from tsvha.execute.traces import Traces, write_traces
from tsvha.execute.trainer import Trainer
from tsvha.paths import default_output
from tsvha.plan.cell import Cell
from tsvha.plan.learned import learned_of
from tsvha.plan.snapshot import study_files
from tsvha.plan.study import Study
from tsvha.plan.training import Training
from tsvha.processes import without_pandas
from tsvha.provenance import provenance
from tsvha.redaction import redacted
from tsvha.remote.sharing import sharing
from tsvha.report.matplotlib_style import Style, read_style
from tsvha.store.blocks import Blocks, Incomplete
from tsvha.store.layout import DESCRIPTION, TRAINING, WEIGHTS
from tsvha.store.output_folder import check_output, publish
from tsvha.store.records import StudyRecord, now
from tsvha.store.store import create_store
from tsvha.summarise.ranking import describe_results, describe_verdicts
from tsvha.summarise.results import Results, describe_metrics
from tsvha.summarise.tables import write_tables
from tsvha.track.tracker import tracking
from tsvha_core import Runs

_MOST_ROWS_PRINTED = 200
# Leaves room for a suffix.
_LONGEST_NAME = 180
_GO_ON = "Finished blocks are kept. Run the same command again to go on."
_START_OVER = "A rerun reuses nothing, so the same command starts it over."


def run_study(
    study: Study, settings: Settings, afresh: bool = False, origin: str | None = None
) -> Results:
    """`afresh` simulates every run, whatever the store holds. `origin` is the study it came from.

    If cells fail, the others' results are written, and then CellsFailed is raised.
    """
    _check_places(study, settings)
    return _run(study, settings, afresh, {"origin": origin})


def run_training(training: Training, settings: Settings) -> Results:
    """Returns the study that judges it. The one before it stays in the store."""
    _check_places(training.given, settings, WEIGHTS)
    settings = settings.model_copy(update={"executor": for_training(settings.executor)})
    name = settings.description.name
    description = settings.description.changed(
        {"name": name and f"{name[:_LONGEST_NAME]} (training)"}
    )
    own = settings.model_copy(update={"description": description})
    tuned = _run(training.tuning, own, training=training)
    learned, column = tuned.record.training(), training.metric.column
    assert learned
    values = {row["cell"]: row[column] for row in tuned.rows}
    study = training.judging(learned["evolution"]["average"], lambda cell: values.get(cell.index))
    info = {"origin": tuned.record.id, "judges_training": True}
    return _run(study, settings, info=info, files={TRAINING: json.dumps(learned).encode()})


def _check_places(study: Study, settings: Settings, *more_outputs: str) -> None:
    if settings.executor.address:
        host_and_port(settings.executor.address)
    warn_of_lost_folders(store=settings.store, output=settings.output or default_output(""))
    has_arms = any(cell.problem.table and cell.problem.table.names for cell in study.cells)
    others = ["arms.csv"] * has_arms + ["traces.parquet"] * bool(study.trace)
    check_output(settings.output or default_output("new"), [*others, *more_outputs])


def _run(
    study: Study,
    settings: Settings,
    afresh: bool = False,
    info: dict[str, Any] | None = None,
    files: dict[str, bytes] | None = None,
    training: Training | None = None,
) -> Results:
    """`info` and `files` are added to its record. A `training` comes before its cells."""
    style = read_style(settings.style)
    store = create_store(settings.store)
    for note in study.notes:
        terminal.tell(note)
    for warning in study.warnings:
        terminal.warn(warning)

    files = _plan_files(study) | {DESCRIPTION: settings.description.encoded()} | (files or {})
    with (
        store.new_record(_info(study, settings, info or {}), files) as record,
        sharing(settings.remote, store, record) as shared,
        tracking(store, record, settings.tracking),
        _recording_the_end(record, afresh),
        signals.stop_outranks_errors(),
    ):
        results = Results(record)
        trainer = Trainer(training, store, record) if training else None
        with store.blocks_for(record, afresh) as blocks:
            failures = simulate_study(
                study,
                record,
                blocks,
                settings.executor,
                _import_writers,
                None if afresh else shared,
                None if trainer and trainer.is_done else trainer,
            )
            if len(failures) == len(study.cells):
                raise CellsFailed(failures, len(study.cells))
            if not training:
                _print_ranking(results)
            terminal.status("Writing the report…")
            cpus = local_cpus(settings.executor)
            record.info["experiments"] = _write_outputs(study, results, blocks, style, cpus)
        if not training:
            output = settings.output or default_output(record.id)
            publish(record.output, output)
            record.info["output"] = str(output)
        if not failures:
            record.update(status="finished", ended=now())
        elif training:
            # A rival that fails must not cost the user the weights, so the judging goes ahead.
            _record_bad_end(record, CellsFailed(failures, len(study.cells)))
        if not training:
            _print_ending(results, output)
            if failures:
                raise CellsFailed(failures, len(study.cells))
    return results


def _info(study: Study, settings: Settings, more: dict[str, Any]) -> dict[str, Any]:
    is_named = any(experiment.name != "default" for experiment in study.experiments)
    words = (abridged(redacted(word), IN_A_COLUMN) for word in sys.argv[1:])
    optional = {"baseline": study.baseline, **more, "style": settings.style}
    return {
        "name": study.name,
        "command": shlex.join(["tsvha", *words]),
        "cell_count": len(study.cells),
        "envs": sorted({cell.problem.name for cell in study.cells}),
        "ranked_by": study.ranked_by,
        **{key: value for key, value in optional.items() if value},
        "metrics": describe_metrics(each for cell in study.cells for each in cell.metrics),
        "replayed": sorted({cell.title for cell in study.cells if cell.problem.caveat}),
        "doubts": {cell.title: cell.problem.doubts for cell in study.cells if cell.problem.doubts},
        "log_noise": {c.title: c.problem.log_noise for c in study.cells if c.problem.log_noise},
        "notes": study.notes,
        "warnings": study.warnings,
        "provenance": provenance(study),
        "tracking": settings.tracking.recorded(study.name if is_named else None),
    }


def _plan_files(study: Study) -> dict[str, bytes]:
    served: dict[int, dict[str, None]] = {}
    for experiment in study.experiments:
        for cells in experiment.cells.values():
            for cell in cells.values():
                served.setdefault(cell.index, {})[experiment.name] = None
    # Each row has the columns that only some environments bring, such as env.p01.
    blanks = dict.fromkeys(name for cell in study.cells for name in cell.columns())
    described = [
        {
            **blanks,
            **cell.columns(),
            "experiments": ",".join(served.get(cell.index, {})) or None,
            "key": cell.key,
        }
        for cell in study.cells
    ]
    arms = {
        cell.title: {"names": cell.problem.table.names, "means": list(cell.problem.table.means)}
        for cell in study.cells
        if cell.problem.table and cell.problem.table.names
    }
    return {
        **study_files(study),
        "cells.json": json.dumps(described).encode(),
        "arms.json": json.dumps(arms).encode(),
    }


@contextlib.contextmanager
def _recording_the_end(record: StudyRecord, afresh: bool) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if record.info["status"] == "running":
            # On a full disk this fails too, and the study then shows as killed.
            with contextlib.suppress(OSError):
                _record_bad_end(record, error)
            terminal.tell(_START_OVER if afresh else _GO_ON)
        raise


def _record_bad_end(record: StudyRecord, error: BaseException) -> None:
    if not isinstance(error, Exception):
        record.update(status="killed", ended=now())
        return
    record.update(status="failed", ended=now(), error=redacted(describe(error)))
    log = record.write_error(redacted(getattr(error, "details", "") or traceback.format_exc()))
    terminal.tell(f"Study {record.id} failed. Details: {log}")


def _print_ranking(results: Results) -> None:
    ranking = describe_results(results, _MOST_ROWS_PRINTED)
    # A reader that has gone, such as head, must not cost the study its files.
    with contextlib.suppress(OSError):
        terminal.say("\n" + ranking)


def _print_ending(results: Results, output: Path) -> None:
    for part in describe_verdicts(results):
        terminal.say("\n" + part)
    terminal.say(f"\nResults: {output}\nReport:  {output / 'report.html'}")
    if results.record.info.get("judges_training"):
        terminal.say(f"Weights: {output / WEIGHTS}")


def _import_writers() -> None:
    """Matplotlib imports its PDF backend when that is first used."""
    for name in ("tsvha.report.study_report", "matplotlib.backends.backend_pdf"):
        importlib.import_module(name)


def _write_outputs(
    study: Study, results: Results, blocks: Blocks, style: Style, cpus: int
) -> dict[str, Any]:
    from tsvha.report.gallery import open_gallery
    from tsvha.report.past_figures import PastFigures
    from tsvha.report.study_report import write_report

    def load_runs(cell: Cell) -> Runs:
        try:
            return blocks.load(cell.key, results.cell(cell.index).statistics["runs"])
        except Incomplete:
            raise RunError(f"Blocks of {cell.label} were lost while the study ran.") from None

    past, figures = PastFigures(results.record, style), 2 * len(results.ranked())
    with (
        results.record.writing_output() as folder,
        open_gallery(folder / "figures", style, past, figures, cpus) as gallery,
    ):
        with without_pandas():
            write_tables(folder, results)
        if results.record.info.get("judges_training") and (learned := learned_of(study.cells[0])):
            (folder / WEIGHTS).write_text(str(learned.content), encoding="utf-8")
        traces = Traces({}, [])
        if study.trace:
            traces = write_traces(folder / "traces.parquet", study, results)
        for warning in traces.warnings:
            terminal.warn(warning)
        return write_report(folder, study, results, load_runs, gallery, traces)
