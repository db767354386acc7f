"""A policy or a combiner as plain data, so that a worker needs no file to build it."""

import ast
import dataclasses
import hashlib
import linecache
import sys
import traceback
import types
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import tsvha_core
from tsvha.config.fields import shown
from tsvha.errors import UserError, suggestion

_BASES = {"policy": "Policy", "combiner": "Combiner"}
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


@dataclass(frozen=True)
class Component:
    group: str
    name: str
    class_name: str | None
    parameters: dict[str, Any]
    # A plug-in's file name and text.
    file: str | None = None
    source: str | None = None

    def identity(self) -> dict[str, Any]:
        """All that decides its behaviour."""
        code = _code(self.source) if self.source else None
        return {"class": self.class_name, "parameters": self.parameters, "code": code}

    def build(self, **extra: Any) -> Any:
        chosen = self.find_class()
        self._check_parameter_names(chosen)
        try:
            return chosen(**self.parameters, **extra)
        except (TypeError, ValueError) as error:
            named = [key for key in self.parameters if key in str(error)] or list(self.parameters)
            given = "".join(f" {self.group}.{key}={shown(self.parameters[key])}" for key in named)
            raise UserError(f"{self.group}={self.name}{given}: {error}") from None

    def find_class(self) -> type:
        base = getattr(tsvha_core, _BASES[self.group])
        module = tsvha_core if self.source is None else _run_plugin(str(self.file), self.source)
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


def read_component(group: str, node: dict[str, Any]) -> Component:
    """From a config node, reading the plug-in file that it names."""
    parameters = {key: value for key, value in node.items() if key not in ("name", "class", "file")}
    component = Component(group, str(node["name"]), node.get("class"), parameters)
    if node.get("file"):
        file = Path(str(node["file"]))
        try:
            source = file.read_text(encoding="utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            raise UserError(f"{group}={node['name']}: cannot read {file}: {error}") from None
        component = dataclasses.replace(component, file=file.name, source=source)
    # Read the values back, so that epsilon=1 and epsilon=1.0 are one cell.
    built = component.build()
    settled = {key: _settled(built, key, value) for key, value in parameters.items()}
    return dataclasses.replace(component, parameters=settled)


@cache
def _code(source: str) -> str:
    """Without its comments, docstrings and layout."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree)


def _settled(built: object, key: str, value: Any) -> Any:
    is_float = isinstance(getattr(type(built), key, None), float)
    return float(value) if is_float and type(value) is int else value


def _run_plugin(file: str, source: str) -> types.ModuleType:
    name = "tsvha_plugin_" + hashlib.sha256(source.encode()).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        # Tracebacks and Numba's messages quote lines from here.
        linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
        try:
            exec(compile(source, file, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
            line = frames[-1].lineno if frames else getattr(error, "lineno", "?")
            raise UserError(f"{file}, line {line}: {type(error).__name__}: {error}") from None
    return sys.modules[name]
