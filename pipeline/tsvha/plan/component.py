"""What a config group names: a class, its parameters and any plug-in file."""

import dataclasses
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tsvha_core
from tsvha.config.fields import shown
from tsvha.errors import UserError, describe, suggestion
from tsvha.plan.plugin_file import PluginFile
from tsvha_core.validation import Refusal

_BASES = {"env": "Environment", "policy": "Policy", "combiner": "Combiner"}


@dataclass(frozen=True)
class Component:
    group: str
    name: str
    class_name: str | None
    parameters: dict[str, Any]
    plugin: PluginFile | None = None

    def build(self, **extra: Any) -> Any:
        chosen = self.find_class()
        self._check_parameter_names(chosen)
        try:
            with self.importing():
                return chosen(**self.parameters, **extra)
        except Exception as error:
            key = error.key if isinstance(error, Refusal) else ""
            named = [key] if key in self.parameters else list(self.parameters)
            given = "".join(f" {self.group}.{key}={shown(self.parameters[key])}" for key in named)
            raise UserError(f"{self.group}={self.name}{given}: {reason(error)}") from None

    def importing(self) -> AbstractContextManager[None]:
        return self.plugin.importing() if self.plugin else nullcontext()

    def find_class(self) -> Any:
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


def read_component(group: str, node: dict[str, Any], files: dict[Path, PluginFile]) -> Component:
    """From a config node. The plug-in file that it names joins `files`, which a study shares."""
    parameters = {key: value for key, value in node.items() if key not in ("name", "class", "file")}
    component = Component(group, str(node["name"]), node.get("class"), parameters)
    if node.get("file"):
        file = Path(str(node["file"]))
        try:
            source = file.read_text(encoding="utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            raise UserError(f"{group}={node['name']}: cannot read {file}: {error}") from None
        plugin = files.setdefault(file, PluginFile(file.name, source, file.parent.resolve()))
        component = dataclasses.replace(component, plugin=plugin)
    # Read the values back, so that epsilon=1 and epsilon=1.0 are one cell.
    built = component.build()
    settled = {key: _settled(built, key, value) for key, value in parameters.items()}
    return dataclasses.replace(component, parameters=settled)


def _settled(built: object, key: str, value: Any) -> Any:
    is_float = isinstance(getattr(type(built), key, None), float)
    return float(value) if is_float and type(value) is int else value
