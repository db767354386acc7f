"""What a past study kept of its environments and policies, as options of the config groups.

A plug-in is built again from its kept file, if that gives what the study ran. Otherwise there is
only its frozen stand-in, which can run, but cannot take other values.
"""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from tsvha.config.env_kinds import env_defaults
from tsvha.config.given import Given
from tsvha.config.groups import ConfigFolders
from tsvha.config.long_values import outline
from tsvha.config.quoting import literal
from tsvha.errors import UserError
from tsvha.plan.assembly import Assembly
from tsvha.plan.cell import Cell
from tsvha.plan.component import Component
from tsvha.plan.learned import LearnedComponent
from tsvha.plan.plugin_file import PluginFile
from tsvha.plan.problem import Problem

AnyAssembly = TypeVar("AnyAssembly", bound=Assembly)


class Kept:
    """Stands as a node's `file`: a stand-in, or a problem that has its table.

    No dataclass, which OmegaConf would take apart.
    """

    def __init__(self, whole: Any, obstacle: str = "") -> None:
        # The obstacle is why a plug-in cannot be built again.
        self.whole, self.obstacle = whole, obstacle


@dataclass
class KeptOptions:
    folders: ConfigFolders
    # If not, no plug-in's file is run.
    rebuilds: bool
    keeps_tables: bool
    keeps_weights: bool

    def __post_init__(self) -> None:
        self._options: dict[tuple[str, str], Given] = {}
        self._plugin_file = cache(PluginFile)
        self._of_problem = cache(self._problem_option)
        self._of_assembly = cache(self._assembly_options)
        self.rebuilt: list[Assembly] = []
        self.obstacles: dict[Assembly, str] = {}

    def of(self, cell: Cell) -> dict[str, Given]:
        """By group."""
        return {"env": self._of_problem(cell.problem), **self._of_assembly(cell.strategy)}

    def revived(self, assembly: AnyAssembly) -> AnyAssembly:
        """Built from its files, if that can be done and gives the same. Else itself."""
        if not (assembly.kept and self.rebuilds):
            return assembly
        try:
            parts: Any = {part.group: self._with_file(part) for part in assembly.components}
            again = replace(assembly, kept=None, **parts)
            if again.frozen != assembly.kept:
                raise UserError("its file, or one that it reads, now gives other values")
        except UserError as error:
            self.obstacles[assembly] = str(error).rstrip(".")
            return assembly
        self.rebuilt.append(again)
        return again

    def _with_file(self, part: Component) -> Component:
        if not part.plugin:
            if is_plugin(part):
                raise UserError("it was passed as an object, and so has no file")
            return part
        # Where its helper modules may be.
        option = self.folders.find(f"{part.group}/{part.name}")
        folder = option.parent if option else None
        return replace(part, plugin=self._plugin_file(part.plugin.name, part.plugin.source, folder))

    def _problem_option(self, problem: Problem) -> Given:
        if problem.plugin:
            return self._assembly_options(problem.plugin)["env"]
        node = {"name": problem.name, **given_keys(problem)}
        has_table = problem.table and self.keeps_tables
        return self._option("env", node | ({"file": Kept(problem)} if has_table else {}))

    def _assembly_options(self, assembly: Assembly) -> dict[str, Given]:
        whole, options = self.revived(assembly), {}
        kept = Kept(whole, self.obstacles.get(whole, "")) if whole.kept else None
        for part in whole.components:
            given = part.parameters
            if isinstance(part, LearnedComponent) and not kept:
                given = part.arguments | ({} if self.keeps_weights else {"content": None})
            node = {"name": part.name, "class": part.class_name, **given}
            node |= {"file": kept or part.plugin} if is_plugin(part) else {}
            options[part.group] = self._option(part.group, node)
        return options

    def _option(self, group: str, node: dict[str, Any]) -> Given:
        """One for all that are equal, since each is composed once."""
        option = Given(group, node["name"], as_written(node))
        return self._options.setdefault((group, outline(option.node)), option)


def is_plugin(part: Component) -> bool:
    return bool(part.plugin or not part.class_name)


def given_keys(problem: Problem) -> dict[str, Any]:
    """Without the sizes that a list of means has set, so that another list may set them."""
    keys, defaults = problem.keys, env_defaults(problem.keys["kind"])
    if not isinstance(means := keys.get("means"), tuple | list):
        return keys
    sizes = ("arms", "phases") if isinstance(means[0], tuple | list) else ("arms",)
    return keys | {key: defaults[key] for key in sizes if key in defaults}


def has_own_file(folders: ConfigFolders, group: str, name: str) -> bool:
    """Whether a --config-dir has that option."""
    file: Path | None = folders.find(f"{group}/{name}")
    return bool(file and any(file.is_relative_to(folder) for folder in folders.extra))


def as_written(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: as_written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_written, value))
    return literal(value) if isinstance(value, str) else value
