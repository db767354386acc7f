"""Plan a new study from what a past one kept, as if overrides had been added to its command."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from tsvha.config.compose import Composer
from tsvha.config.env_kinds import env_defaults
from tsvha.config.faults import Faults
from tsvha.config.given import Given
from tsvha.config.overrides import Sweep
from tsvha.config.schema import RaceConfig, Settings
from tsvha.errors import UserError, suggestion
from tsvha.plan.baseline import with_baseline
from tsvha.plan.cell import Cell
from tsvha.plan.finishing import ExperimentDraft, finish_study
from tsvha.plan.kept_collector import KeptCollector
from tsvha.plan.kept_options import KeptOptions, as_written, given_keys, has_own_file
from tsvha.plan.planner import NAMING, add_point, refuse_metric_keys
from tsvha.plan.study import Study
from tsvha.readers.logs import Log
from tsvha.wording import listed

_GROUPS = ("env", "policy", "combiner")


def vary_study(past: Study, typed: Sweep, composer: Composer) -> tuple[Study, Settings]:
    if "experiment" in typed:
        raise UserError("experiment: a past study has its own cells. Run the experiment itself.")
    refuse_metric_keys(typed)
    touched, folders = {key.partition(".")[0] for key in typed}, composer.folders
    keeps_files = "env.path" not in typed, "combiner.path" not in typed
    kept = KeptOptions(folders, not touched.isdisjoint(NAMING), *keeps_files)
    collector = KeptCollector()
    # A race adds its TS again.
    cells = past.cells[: past.tuning.racing_cells if past.tuning else None]
    indices = _add_cells(_sweeps(past, cells, typed, kept, composer), typed, composer, collector)
    chosen = [key for key in NAMING if key in typed]
    drafts = [] if chosen else _drafts(past, indices)
    named = _metric_names(typed)
    metrics = [
        kept.revived(each)
        for each in past.metric_plugins
        if not (each.name in named and has_own_file(folders, "metric", each.name))
    ]
    study = finish_study([], drafts, typed, collector, folders, metrics)
    notes = [f"With other {listed(chosen)}, panels and claims are left out."]
    notes = notes * bool(chosen and past.experiments) + list(_notes(past, typed, kept))
    warnings = [*collector.warnings, *_unasked_checks(kept, touched)]
    if past.baseline and "baseline" not in typed:
        if any(cell.label == past.baseline for cell in study.cells):
            study = with_baseline(study, past.baseline)
        else:
            warnings.append(f"The baseline, {past.baseline}, is gone. baseline= names another.")
    study = replace(
        study,
        name=study.name if chosen else past.name,
        title=past.title if study.experiments else None,
        notes=tuple(dict.fromkeys([*notes, *study.notes])),
        warnings=tuple(dict.fromkeys([*study.warnings, *warnings])),
    )
    return study, collector.settings


def _sweeps(
    past: Study, cells: tuple[Cell, ...], typed: Sweep, kept: KeptOptions, composer: Composer
) -> list[Sweep]:
    """What becomes of each cell. An option that the study has stands for the cells that have it."""
    options = [kept.of(cell) for cell in cells]
    by_name = {(each.group, each.class_name): each for own in options for each in own.values()}
    groups = [group for group in _GROUPS if group in typed]
    asked = {g: [(v, _kept_option(g, v, by_name, composer)) for v in typed[g]] for g in groups}
    shared, sweeps = _study_keys(past), []
    for cell, own in zip(cells, options, strict=True):
        keys = shared | cell.config.model_dump() | own
        if "env" in typed and not any(isinstance(each, Given) for each in typed["env"]):
            keys |= _chosen_keys(cell)
        sweep = {key: [value] for key, value in keys.items()} | typed
        for group, values in asked.items():
            sweep[group] = [
                own.get(group, option) if option else value
                for value, option in values
                if not option or own.get(group, option).class_name == option.class_name
            ]
        sweeps.append(sweep)
    if not any(all(sweep.values()) for sweep in sweeps):
        raise UserError(f"{listed(groups)}: the study has no cell with these together.")
    return sweeps


def _kept_option(
    group: str, value: Any, by_name: dict[tuple[str, str], Given], composer: Composer
) -> Given | None:
    """None for one that is new to the study, or that is to come from today's file."""
    if isinstance(value, Given):
        return None
    name = composer.option(group, value) or "null"
    if (group, name) in by_name and not has_own_file(composer.folders, group, name):
        return by_name[group, name]
    if not composer.folders.find(f"{group}/{name}"):
        known = sorted({*composer.folders.options(group), *(n for g, n in by_name if g == group)})
        raise UserError(
            f"{group}={name}: must be one of {', '.join(known)}, or be in a --config-dir."
            + suggestion(name, known)
        )
    return None


