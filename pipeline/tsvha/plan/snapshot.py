"""config.yaml: a resolved study, with its tables and plug-ins, enough to run it again."""

from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import yaml

from tsvha import readers
from tsvha.config.env_kinds import env_defaults, env_spec
from tsvha.config.fields import validated
from tsvha.config.groups import CELL_GROUPS
from tsvha.config.log_kinds import LOG_KINDS, ROW_KEYS
from tsvha.config.schema import CellConfig, MeasureConfig
from tsvha.config.yaml_files import read_yaml
from tsvha.errors import UserError
from tsvha.experiments.definition import parse_definition
from tsvha.plan.assembly import Assembly
from tsvha.plan.baseline import with_baseline
from tsvha.plan.cell import Cell
from tsvha.plan.component import Component
from tsvha.plan.kept_logs import dump_log, load_log, log_files
from tsvha.plan.kept_plugins import array_files, dump_frozen, load_frozen, split_arrays
from tsvha.plan.kept_tables import KeptTables, dump_table, held_tables, is_row_table, table_files
from tsvha.plan.learned import LearnedComponent
from tsvha.plan.measuring import measured
from tsvha.plan.metric_plugin import MetricPlugin
from tsvha.plan.plugin_file import PluginFile
from tsvha.plan.problem import EnvPlugin, Problem, build_problem, plugin_problem
from tsvha.plan.recipe import Recipe
from tsvha.plan.strategy import Strategy
from tsvha.plan.study import Experiment, Study, Tuning
from tsvha.readers.contexts.table import RowTable
from tsvha.readers.logs import Log
from tsvha_core.metrics import ERROR_RATE

# Format 1 has no batch, delay, half_life, phases or prior on rates.
# Formats 1 and 2 have a plug-in's source, but not the values that it read.
FORMAT = 3
# A problem with no contexts is written without these, as it was before they existed.
_CONTEXT_KEYS = ("features", *ROW_KEYS)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def study_files(study: Study) -> dict[str, bytes]:
    """By name, config.yaml and the files that hold what is too long for it."""
    tables = [cell.problem.table for cell in study.cells]
    long = log_files(tables) | table_files(tables) | array_files(_assemblies(study))
    return {"config.yaml": dump_study(study).encode(), **long}


