"""Gather grid points into distinct cells, each with a title and a label of its own."""

import json
from collections import Counter
from pathlib import Path

from tsvha.config.compose import Config
from tsvha.config.fields import validated
from tsvha.config.limits import MAX_CELLS, MAX_RUNS
from tsvha.config.schema import CellConfig
from tsvha.errors import UserError
from tsvha.plan.cell import Cell
from tsvha.plan.component import Component, read_component
from tsvha.plan.problem import Problem, build_problem, env_config, read_table
from tsvha.plan.recipe import Recipe
from tsvha.plan.strategy import Strategy, choose_strategy


class CellCollector:
    def __init__(self, data_dir: Path, scale: float) -> None:
        self._data_dir = data_dir
        self._scale = scale
        self._problems: dict[str, Problem] = {}
        self._components: dict[str, Component] = {}
        self._strategies: dict[str, Strategy] = {}
        self._drafts: dict[Recipe, tuple[int, CellConfig]] = {}

    def add(self, point: Config) -> int:
        """The index of the point's cell. A cell asked for twice gets the larger demand."""
        config = self._cell_config(point)
        strategy = self._strategy(point, config.agents)
        recipe = Recipe(self._problem(point["env"]), strategy, config.setup)
        index, kept = self._drafts.get(recipe, (len(self._drafts), config))
        demand = {
            "runs": max(kept.runs, config.runs),
            "max_runs": max(kept.max_runs, config.max_runs),
            "precision": min(filter(None, [kept.precision, config.precision]), default=None),
        }
        self._drafts[recipe] = index, kept.model_copy(update=demand)
        if len(self._drafts) > MAX_CELLS:
            raise UserError(f"experiment: a study may have at most {MAX_CELLS:,} cells.")
        return index

    def cells(self) -> tuple[Cell, ...]:
        titles = _numbered({(r.problem, r.setup): r.title for r in self._drafts})
        labels = _labels({r.strategy: r.strategy.build().label for r in self._drafts})
        cells = tuple(
            Cell(index, r, config, titles[r.problem, r.setup], labels[r.strategy])
            for r, (index, config) in self._drafts.items()
        )
        for cell in cells:
            cell.check()
        return cells

    def _cell_config(self, point: Config) -> CellConfig:
        config = validated(CellConfig, {key: point[key] for key in CellConfig.model_fields})
        # Scaling down keeps two runs, the fewest that give an error bar.
        runs = max(round(config.runs * self._scale), min(config.runs, 2))
        if runs > MAX_RUNS:
            raise UserError(f"scale={self._scale}: must leave at most {MAX_RUNS:,} runs in a cell.")
        return config.model_copy(update={"runs": runs})

    def _problem(self, node: Config) -> Problem:
        config = env_config(node)
        identity = node["name"] + config.model_dump_json()
        if identity not in self._problems:
            table = read_table(config, self._data_dir)
            self._problems[identity] = build_problem(node["name"], config, table)
        return self._problems[identity]

    def _strategy(self, point: Config, agents: int) -> Strategy:
        policy, combiner = (self._component(group, point) for group in ("policy", "combiner"))
        strategy = choose_strategy(policy, combiner, agents)
        return self._strategies.setdefault(json.dumps(strategy.columns()), strategy)

    def _component(self, group: str, point: Config) -> Component:
        identity = group + json.dumps(point[group])
        if identity not in self._components:
            self._components[identity] = read_component(group, point[group])
        return self._components[identity]


def _labels(own: dict[Strategy, str]) -> dict[Strategy, str]:
    """Where two strategies call themselves the same, add what tells them apart."""
    uses = Counter(own.values())

    def detail(strategy: Strategy) -> str:
        return strategy.columns()["parameters"] or strategy.components[-1].name

    return _numbered({s: t if uses[t] == 1 else f"{t} ({detail(s)})" for s, t in own.items()})


def _numbered(names: dict) -> dict:
    seen: Counter[str] = Counter()
    unique = {}
    for owner, name in names.items():
        seen[name] += 1
        unique[owner] = name if seen[name] == 1 else f"{name} ({seen[name]})"
    return unique
