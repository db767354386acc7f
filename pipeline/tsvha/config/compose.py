"""Compose the config groups with Hydra, and apply a grid point's overrides."""

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tsvha.config.env_schema import ENV_SCHEMAS
from tsvha.config.groups import BUILT_IN, ConfigFolders
from tsvha.config.limits import MAX_CELLS
from tsvha.config.overrides import Sweep, is_text
from tsvha.errors import UserError, suggestion

Config = dict[str, Any]
_COMPOSED_GROUPS = ("env", "policy", "combiner", "executor")
_NOT_SETTABLE = {"kind", "class", "file"}


class Composer:
    """Hydra takes about 50 ms to compose, so each option is composed once, not once per cell."""

    def __init__(self, folders: ConfigFolders) -> None:
        self.folders = folders
        self._base, choices = self._compose([])
        self._defaults = {group: choices[group] for group in _COMPOSED_GROUPS}
        self._options = {(group, name): self._base[group] for group, name in self._defaults.items()}
        for group, name in self._options:
            folders.file(group, name)  # Refuses a user's file that Hydra has just ignored.

    def grid(self, sweep: Sweep) -> Iterator[Config]:
        """One config for each point. A group's node carries its option's name as `name`."""
        if prod(len(values) for values in sweep.values()) > MAX_CELLS:
            swept = ", ".join(key for key, values in sweep.items() if len(values) > 1)
            raise UserError(f"{swept}: a study may have at most {MAX_CELLS:,} cells.")
        for values in product(*sweep.values()):
            yield self._point(dict(zip(sweep, values, strict=True)))

    def check_keys(self, typed: Sweep, sweeps: list[Sweep]) -> None:
        """Refuse a typed key that no point of these sweeps has."""
        known = {key for sweep in sweeps for key in self._keys(sweep)}
        for key in typed:
            if key not in known:
                raise UserError(f"{key}: no such key{self._hint(key, known)}")

    def _keys(self, sweep: Sweep) -> Iterator[str]:
        yield from (key for key in self._base if key != "tracking")
        yield from (f"tracking.{key}" for key in self._base["tracking"])
        for group in _COMPOSED_GROUPS:
            for name in sweep.get(group, [self._defaults[group]]):
                node = self._option(group, str(name))
                yield from (f"{group}.{key}" for key in node if key not in _NOT_SETTABLE)

    def _hint(self, key: str, known: set[str]) -> str:
        group, _, field = key.partition(".")
        if group == "hydra":
            return ". Use output= to choose the folder, and -m to sweep."
        if group in _COMPOSED_GROUPS and field not in _NOT_SETTABLE:
            options = self.folders.options(group)
            owners = [name for name in options if field in self._option(group, name)]
            if owners:
                return f" for this {group}. It belongs to {group}={' or '.join(owners)}."
        return "." + (suggestion(key, known) or f" The keys are {', '.join(sorted(known))}.")

    def _point(self, overrides: Mapping[str, Any]) -> Config:
        config = {**self._base, "tracking": dict(self._base["tracking"])}
        for group in _COMPOSED_GROUPS:
            name = str(overrides.get(group, self._defaults[group]))
            config[group] = {**self._option(group, name), "name": name}
        for key, value in overrides.items():
            group, _, field = key.rpartition(".")
            node = config[group] if group else config
            # In a grid, a key may belong to only some of the options.
            if field in node and key not in _COMPOSED_GROUPS:
                node[field] = value
        _check_arms_against_means(config["env"], overrides)
        return _interpolated(config, keep={key for key in overrides if is_text(key)})

    def _option(self, group: str, name: str) -> Config:
        if (group, name) not in self._options:
            file = self.folders.file(group, name)
            node = self._compose([f"{group}='{name}'"], source=str(file))[0][group]
            for key in ("file", "path"):
                if isinstance(node.get(key), str) and "${" not in node[key]:
                    node[key] = str(file.parent / node[key])
            if group == "env" and str(node.get("kind")) in ENV_SCHEMAS:
                fields = ENV_SCHEMAS[node["kind"]].model_fields
                node = {key: f.default for key, f in fields.items() if not f.is_required()} | node
            self._options[group, name] = node
        return self._options[group, name]

    def _compose(self, overrides: list[str], source: str = "config") -> tuple[Config, Config]:
        search = ",".join("'file://" + str(f).replace("'", r"\'") + "'" for f in self.folders.extra)
        try:
            with initialize_config_dir(str(BUILT_IN), version_base="1.3"):
                overrides = [f"hydra.searchpath=[{search}]", *overrides]
                composed = compose("config", overrides, return_hydra_config=True)
        except (
            HydraException,
            OmegaConfBaseException,
            yaml.YAMLError,
            OSError,
            ValueError,
        ) as error:
            raise UserError(f"{source}: {error}") from None
        config: Any = OmegaConf.to_container(composed)
        return config, config.pop("hydra")["runtime"]["choices"]


def _check_arms_against_means(env: Config, overrides: Mapping[str, Any]) -> None:
    means = env.get("means")
    if "env.arms" in overrides and isinstance(means, list) and env["arms"] != len(means):
        raise UserError(
            f"env.arms={env['arms']}: must be {len(means)}, the length of env.means, or left out."
        )


def _interpolated(config: Config, keep: set[str]) -> Config:
    """Resolve `${...}`, except in text that the user typed."""
    places = [(key, config, key) for key in config]
    for group in (*_COMPOSED_GROUPS, "tracking"):
        places += [(f"{group}.{field}", config[group], field) for field in config[group]]
    for key, node, field in places:
        if key not in keep and isinstance(node[field], str) and "${" in node[field]:
            try:
                node[field] = OmegaConf.select(OmegaConf.create(config), key)
            except OmegaConfBaseException as error:
                raise UserError(f"{key}={node[field]}: {str(error).splitlines()[0]}") from None
    return config
