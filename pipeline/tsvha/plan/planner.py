"""Expand a command line, and the experiments that it names, into one study."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field

from tsvha import arms
from tsvha.config.compose import Composer, Config
from tsvha.config.groups import ConfigFolders
from tsvha.config.overrides import Sweep, parse_overrides
from tsvha.config.schema import Settings, StudyConfig
from tsvha.config.settings import is_setting, resolve_settings, study_config
from tsvha.errors import UserError
from tsvha.experiments.check import check_experiment
from tsvha.experiments.definition import Definition
from tsvha.experiments.loading import load_experiments
from tsvha.paths import data_folder
from tsvha.plan.cell import Cell
from tsvha.plan.collector import CellCollector
from tsvha.plan.study import Experiment, Study

# Naming one of these runs what was named, not the default study.
_NAMING = ("env", "policy", "combiner", "agents")


@dataclass
class _ExperimentDraft:
    name: str
    definition: Definition
    indices: dict[str, list[int]] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)


def plan_study(
    arguments: Sequence[str], folders: ConfigFolders, multirun: bool
) -> tuple[Study, Settings]:
    composer = Composer(folders)
    typed = parse_overrides(arguments, folders, multirun)
    named = [str(name) for name in typed.pop("experiment", []) if name is not None]
    whole_study = {key: values for key, values in typed.items() if _is_study_wide(key)}
    per_cell = {key: values for key, values in typed.items() if key not in whole_study}
    config = single_config(composer, whole_study)
    options, settings = study_config(config), resolve_settings(config)
    collector = CellCollector(data_folder(options.data_dir), options.scale)

    if named or not any(key.partition(".")[0] in _NAMING for key in per_cell):
        drafts = _add_experiments(named or ["default"], per_cell, composer, collector)
    else:
        drafts = []
        composer.check_keys(per_cell, [per_cell])
        for point in composer.grid(per_cell):
            collector.add(point)
    swept = [key for key, values in per_cell.items() if len(values) > 1]
    return _assemble(named, collector.cells(), drafts, swept, options.bounds), settings


def single_config(composer: Composer, sweep: Sweep) -> Config:
    for key, values in sweep.items():
        if len(values) > 1:
            raise UserError(f"{key}: takes one value for the whole study, and cannot be swept.")
    composer.check_keys(sweep, [sweep])
    return next(composer.grid(sweep))


def _is_study_wide(key: str) -> bool:
    return is_setting(key) or key in StudyConfig.model_fields


def _add_experiments(
    names: list[str], typed: Sweep, composer: Composer, collector: CellCollector
) -> list[_ExperimentDraft]:
    for key in _NAMING:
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
    composer.check_keys(typed, [sweep for group in sweeps.values() for sweep in group])
    drafts = {name: _ExperimentDraft(name, definition) for name, definition in definitions.items()}
    included = {name for definition in definitions.values() for name in definition.include}
    for (name, problem), group in sweeps.items():
        points = (point for sweep in group for point in composer.grid(sweep | typed))
        try:
            drafts[name].indices[problem] = [collector.add(point) for point in points]
        except arms.MissingDataset as error:
            if name in names or name not in included:
                raise
            drafts[name].skipped[problem] = str(error)
        except UserError as error:
            if str(error).partition("=")[0] in typed:
                raise
            raise UserError(f"experiment {name}, problem {problem}: {error}") from None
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
            composer.check_keys(sweep, [sweep])
            for key in sweep:
                if _is_study_wide(key) or key == "experiment":
                    raise UserError(f"{key}: belongs on the command line.")
    except (UserError, ValueError) as error:
        raise UserError(f"experiment {name}, problem {problem}: {error}") from None
    return sweeps


def _assemble(
    named: list[str],
    cells: tuple[Cell, ...],
    drafts: list[_ExperimentDraft],
    swept: list[str],
    bounds: bool,
) -> Study:
    skips = {(d.name, reason): None for d in drafts for reason in d.skipped.values()}
    warnings = [f"Skipping part or all of experiment {name}. {reason}" for name, reason in skips]
    if not cells:
        raise UserError("\n".join(warnings))
    tables = [cell.problem.table for cell in cells if cell.problem.table]
    notes = [note for cell in cells for note in cell.problem.notes]
    warnings += [warning for table in tables for warning in table.warnings]
    if drafts and swept:
        notes.append(f"With a sweep over {', '.join(swept)}, panels and claims are left out.")
        drafts = []
    stems = [name.rpartition("/")[2].removesuffix(".yaml").removesuffix(".yml") for name in named]
    envs = dict.fromkeys(cell.problem.name for cell in cells)
    return Study(
        name="+".join(stems or (["default"] if drafts else envs)),
        cells=cells,
        experiments=tuple(_experiment(d, cells) for d in drafts if d.definition.problems),
        title=drafts[0].definition.title if drafts and len(named) <= 1 else None,
        bounds=bounds,
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _experiment(draft: _ExperimentDraft, cells: tuple[Cell, ...]) -> Experiment:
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