def _study_keys(past: Study) -> dict[str, Any]:
    keys: dict[str, Any]
    # Its runs have been scaled already.
    keys = {"scale": 1.0, "bounds": past.bounds, "baseline": None, "trace": past.trace}
    keys |= {"metrics": list(past.asked), "rank_by": past.rank_by, "tune": bool(past.tuning)}
    metrics = {past.ranked_by.get(cell.title) for cell in past.cells}
    if len(metrics) == 1:  # It then holds without the experiments that chose it.
        keys["rank_by"] = past.rank_by or metrics.pop()
    race = past.tuning.model_dump(include={*RaceConfig.model_fields}) if past.tuning else {}
    return keys | race


def _chosen_keys(cell: Cell) -> dict[str, Any]:
    """Those of a built-in environment that another one takes over, such as env.arms=50."""
    if cell.problem.table or cell.problem.plugin:
        return {}
    keys, defaults = given_keys(cell.problem), env_defaults(cell.problem.keys["kind"])
    return {f"env.{key}": as_written(keys[key]) for key in defaults if keys[key] != defaults[key]}


def _add_cells(
    sweeps: list[Sweep], typed: Sweep, composer: Composer, collector: KeptCollector
) -> list[list[int]]:
    """For each past cell, the indices of those that it has become."""
    split = [list(_by_policy(sweep, typed)) for sweep in sweeps]
    composer.check_keys(typed, [sweep for own in split for sweep in own])
    faults, indices = Faults(), []
    for own in split:
        indices.append(became := list[int]())
        for point in (point for sweep in own for point in composer.grid(sweep)):
            with faults.noted():
                if (index := add_point(point, composer, collector)) is not None:
                    became.append(index)
    faults.refuse()
    return indices


def _by_policy(sweep: Sweep, typed: Sweep) -> Iterator[Sweep]:
    """A VirtualAgents object brings its own combiner and N, in place of the cell's."""
    for policy in sweep["policy"]:
        brought = getattr(policy, "parts", {}).keys() - typed.keys()
        yield {key: sweep[key] for key in sweep if key not in brought} | {"policy": [policy]}


def _drafts(past: Study, indices: list[list[int]]) -> list[ExperimentDraft]:
    return [
        ExperimentDraft(
            each.name,
            each.definition,
            {
                problem: [index for cell in cells.values() for index in indices[cell.index]]
                for problem, cells in each.cells.items()
            },
            each.skipped,
        )
        for each in past.experiments
    ]


def _metric_names(typed: Sweep) -> list[Any]:
    values = (value for key in ("metrics", "rank_by") for value in typed.get(key, ()))
    return [name for value in values for name in (value if isinstance(value, list) else [value])]


def _notes(past: Study, typed: Sweep, kept: KeptOptions) -> Iterator[str]:
    """Of anything that is not simply what the study kept."""
    named = {"metric": _metric_names(typed)} | {group: typed.get(group, []) for group in _GROUPS}
    had = {("env", cell.problem.name) for cell in past.cells}
    had |= {(part.group, part.name) for cell in past.cells for part in cell.strategy.components}
    for group, name in sorted(had | {("metric", each.name) for each in past.metric_plugins}):
        if name in named[group] and has_own_file(kept.folders, group, name):
            yield f"{group}={name} has today's files and parameters, and none that the study kept."
    changed = {"combiner" if key == "agents" else key.rpartition(".")[0] for key in typed}
    parts = (part for each in kept.rebuilt for part in each.components if part.group in changed)
    for part in (part for part in parts if part.plugin):
        if not (
            part.name in named[part.group] and has_own_file(kept.folders, part.group, part.name)
        ):
            yield (
                f"{part.group}={part.name} is built from the file that the study kept. Any other "
                "file that it reads is today's, and gives the values that the study had."
            )
    for problem in (cell.problem for cell in past.cells if "horizon" in typed):
        if isinstance(problem.table, Log) and problem.table.is_archive:
            yield f"Of {problem.heading}, only the tests that the study kept are replayed."


def _unasked_checks(kept: KeptOptions, touched: set[str]) -> Iterator[str]:
    for assembly, obstacle in kept.obstacles.items():
        if "env" in touched and assembly.kept and "check" in assembly.kept.root.get("members", ()):
            yield f"{assembly.names}: its check() is not asked of the new environment: {obstacle}."
