"""Expand a command line, and the experiments that it names, into one study."""

import shlex
from collections.abc import Sequence
from typing import Any

from tsvha import readers
from tsvha.config.compose import Composer
from tsvha.config.faults import Faults
from tsvha.config.groups import ConfigFolders
from tsvha.config.layers import is_overlay
from tsvha.config.overrides import Matched, Sweep, parse_overrides
from tsvha.config.schema import (
    CellConfig,
    Settings,
    is_study_wide,
)
from tsvha.errors import UserError
from tsvha.experiments.definition import Definition
from tsvha.experiments.loading import load_experiments
from tsvha.plan.collector import CellCollector
from tsvha.plan.finishing import ExperimentDraft, finish_study, names_contexts
from tsvha.plan.recipe import Unsuited
from tsvha.plan.study import Study

# Naming one of these runs what was named, not the default study.
NAMING = ("env", "policy", "combiner", "agents")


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


def refuse_metric_keys(typed: Sweep) -> None:
    """The folder metric/ looks like a group, but a study has many metrics at once."""
    if key := next((key for key in typed if key.partition(".")[0] == "metric"), None):
        raise UserError(
            f"{key}: no such key. Ask for metrics as a list, as in 'metrics=[switches]'. A metric "
            "of your own has its parameters in its YAML file."
        )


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
    return is_log and env.get("blind") is None and names_contexts(env)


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
                if key == "experiment" or (
                    is_study_wide(key) and not composer.folders.shadows(key)
                ):
                    raise UserError(f"{key}: belongs on the command line.")
    except (UserError, ValueError) as error:
        raise UserError(f"experiment {name}, problem {problem}: {error}") from None
    return sweeps
