"""Where a study ran an experiment otherwise than its file declares, as with `horizon=200`."""

import shlex
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from tsvha.config.env_kinds import env_defaults
from tsvha.config.fields import shown
from tsvha.config.groups import ConfigFolders
from tsvha.config.overrides import parse_overrides, rejoined
from tsvha.config.schema import CellConfig, is_text
from tsvha.config.schema import defaults as schema_defaults
from tsvha.plan.cell import Cell
from tsvha.plan.recipe import CONDITIONS
from tsvha.plan.study import Experiment


class Departure(NamedTuple):
    key: str
    declared: str
    used: str

    def __str__(self) -> str:
        return f"{self.key}={self.used} in place of {self.declared}"


def departures(experiment: Experiment) -> list[Departure]:
    found = (each for problem in experiment.cells for each in _departures(experiment, problem))
    return list(dict.fromkeys(found))


def _departures(experiment: Experiment, problem: str) -> Iterable[Departure]:
    used: dict[str, set[str]] = defaultdict(set)
    for cell in experiment.cells[problem].values():
        for key, value in _settings(cell).items():
            used[key].add(_text(value))
    definition = experiment.definition
    lines = [definition.problems[problem].set, *definition.policies]
    declared: dict[str, set[str]] = defaultdict(set)
    for word in rejoined(shlex.split(" ".join(lines + definition.problems[problem].policies))):
        key = word.partition("=")[0].lstrip("+")
        if key in used and not is_text(key) and "${" not in word:
            declared[key].update(map(_text, parse_overrides([word], ConfigFolders(), True)[key]))
    # An experiment that says nothing of a condition of traffic means the paper's world.
    for cell in experiment.cells[problem].values():
        defaults = {f"env.{k}": v for k, v in env_defaults(cell.problem.name).items()}
        for key, default in (defaults | schema_defaults(CellConfig)).items():
            is_set_by_means = key == "env.phases" and "env.means" in declared
            if key.removeprefix("env.") in CONDITIONS and not is_set_by_means:
                declared.setdefault(key, {_text(default)})
    for key, values in declared.items():
        if not values <= used[key]:
            yield Departure(key, ",".join(sorted(values)), ",".join(sorted(used[key])))


def _settings(cell: Cell) -> dict[str, Any]:
    settings = cell.config.model_dump(exclude={"agents", "sampler", "precision", "max_runs"})
    settings |= {f"env.{key}": value for key, value in cell.problem.keys.items()}
    for part in cell.strategy.components:
        settings |= {f"{part.group}.{key}": value for key, value in part.parameters.items()}
    return settings


def _text(value: Any) -> str:
    """The same for 1e5 and 100000."""
    if isinstance(value, list | tuple):
        return shown([_text(item) for item in value])
    return shown(int(value) if isinstance(value, float) and value.is_integer() else value)
