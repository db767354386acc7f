"""The files that make up a config, in the order in which Hydra would merge them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hydra import version
from hydra._internal.config_repository import ConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra.core.default_element import GroupDefault
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tsvha.config.groups import BUILT_IN, CELL_GROUPS, ConfigFolders, without_suffix
from tsvha.config.not_taken import is_hydras, not_taken
from tsvha.config.schema import is_text
from tsvha.config.yaml_files import read_yaml
from tsvha.errors import UserError

_ROOT = "_study_"
_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s*(?:#.*|---)\n)*?\s*#\s*@package[ \t]+(\S+)")


class Layer(NamedTuple):
    file: Path
    # The group whose option this is, or is included by.
    group: str
    # By dotted key, from the top of the config.
    values: dict[str, Any]


class Stack(NamedTuple):
    # Above the built-in config.yaml, lowest first.
    layers: list[Layer]
    choices: dict[str, Any]
    # The groups whose option the user chose, in a file or on the command line.
    named: set[str]


class Layers(ConfigRepository):
    """Hydra works out the defaults lists. Its `compose` would read the files as YAML 1.1, take
    50 ms for each choice of options, and not say which file wrote which key."""

    def __init__(self, folders: ConfigFolders) -> None:
        version.setbase("1.3")
        self.sources = []
        self._folders = folders
        self._read: dict[str, tuple[Path, dict[str, Any], ConfigResult]] = {}
        self._root: list[Any] = []
        built_in = read_yaml(BUILT_IN / "config.yaml")
        self._default_choices = [entry for entry in built_in.pop("defaults") if entry != "_self_"]
        self.base = dict(_flattened(built_in, ""))
        if not self.config_exists(folders.primary):
            raise UserError(f"--config-name {folders.primary}: no such file in any --config-dir.")
        self._listed = self._groups_listed(folders.primary)

    def stack(self, chosen: Mapping[str, str | None]) -> Stack:
        self._root = [
            *(entry for entry in self._default_choices if not entry.keys() & self._listed),
            self._folders.primary,
            *({group: None} for group in chosen if group not in (*CELL_GROUPS, *self._listed)),
            *({f"override {group}": option} for group, option in chosen.items()),
        ]
        try:
            result = create_defaults_list(self, _ROOT, [], prepend_hydra=False, skip_missing=False)
        except (HydraException, OmegaConfBaseException, ValueError, RecursionError) as error:
            reason = str(error).partition("Config search path")[0].replace(_ROOT, "config")
            if isinstance(error, RecursionError):
                reason = "a file includes itself."
            raise UserError("defaults: " + " ".join(reason.split())) from None
        layers = []
        for entry in result.defaults:
            if (name := str(entry.config_path)) != _ROOT:
                file, content, _ = self._read[name]
                values = dict(_flattened(content, entry.package or ""))
                layers.append(Layer(file, name.partition("/")[0], values))
        named = self._listed | set(result.overrides.override_choices)
        return Stack(layers, result.overrides.known_choices, named)

    def config_exists(self, config_path: str) -> bool:
        return self.load_config(config_path) is not None

    def get_group_options(self, group_name: str, results_filter: Any = None) -> list[str]:
        return self._folders.options(group_name)

    def load_config(self, config_path: str) -> ConfigResult | None:
        if config_path == _ROOT:
            return self._result(_ROOT, self._root, None)
        if config_path not in self._read:
            group, _, option = config_path.partition("/")
            file = self._folders.find(config_path)
            if group == "experiment" and option != without_suffix(option):
                file = self._folders.file(group, option)
            if file is None:
                return None
            self._read[config_path] = self._load(file, config_path)
        return self._read[config_path][2]

    def _load(self, file: Path, name: str) -> tuple[Path, dict[str, Any], ConfigResult]:
        group, _, option = name.partition("/")
        package = _package(file)
        if file == BUILT_IN / "config.yaml":
            content: Any = {}
        elif group == "experiment" and not is_overlay(file):
            content, package = {"experiment": option}, "_global_"
        else:
            place = (package or name.rpartition("/")[0]).removeprefix("_global_")
            content = read_yaml(file, lambda key: is_text(f"{place}.{key}".lstrip("."))) or {}
        defaults = content.pop("defaults", []) if isinstance(content, dict) else None
        if not isinstance(defaults, list):
            raise UserError(f"{file}: must hold lines of key: value, and a list under defaults.")
        for entry in defaults:
            target = str(next(iter(entry), "") if isinstance(entry, dict) else entry)
            if is_hydras(target := target.rpartition(" ")[2].lstrip("/")):
                raise not_taken(f"{file}: {target}", target)
        try:
            return file, content, self._result(str(file), defaults, package)
        except (OmegaConfBaseException, ValueError) as error:
            raise UserError(f"{file}: defaults: {str(error).splitlines()[0]}") from None

    def _result(self, name: str, defaults: list[Any], package: str | None) -> ConfigResult:
        entries = self._create_defaults_list(name, OmegaConf.create(defaults))
        return ConfigResult("tsvha", name, OmegaConf.create(), {"package": package}, entries)

    def _groups_listed(self, name: str, within: tuple[str, ...] = ()) -> set[str]:
        loaded = self.load_config(name) if name not in within else None
        groups = set()
        for entry in (loaded and loaded.defaults_list) or []:
            if not isinstance(entry, GroupDefault):
                groups |= self._groups_listed(str(entry.get_name()), (*within, name))
            elif not entry.override:
                groups.add(str(entry.group).lstrip("/"))
        return groups


def is_overlay(experiment: Path) -> bool:
    """Whether it is Hydra's kind of experiment, which only changes the config."""
    content = read_yaml(experiment)
    keys = set(content) if isinstance(content, dict) else set()
    return not keys & {"problems", "include"} and bool(_package(experiment) or "defaults" in keys)


def _package(file: Path) -> str | None:
    header = _HEADER.match(file.read_bytes()) if file.is_file() else None
    return header[1].decode(errors="replace") if header else None


def _flattened(content: Any, key: str) -> list[tuple[str, Any]]:
    """Down to a group's keys. A plug-in's parameter may itself be a mapping."""
    if not isinstance(content, dict) or ("." in key and not is_hydras(key)):
        return [(key, content)]
    prefix = key + "." if key else ""
    return [
        pair for name, value in content.items() for pair in _flattened(value, f"{prefix}{name}")
    ]
