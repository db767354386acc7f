"""Turn an `env` node into an environment to simulate."""

import hashlib
import json
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import tsvha_core
from tsvha import arms
from tsvha.config.env_schema import ENV_SCHEMAS, DatasetConfig, EnvConfig, TableConfig
from tsvha.config.fields import shown, validated
from tsvha.errors import UserError

_GENERATED: dict[str, Any] = {
    "gaussian": tsvha_core.Gaussian,
    "bernoulli": tsvha_core.Bernoulli,
    "deterministic": tsvha_core.Deterministic,
    "linear_gaussian": tsvha_core.LinearGaussian,
}
_TITLES = {
    "gaussian": "Gaussian",
    "bernoulli": "Bernoulli",
    "deterministic": "Deterministic",
    "linear_gaussian": "Linear Gaussian",
    "edx": "edX",
    "coupon": "Coupon",
}


@dataclass(frozen=True, eq=False)
class Problem:
    """An environment, with the config and the table of arms that it came from."""

    name: str
    config: EnvConfig
    table: arms.ArmTable | None
    env: tsvha_core.Environment

    # The other columns are left to summary.csv: a list of means can be long.
    COLUMN_TYPES: ClassVar = {"env": str, "arms": int, "dim": int, "objective": str}

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs no table: the environment has its numbers."""
        return vars(self) | {"table": None}

    @cached_property
    def digest(self) -> str:
        env: Any = self.env
        return hashlib.sha256(json.dumps([type(env).__name__, asdict(env)]).encode()).hexdigest()

    @property
    def title(self) -> str:
        config = self.config
        if isinstance(config, TableConfig):
            parts = [Path(config.path).name]
        else:
            parts = [_TITLES.get(self.name, self.name)]
        if isinstance(config, DatasetConfig):
            parts[0] += f" {config.objective}"
        parts.append(f"{self.env.arms:,} arms")
        chosen = config.model_dump(exclude_defaults=True)
        if chosen.get("redraw") is False and not isinstance(chosen.get("means"), list):
            parts.append(f"instance {chosen.get('instance', 0)}")
        for key, value in chosen.items():
            if key not in ("kind", "arms", "redraw", "instance", "objective", "path"):
                parts.append(f"{key.replace('_', ' ')} {shown(value)}")
        return ", ".join(parts)

    @property
    def notes(self) -> list[str]:
        """What was made of a table, for its user to check."""
        if not self.table:
            return []
        if not isinstance(self.env, tsvha_core.Gaussian):
            return [self.table.understood]
        prior = f"mean {self.env.prior_mean:g} and deviation {self.env.prior_sd:g}"
        return [
            self.table.understood,
            f"Each arm's prior has {prior} (env.prior_mean, env.prior_sd).",
        ]

    def columns(self) -> dict[str, Any]:
        config = self.config.model_dump()
        means = config.get("means")
        return {
            "env": self.name,
            "arms": self.env.arms,
            "means": str(means).replace(" ", "") if means else None,
            **{key: config.get(key) for key in ("dim", "redraw", "instance", "objective", "path")},
        }


def env_config(node: dict[str, Any]) -> EnvConfig:
    values = {key: value for key, value in node.items() if key != "name"}
    if str(values.get("kind")) not in ENV_SCHEMAS:
        raise UserError(f"env={node['name']}: its file's kind must be {', '.join(ENV_SCHEMAS)}.")
    config = validated(ENV_SCHEMAS[values["kind"]], values, "env.")
    if isinstance(config, DatasetConfig) and config.objective not in arms.OBJECTIVES[config.kind]:
        allowed = " or ".join(arms.OBJECTIVES[config.kind])
        raise UserError(f"env.objective={config.objective}: must be {allowed} for {config.kind}.")
    return config


def read_table(config: EnvConfig, data_dir: Path) -> arms.ArmTable | None:
    if isinstance(config, DatasetConfig):
        return arms.load_dataset(config.kind, config.objective, data_dir)
    if isinstance(config, TableConfig):
        options = {field.name: getattr(config, field.name) for field in fields(arms.TableOptions)}
        return arms.read_arm_table(Path(config.path).expanduser(), arms.TableOptions(**options))
    return None


def build_problem(name: str, config: EnvConfig, table: arms.ArmTable | None) -> Problem:
    try:
        env = _table_env(config, table) if table else _generated_env(config)
    except ValueError as error:
        raise UserError(f"env.{error}") from None
    return Problem(name, config, table, env)


def _generated_env(config: EnvConfig) -> tsvha_core.Environment:
    values = config.model_dump(exclude={"kind"})
    if isinstance(values.get("means"), list):
        del values["arms"]
    return _GENERATED[config.kind](**values)


def _table_env(config: EnvConfig, table: arms.ArmTable) -> tsvha_core.Environment:
    prior_mean, prior_sd = (getattr(config, key, None) for key in ("prior_mean", "prior_sd"))
    if table.deviations is None:
        if prior_mean is not None or prior_sd is not None:
            raise UserError("env.prior_mean and env.prior_sd: only for a table of Gaussian arms.")
        return tsvha_core.Bernoulli(means=table.means)
    low, high = min(table.means), max(table.means)
    return tsvha_core.Gaussian(
        means=table.means,
        sd=table.deviations,
        prior_mean=(low + high) / 2 if prior_mean is None else prior_mean,
        prior_sd=max(high - low, *table.deviations) if prior_sd is None else prior_sd,
    )
