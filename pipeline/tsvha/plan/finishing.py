"""Make a study of collected cells: those of a command, or of a past study with changes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tsvha.config.given import Given
from tsvha.config.groups import ConfigFolders, without_suffix
from tsvha.config.log_kinds import CONTEXT_KEYS
from tsvha.config.overrides import Sweep
from tsvha.config.schema import (
    RaceConfig,
    StudyConfig,
    TrainConfig,
)
from tsvha.errors import UserError
from tsvha.experiments.definition import Definition
from tsvha.plan.baseline import with_baseline
from tsvha.plan.cell import Cell
from tsvha.plan.collector import CellCollector
from tsvha.plan.experiment_check import check_experiment
from tsvha.plan.learned import misuses
from tsvha.plan.measuring import find_plugins, measured, name_of
from tsvha.plan.metric_plugin import MetricPlugin
from tsvha.plan.study import Experiment, Study
from tsvha.readers.logs import RowOptions


@dataclass
class ExperimentDraft:
    name: str
    definition: Definition
    indices: dict[str, list[int]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


def finish_study(
    named: list[str],
    drafts: list[ExperimentDraft],
    typed: Sweep,
    collector: CellCollector,
    folders: ConfigFolders,
    kept_metrics: Sequence[MetricPlugin] = (),
) -> Study:
    """The study of the cells that were collected. `kept_metrics` are those of a past study."""
    swept = [key for key, values in typed.items() if len(values) > 1 and key != "experiment"]
    study = _assemble(named, collector, drafts, swept)
    warnings = (*study.warnings, *_idle_keys(typed, study.cells))
    study = replace(study, warnings=warnings)
    study = _with_metrics(study, drafts, collector.options, folders, kept_metrics)
    study = measured(_raced(study, drafts, typed, collector))
    study = replace(study, warnings=(*study.warnings, *misuses(study)))
    return with_baseline(study, collector.options.baseline)


def _with_metrics(
    study: Study,
    drafts: list[ExperimentDraft],
    options: StudyConfig,
    folders: ConfigFolders,
    kept: Sequence[MetricPlugin],
) -> Study:
    asked: list[tuple[str, str | Given]] = [("metrics", each) for each in options.metrics]
    used = [("rank_by", options.rank_by)] if options.rank_by else []
    for draft in drafts:
        place, definition = f"experiment {draft.name}", draft.definition
        asked += [(f"{place}: metrics", name) for name in definition.metrics]
        used += [(f"{place}: {key}", name) for _, key, name in definition.used_metrics()]
    return replace(
        study,
        asked=tuple(dict.fromkeys(name_of(each) for _, each in asked)),
        metric_plugins=find_plugins([*asked, *used], folders, kept),
        rank_by=name_of(options.rank_by) if options.rank_by else None,
        trace=options.trace,
    )


def _raced(
    study: Study, drafts: list[ExperimentDraft], typed: Sweep, collector: CellCollector
) -> Study:
    if not collector.options.tune:
        idle = [key for key in RaceConfig.model_fields if key in typed]
        warnings = [f"{key} has no effect here. It needs tune=true." for key in idle]
        return replace(study, warnings=(*study.warnings, *warnings))
    # Only now, since it imports SciPy.
    from tsvha.plan.races import tuned

    measures = {
        (study.cells[index].title, draft.definition.problems[problem].rank_by)
        for draft in drafts
        for problem, indices in draft.indices.items()
        for index in indices
    }
    if study.rank_by:
        measures = set(study.ranked_by.items())
    return tuned(study, collector.options, measures)


def names_contexts(keys: dict[str, Any]) -> bool:
    return RowOptions(context_columns=keys.get("context_columns")).has_contexts


def _idle_keys(typed: Sweep, cells: tuple[Cell, ...]) -> list[str]:
    """Warnings of typed keys that exist, but change no cell."""
    needs = {
        "agents": ("policy=vha and a combiner that takes N", lambda cell: cell.strategy.agents),
        "combiner": ("policy=vha", lambda cell: cell.strategy.combiner),
        "max_runs": ("precision=", lambda cell: cell.config.precision),
        "env.instance": ("env.redraw=false", lambda cell: not cell.problem.env.redraw),
    }
    needs |= {f"train.{key}": ("tsvha train", lambda _: False) for key in TrainConfig.model_fields}
    if all(cell.problem.keys["kind"] == "log" for cell in cells):
        need = "env.context_columns", lambda cell: names_contexts(cell.problem.keys)
        needs |= {f"env.{key}": need for key in CONTEXT_KEYS}
    return [
        f"{key} has no effect here. It needs {need}."
        for key, (need, uses) in needs.items()
        if key in typed and not any(map(uses, cells))
    ]


def _assemble(
    named: list[str],
    collector: CellCollector,
    drafts: list[ExperimentDraft],
    swept: list[str],
) -> Study:
    cells = collector.cells()
    skips = {(d.name, reason): None for d in drafts for reason in d.skipped.values()}
    warnings = [f"Skipping part or all of experiment {name}. {reason}" for name, reason in skips]
    warnings += dict.fromkeys(collector.left_out)
    if not cells:
        raise UserError("\n".join(warnings))
    tables = [cell.problem.table for cell in cells if cell.problem.table]
    notes = [note for cell in cells for note in cell.problem.notes]
    warnings += [warning for table in tables for warning in table.warnings + table.doubts]
    if drafts and swept:
        notes.append(f"With a sweep over {', '.join(swept)}, panels and claims are left out.")
        drafts = []
    stems = [without_suffix(name.rpartition("/")[2]) for name in named]
    envs = dict.fromkeys(cell.problem.name for cell in cells)
    return Study(
        name="+".join(stems or (["default"] if drafts else envs)),
        cells=cells,
        experiments=tuple(_experiment(d, cells) for d in drafts if d.definition.problems),
        title=drafts[0].definition.title if drafts and len(named) <= 1 else None,
        bounds=collector.options.bounds,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _experiment(draft: ExperimentDraft, cells: tuple[Cell, ...]) -> Experiment:
    by_problem = {}
    for problem, indices in draft.indices.items():
        if len({cells[index].title for index in indices}) > 1:
            raise UserError(
                f"experiment {draft.name}, problem {problem}: must be one environment, "
                "horizon and seed. Declare a problem for each."
            )
        by_problem[problem] = {cells[index].label: cells[index] for index in indices}
    experiment = Experiment(draft.name, draft.definition, by_problem, draft.skipped)
    check_experiment(experiment)
    return experiment
