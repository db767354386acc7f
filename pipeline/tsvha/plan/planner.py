"""Expand a command line, and the experiments that it names, into one study."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from tsvha import readers
from tsvha.config.compose import Composer
from tsvha.config.faults import Faults
from tsvha.config.given import Given
from tsvha.config.groups import ConfigFolders, without_suffix
from tsvha.config.layers import is_overlay
from tsvha.config.log_kinds import CONTEXT_KEYS
from tsvha.config.overrides import Matched, Sweep, parse_overrides
from tsvha.config.schema import (
    CellConfig,
    RaceConfig,
    Settings,
    StudyConfig,
    TrainConfig,
    is_study_wide,
)
from tsvha.errors import UserError
from tsvha.experiments.definition import Definition
from tsvha.experiments.loading import load_experiments
from tsvha.plan.baseline import with_baseline
from tsvha.plan.cell import Cell
from tsvha.plan.collector import CellCollector
from tsvha.plan.experiment_check import check_experiment
from tsvha.plan.learned import misuses
from tsvha.plan.measuring import find_plugins, measured, name_of
from tsvha.plan.metric_plugin import MetricPlugin
from tsvha.plan.recipe import Unsuited
from tsvha.plan.study import Experiment, Study
from tsvha.readers.logs import RowOptions

# Naming one of these runs what was named, not the default study.
NAMING = ("env", "policy", "combiner", "agents")


@dataclass
class ExperimentDraft:
    name: str
    definition: Definition
    indices: dict[str, list[int]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


def plan_study(
    arguments: Sequence[str], folders: ConfigFolders, multirun: bool, given: Sweep | None = None
) -> tuple[Study, Settings]:
    """`given` has the true values of those `arguments` that only describe objects."""
    composer, collector = Composer(folders), CellCollector()
    typed = parse_overrides(arguments, folders, multirun, given)
    refuse_metric_keys(typed)
    composer.check_options(typed)
    named = _named_experiments(typed, composer)
    drafts = []
    if named and all(is_overlay(folders.file("experiment", name)) for name in named):
        _add_grid(typed | {"experiment": list(named)}, composer, collector)
    elif named:
        drafts = _add_experiments(named, typed | {"experiment": [None]}, composer, collector)
    elif (own := _changes_to_default_study(typed, composer)) is not None:
        drafts = _add_experiments(["default"], own, composer, collector)
    else:
        _add_grid(typed, composer, collector)
    return finish_study(named, drafts, typed, collector, folders), collector.settings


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


def refuse_metric_keys(typed: Sweep) -> None:
    """The folder metric/ looks like a group, but a study has many metrics at once."""
    if key := next((key for key in typed if key.partition(".")[0] == "metric"), None):
        raise UserError(
            f"{key}: no such key. Ask for metrics as a list, as in 'metrics=[switches]'. A metric "
            "of your own has its parameters in its YAML file."
        )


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


def _named_experiments(typed: Sweep, composer: Composer) -> list[str]:
    names = typed.get("experiment")
    if names is None:
        merged = composer.merged(next(composer.grid(typed)))
        names = [merged.values["experiment"] or merged.stack.choices.get("experiment")]
    return list(filter(None, (composer.option("experiment", name) for name in names)))


def _changes_to_default_study(typed: Sweep, composer: Composer) -> Sweep | None:
    """None if the user names what to run. Else their files, too, win over that study's sizes."""
    merged = composer.merged(next(composer.grid(typed)))
    if any(k.partition(".")[0] in NAMING for k in [*typed, *merged.written, *merged.stack.named]):
        return None
    written = {
        key: [merged.values[key]] for key in merged.written if key in CellConfig.model_fields
    }
    return written | typed


def _add_grid(sweep: Sweep, composer: Composer, collector: CellCollector) -> None:
    composer.check_keys(sweep, [sweep])
    faults = Faults()
    for overrides in composer.grid(sweep):
        with faults.noted():
            add_point(overrides, composer, collector)
    faults.refuse()


def add_point(
    overrides: dict[str, Any], composer: Composer, collector: CellCollector
) -> int | None:
    """Its cell's index. A glob keeps working when a release adds an option for other problems."""
    try:
        point, folders = composer.point(overrides), composer.folders_of(overrides)
        index = collector.add(point, folders)
        if _wants_blind_twin(point["env"]):
            collector.add(point | {"env": point["env"] | {"blind": True}}, folders)
        return index
    except Unsuited as error:
        if not any(isinstance(overrides.get(group), Matched) for group in ("policy", "combiner")):
            raise
        collector.left_out.append(f"Left out of the glob: {error}")
        return None


def _wants_blind_twin(env: dict[str, Any]) -> bool:
    """On a log with contexts, each policy also runs without them, to show what they are worth."""
    is_log = env.get("kind") == "log"
    return is_log and env.get("blind") is None and _has_contexts(env)


def _has_contexts(keys: dict[str, Any]) -> bool:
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
        need = "env.context_columns", lambda cell: _has_contexts(cell.problem.keys)
        needs |= {f"env.{key}": need for key in CONTEXT_KEYS}
    return [
        f"{key} has no effect here. It needs {need}."
        for key, (need, uses) in needs.items()
        if key in typed and not any(map(uses, cells))
    ]


def _add_experiments(
    names: list[str], typed: Sweep, composer: Composer, collector: CellCollector
) -> list[ExperimentDraft]:
    for key in NAMING:
        if key in typed:
            raise UserError(
                f"{key}: cannot stand beside experiment=, which chooses its own. "
                "Leave one out, or copy the experiment's file and edit it."
            )
    definitions = load_experiments(names, composer.folders)
    sweeps = {
        (name, problem): _problem_sweeps(name, definition, problem, composer)
        for name, definition in definitions.items()
        for problem in definition.problems
    }
    if not sweeps:
        raise UserError(f"experiment={names[0]}: declares no problems.")
    composer.check_keys(typed, [sweep | typed for group in sweeps.values() for sweep in group])
    drafts = {name: ExperimentDraft(name, definition) for name, definition in definitions.items()}
    included = {name for definition in definitions.values() for name in definition.include}
    faults = Faults()
    for (name, problem), group in sweeps.items():
        for overrides in (each for sweep in group for each in composer.grid(sweep | typed)):
            try:
                if (index := add_point(overrides, composer, collector)) is not None:
                    drafts[name].indices.setdefault(problem, []).append(index)
            except readers.MissingDataset as error:
                if name in names or name not in included:
                    faults.add(error)
                drafts[name].skipped[problem] = str(error)
            except UserError as error:
                is_typed = error.key in typed or is_study_wide(error.key)
                place = f"experiment {name}, problem {problem}"
                faults.add(error if is_typed else UserError(f"{place}: {error}"))
    faults.refuse()
    return list(drafts.values())


def _problem_sweeps(
    name: str, definition: Definition, problem: str, composer: Composer
) -> list[Sweep]:
    declared = definition.problems[problem]
    try:
        sweeps = [
            parse_overrides(shlex.split(f"{declared.set} {policy}"), composer.folders, True)
            for policy in [*definition.policies, *declared.policies] or [""]
        ]
        for sweep in sweeps:
            composer.check_keys(sweep, [sweep], files=False)
            for key in sweep:
                if is_study_wide(key) or key == "experiment":
                    raise UserError(f"{key}: belongs on the command line.")
    except (UserError, ValueError) as error:
        raise UserError(f"experiment {name}, problem {problem}: {error}") from None
    return sweeps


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
