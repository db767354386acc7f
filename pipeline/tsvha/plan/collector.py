"""Gather grid points into distinct cells, each with a title and a label of its own."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from tsvha.config.compose import Config
from tsvha.config.env_kinds import data_folder, env_refusal, env_spec
from tsvha.config.env_source import Source
from tsvha.config.faults import Faults
from tsvha.config.fields import refusal, validated
from tsvha.config.limits import MAX_CELLS, MAX_HORIZON, MAX_RUNS
from tsvha.config.log_kinds import LOG_KINDS
from tsvha.config.long_values import IN_A_TITLE, outline
from tsvha.config.schema import CellConfig, is_study_wide
from tsvha.config.settings import resolve_settings, study_config
from tsvha.errors import UserError
from tsvha.plan.cell import Cell
from tsvha.plan.component import Component, read_component
from tsvha.plan.learned import is_learned, read_learned
from tsvha.plan.plugin_file import PluginFile
from tsvha.plan.problem import EnvPlugin, Problem, Table, build_problem, plugin_problem
from tsvha.plan.recipe import Recipe
from tsvha.plan.strategy import Strategy, choose_strategy
from tsvha_core.validation import Refusal


class CellCollector:
    def __init__(self) -> None:
        self._first: Config = {}
        # Each with the nodes that it was built from, which keeps their ids from being used again.
        self._built: dict[tuple[str, ...], tuple[Any, Any]] = {}
        self._problems: dict[tuple[str, ...], Problem] = {}
        self._strategies: dict[tuple[str, Any], Strategy] = {}
        self._cells: dict[Recipe, Cell] = {}
        self._files: dict[Path, PluginFile] = {}
        # A warning for each point that was passed over.
        self.left_out: list[str] = []

    def add(self, point: Config, folders: dict[str, Path] | None = None) -> int:
        """The index of the point's cell. A cell asked for twice gets the larger demand.

        `folders` has, by key, where a plug-in's relative path starts, if not in the working one.
        """
        self._settle_study(point)
        faults, folders = Faults(), folders or {}
        if str(point["env"].get("kind")) in LOG_KINDS:
            with faults.noted():
                problem, config = self._replay(point)
        else:
            with faults.noted():
                config = self._cell_config(point)
            with faults.noted():
                problem = self._once(self._environment, point["env"], folders)
        with faults.noted():
            groups = ("policy", "combiner")
            parts = [self._once(self._component, g, point[g], folders) for g in groups]
        faults.refuse()
        strategy = self._strategy(parts[0], parts[1], config)
        strategy = self._strategies.setdefault((strategy.description, strategy.kept), strategy)
        recipe = Recipe(problem, strategy, config.setup)
        cell = Cell(len(self._cells), recipe, config, recipe.title, "")
        cell.check()
        kept = self._cells.get(recipe, cell)
        demand = {
            "runs": max(kept.config.runs, config.runs),
            "max_runs": max(kept.config.max_runs, config.max_runs),
            "precision": min(filter(None, [kept.config.precision, config.precision]), default=None),
        }
        self._cells[recipe] = replace(kept, config=config.model_copy(update=demand))
        if len(self._cells) > MAX_CELLS:
            raise UserError(f"experiment: a study may have at most {MAX_CELLS:,} cells.")
        return kept.index

    def cells(self) -> tuple[Cell, ...]:
        titles = numbered({(r.problem, r.setup): c.title for r, c in self._cells.items()})
        labels = _labels({s: s.label for s in self._strategies.values()})
        return tuple(
            replace(cell, title=titles[r.problem, r.setup], label=labels[r.strategy])
            for r, cell in self._cells.items()
        )

    def _settle_study(self, point: Config) -> None:
        """A file or an interpolation could give these a value for each cell."""
        if not self._first:
            self.options, self.settings = study_config(point), resolve_settings(point)
            self._first = {key: point[key] for key in point if is_study_wide(key)}
        for key, value in self._first.items():
            if point[key] != value:
                raise UserError(
                    f"{key}: takes one value for the whole study, but cells differ.", key=key
                )

    def _cell_config(self, point: Config) -> CellConfig:
        config = validated(CellConfig, {key: point[key] for key in CellConfig.model_fields})
        scale = self.options.scale
        # Scaling down keeps two runs, the fewest that give an error bar.
        runs = max(round(config.runs * scale), min(config.runs, 2))
        if runs > MAX_RUNS:
            raise refusal("scale", scale, f"must leave at most {MAX_RUNS:,} runs in a cell")
        return config.model_copy(update={"runs": runs})

    def _replay(self, point: Config) -> tuple[Problem, CellConfig]:
        """The horizon chooses an archive's tests, and a log limits the horizon and the runs."""
        is_given = point["horizon"] is not None
        config = self._cell_config(point if is_given else point | {"horizon": 1})
        problem = self._once(self._logged, point["env"], config.horizon if is_given else None)
        most = problem.env.tests or MAX_RUNS
        sizes = {"runs": min(config.runs, most), "max_runs": min(config.max_runs, most)}
        if not is_given:
            sizes["horizon"] = min(problem.env._most_steps, MAX_HORIZON)
        return problem, config.model_copy(update=sizes)

    def _logged(self, node: Config, horizon: int | None) -> Problem:
        source = env_spec(node)
        try:
            return self._problem(node, source.select(self._read(source), horizon))
        except ValueError as error:
            raise env_refusal(error, node) from None

    def _problem(self, node: Config, table: Table | None = None) -> Problem:
        if not table and isinstance(source := env_spec(node), Source):
            try:
                table = self._read(source)
            except Refusal as error:
                raise env_refusal(error, node) from None
        return self._distinct(build_problem(node, table))

    def _read(self, source: Source) -> Any:
        return self._once(type(source).read, source.file, data_folder(self.options.data_dir))

    def _environment(self, node: Config, folders: dict[str, Path]) -> Problem:
        if not node.get("file"):
            return self._problem(node)
        return self._distinct(plugin_problem(EnvPlugin(self._component("env", node, folders))))

    def _component(self, group: str, node: Config, folders: dict[str, Path]) -> Component:
        if group == "combiner" and is_learned(node):
            return read_learned(node, folders.get("combiner.path"))
        return read_component(group, node, folders, self._files)

    def _strategy(self, policy: Component, combiner: Component, config: CellConfig) -> Strategy:
        return choose_strategy(policy, combiner, config)

    def _distinct(self, problem: Problem) -> Problem:
        identity = problem.name, problem.title, problem.digest, problem.keys.get("path", "")
        return self._problems.setdefault(identity, problem)

    def _once(self, build: Callable[..., Any], *nodes: Any) -> Any:
        """A file is read once for the whole grid, even if it is refused."""
        if (identity := tuple(map(outline, nodes))) not in self._built:
            try:
                self._built[identity] = build(*nodes), nodes
            except UserError as error:
                self._built[identity] = error, nodes
        if isinstance(built := self._built[identity][0], UserError):
            raise built.with_traceback(None)
        return built


def _labels(own: dict[Strategy, str]) -> dict[Strategy, str]:
    """Where two strategies call themselves the same, add what tells them apart."""
    uses = Counter(own.values())

    def detail(strategy: Strategy) -> str:
        return strategy.parameters(IN_A_TITLE) or strategy.components[-1].name

    return numbered({s: t if uses[t] == 1 else f"{t} ({detail(s)})" for s, t in own.items()})


def numbered(names: dict) -> dict:
    seen: Counter[str] = Counter()
    unique = {}
    for owner, name in names.items():
        seen[name] += 1
        unique[owner] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return unique