def dump_study(study: Study) -> str:
    problems = {p: i for i, p in enumerate(dict.fromkeys(cell.problem for cell in study.cells))}
    strategies = {s: i for i, s in enumerate(dict.fromkeys(cell.strategy for cell in study.cells))}
    arrays = split_arrays(_assemblies(study))[0] | held_tables(each.table for each in problems)
    content = {
        "format": FORMAT,
        "name": study.name,
        "title": study.title,
        "bounds": study.bounds,
        "notes": study.notes,
        "warnings": study.warnings,
        **({"baseline": study.baseline} if study.baseline else {}),
        **({"tuning": study.tuning.model_dump()} if study.tuning else {}),
        **{key: value for key, value in _dump_measures(study).items() if value},
        "cells": [
            {
                "title": cell.title,
                "label": cell.label,
                "env": problems[cell.problem],
                "policy": strategies[cell.strategy],
                **cell.config.model_dump(exclude={"half_life"}),
            }
            for cell in study.cells
        ],
        "policies": [_dump_assembly(strategy) for strategy in strategies],
        "envs": [_dump_problem(problem) for problem in problems],
        "experiments": [_dump_experiment(experiment) for experiment in study.experiments],
        **({"arrays": arrays} if arrays else {}),
    }
    text = yaml.dump(
        content, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return "# Run this study again with: tsvha rerun config.yaml\n" + text


def load_study(file: Path) -> Study:
    try:
        content = read_yaml(file, dumped=True)
        if content["format"] > FORMAT:
            raise UserError(f"{file}: written by a newer tsvha. Upgrade to read it.")
        return _study(content, str(file))
    except (LookupError, TypeError, AttributeError) as error:
        raise UserError(f"{file}: not a config.yaml that tsvha wrote ({error!r}).") from None


def _assemblies(study: Study) -> list[Assembly]:
    own = (each for cell in study.cells for each in (cell.strategy, cell.problem.plugin) if each)
    return [*own, *study.metric_plugins]


def _dump_measures(study: Study) -> dict[str, Any]:
    asked = {"metrics": study.asked, "rank_by": study.rank_by, "trace": study.trace}
    return asked | {"metric_plugins": [_dump_assembly(each) for each in study.metric_plugins]}


def _dump_assembly(assembly: Assembly) -> dict[str, Any]:
    node = {f.name: getattr(assembly, f.name) for f in fields(assembly) if f.name != "kept"}
    node |= {part.group: _dump_component(part) for part in assembly.components}
    return node | dump_frozen(assembly)


def _dump_component(component: Component) -> dict[str, Any]:
    node = {field.name: getattr(component, field.name) for field in fields(component)}
    plugin = node.pop("plugin")
    return node | {"file": plugin and plugin.name, "source": plugin and plugin.source}


def _dump_problem(problem: Problem) -> dict[str, Any]:
    if problem.plugin:
        return _dump_assembly(problem.plugin)
    table, defaults = problem.table, env_defaults(problem.keys["kind"])
    if isinstance(table, RowTable):
        return {"name": problem.name, **problem.keys, "table": dump_table(table)}
    keys = {k: v for k, v in problem.keys.items() if k not in _CONTEXT_KEYS or v != defaults[k]}
    kept = dump_log(table) if isinstance(table, Log) else table and asdict(table)
    return {"name": problem.name, **keys, "table": kept}


def _dump_experiment(experiment: Experiment) -> dict[str, Any]:
    return {
        "name": experiment.name,
        "definition": experiment.definition.model_dump(
            mode="json", by_alias=True, exclude_unset=True
        ),
        "cells": {
            problem: [cell.index for cell in cells.values()]
            for problem, cells in experiment.cells.items()
        },
        "skipped": experiment.skipped,
    }


def _study(content: dict[str, Any], source: str) -> Study:
    arrays, file = content.get("arrays", {}), Path(source)
    tables = KeptTables(arrays, file)
    problems = [_problem(dict(node), arrays, tables, file) for node in content["envs"]]
    strategies = [_assembly(Strategy, dict(node), arrays, file) for node in content["policies"]]
    cells: list[Cell] = []
    for node in map(dict, content["cells"]):
        problem, strategy = problems[node.pop("env")], strategies[node.pop("policy")]
        names = node.pop("title"), node.pop("label")
        if "half_life" in node:
            raise UserError(f"{source}: half_life: belongs under policies, not under cells.")
        config = validated(CellConfig, node | {"half_life": strategy.half_life})
        cells.append(Cell(len(cells), Recipe(problem, strategy, config.setup), config, *names))
        cells[-1].check()
    experiments = tuple(
        Experiment(
            node["name"],
            parse_definition(node["definition"], source),
            {name: {cells[i].label: cells[i] for i in ids} for name, ids in node["cells"].items()},
            node["skipped"],
        )
        for node in content["experiments"]
    )
    asked = validated(
        MeasureConfig, {k: content[k] for k in content.keys() & MeasureConfig.model_fields}
    )
    metrics = content.get("metric_plugins", ())
    study = Study(
        name=content["name"],
        cells=tuple(cells),
        experiments=experiments,
        title=content["title"],
        bounds=content["bounds"],
        notes=tuple(content["notes"]),
        warnings=tuple(content["warnings"]),
        tuning=_tuning(dict(content["tuning"])) if "tuning" in content else None,
        asked=tuple(map(str, asked.metrics)),
        metric_plugins=tuple(_assembly(MetricPlugin, dict(node), arrays, file) for node in metrics),
        rank_by=content.get("rank_by"),
        trace=asked.trace,
    )
    return with_baseline(measured(study), content.get("baseline"))


def _tuning(node: dict[str, Any]) -> Tuning:
    # Format 2 lists the titles that are ranked by error rate.
    ranked_by = dict.fromkeys(node.pop("by_error_rate", ()), ERROR_RATE.name)
    return validated(Tuning, {"ranked_by": ranked_by} | node)


def _problem(
    node: dict[str, Any], arrays: dict[str, bytes], tables: KeptTables, file: Path
) -> Problem:
    if "env" in node:
        return plugin_problem(_assembly(EnvPlugin, node, arrays, file))
    table = node.pop("table")
    if is_row_table(table):
        table = tables.load(table, env_spec(node))
    elif node["kind"] in LOG_KINDS:
        table = load_log(table, env_spec(node), file)
    elif table:
        frozen: Any = {k: tuple(v) if isinstance(v, list) else v for k, v in table.items()}
        table = readers.ArmTable(**frozen)
    return build_problem(node, table=table)


def _assembly(kind: type, node: dict[str, Any], arrays: dict[str, bytes], file: Path) -> Any:
    frozen = node.pop("frozen", None)
    groups = filter(node.get, (*CELL_GROUPS, "metric"))
    node |= {group: _component(dict(node[group])) for group in groups}
    assembly = kind(**node)
    return replace(assembly, kept=frozen and load_frozen(frozen, assembly, arrays, file))


def _component(node: dict[str, Any]) -> Component:
    name, source = node.pop("file"), node.pop("source")
    kind = LearnedComponent if "content" in node else Component
    return kind(**node, plugin=None if source is None else PluginFile(name, source))
