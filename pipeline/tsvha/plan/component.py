"""What a config group names: a class, its parameters and any plug-in's file or object."""

import dataclasses
import inspect
import json
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import tsvha_core
from tsvha.config.fields import shown, whole_float_to_int
from tsvha.config.long_values import IN_A_COLUMN, IN_A_TITLE, abridged
from tsvha.config.parameter_columns import in_a_column
from tsvha.errors import UserError, describe, suggestion
from tsvha.plan.arguments import argument, names_a_file
from tsvha.plan.plugin_file import PluginFile
from tsvha.plan.plugin_object import PluginObject
from tsvha_core.validation import Refusal

_BASES = {
    "env": "Environment",
    "policy": "Policy",
    "combiner": "Combiner",
    "metric": "CustomMetric",
}


@dataclass(frozen=True)
class Component:
    group: str
    name: str
    class_name: str | None
    parameters: dict[str, Any]
    plugin: PluginFile | PluginObject | None = None
    # Of a plug-in's fields that no key sets. They are kept, since a rerun does not run its file.
    defaults: dict[str, Any] = dataclasses.field(default_factory=dict)

    @cached_property
    def instance(self) -> Any:
        return self.build()

    @cached_property
    def texts(self) -> dict[int, dict[str, str]]:
        """Its parameters as text, by the most characters that each may take."""
        whole = {key: str(value) for key, value in self.parameters.items()}
        return {n: {k: abridged(whole[k], n) for k in whole} for n in (IN_A_TITLE, IN_A_COLUMN)}

    @cached_property
    def columns(self) -> dict[str, Any]:
        """Each parameter, named as its key is."""
        values = self.defaults | self.parameters
        return {f"{self.group}.{key}": in_a_column(value) for key, value in values.items()}

    @property
    def identity(self) -> tuple[Any, ...]:
        """Its part of a cell's key, unless it is a plug-in."""
        return self.class_name, self.parameters

    def build(self, **extra: Any) -> Any:
        make = chosen = self.find_class()
        self._check_parameter_names(chosen)
        values = self.parameters
        if isinstance(self.plugin, PluginObject):
            make, values = self.plugin.replaced, self.plugin.changes(values)
        if self.plugin:
            values = {k: argument(chosen, f"{self.group}.{k}", v) for k, v in values.items()}
        try:
            with self.importing():
                return make(**values, **extra)
        except Exception as error:
            key = error.key if isinstance(error, Refusal) else ""
            named = [key] if key in self.parameters else list(self.parameters)
            typed = {key: whole_float_to_int(self.parameters[key]) for key in named}
            given = "".join(f" {self.group}.{key}={shown(typed[key])}" for key in typed)
            raise UserError(f"{self.group}={self.name}{given}: {reason(error)}") from None

    def importing(self) -> AbstractContextManager[None]:
        return self.plugin.importing() if self.plugin else nullcontext()

    def find_class(self) -> Any:
        if isinstance(self.plugin, PluginObject):
            return type(self.plugin.instance)
        base = getattr(tsvha_core, _BASES[self.group])
        module = self.plugin.module if self.plugin else tsvha_core
        if self.class_name:
            candidates = [getattr(module, self.class_name, None)]
        else:
            own = vars(module).values()
            candidates = [c for c in own if getattr(c, "__module__", None) == module.__name__]
        classes = [c for c in candidates if isinstance(c, type) and issubclass(c, base)]
        if len(classes) != 1:
            raise UserError(
                f"{self.group}={self.name}: its YAML needs `file:`, a Python file with one "
                f"subclass of tsvha_core.{base.__name__}, or `class:` to name one. "
                f"Found {len(classes)}."
            )
        return classes[0]

    def _check_parameter_names(self, chosen: type) -> None:
        if not dataclasses.is_dataclass(chosen):
            return
        known = [field.name for field in dataclasses.fields(chosen)]
        if key := next((key for key in self.parameters if key not in known), None):
            hint = suggestion(key, known)
            raise UserError(f"{self.group}.{key}: {chosen.__name__} has no such field.{hint}")


def reason(error: Exception) -> str:
    """Of an error in building a policy, where a plug-in's code may raise anything."""
    return str(error) if isinstance(error, TypeError | ValueError) else describe(error)


def read_component(
    group: str, node: dict[str, Any], folders: dict[str, Path], files: dict[Path, PluginFile]
) -> Component:
    """From a config node. The plug-in file that it names joins `files`, which a study shares."""
    parameters = {key: value for key, value in node.items() if key not in ("name", "class", "file")}
    plugin = node.get("file") or None
    if plugin and not isinstance(plugin, PluginFile | PluginObject):
        file = Path(str(plugin))
        try:
            source = file.read_text(encoding="utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            raise UserError(f"{group}={node['name']}: cannot read {file}: {error}") from None
        plugin = files.setdefault(file, PluginFile(file.name, source, file.parent.resolve()))
    component = Component(group, str(node["name"]), node.get("class"), parameters, plugin)
    kind, settled = component.find_class(), {}
    for key, value in parameters.items():
        if isinstance(plugin, PluginFile) and names_a_file(kind, key, value):
            value = str(folders.get(f"{group}.{key}", Path()) / Path(value).expanduser())
        settled[key] = _like(getattr(kind, key, None), value)
    defaults = _defaults(kind, settled) if isinstance(plugin, PluginFile) else {}
    component = dataclasses.replace(component, parameters=settled, defaults=defaults)
    _ = component.instance  # Its faults are told with those of the other groups.
    return component


def _defaults(kind: type, given: dict[str, Any]) -> dict[str, Any]:
    """Those that a config could hold, as their columns show them."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    factories = {f.name: f.default_factory for f in fields if callable(f.default_factory)}
    parts = ("combiner", "agents") if issubclass(kind, tsvha_core.VirtualAgents) else ()
    defaults = {}
    for key, parameter in inspect.signature(kind).parameters.items():
        if key not in given and key not in parts:
            # A factory that fails is told of when the plug-in is built.
            with suppress(Exception):
                value = factories[key]() if key in factories else parameter.default
                text = json.dumps(value, default=lambda array: array.tolist())
                defaults[key] = in_a_column(json.loads(text))
    return defaults


def _like(default: Any, value: Any) -> Any:
    """So that epsilon=1 and epsilon=1.0 are one cell, and window=1e3 is a whole number."""
    if isinstance(default, float) and type(value) is int:
        return float(value)
    return whole_float_to_int(value) if type(default) is int else value
