"""Turn an `env` node into an environment to simulate."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import tsvha_core
from tsvha import readers
from tsvha.config.env_kinds import env_defaults, env_refusal, env_spec
from tsvha.config.env_source import Source
from tsvha.config.fields import shown
from tsvha.plan.assembly import Assembly
from tsvha.plan.caveats import replay_caveat
from tsvha.plan.component import Component
from tsvha.readers.logs import Log


@dataclass(frozen=True, eq=False)
class EnvPlugin(Assembly):
    env: Component


@dataclass(frozen=True, eq=False)
class Problem:
    """An environment, with the keys and the table of arms that it came from."""

    name: str
    # Its kind, and each key's checked value.
    keys: dict[str, Any]
    heading: str
    table: readers.ArmTable | Log | None
    made: tsvha_core.Environment | EnvPlugin

    # The other columns are left to summary.csv: a list of means can be long.
    COLUMN_TYPES: ClassVar = {
        **{"env": str, "arms": int, "dim": int, "objective": str},
        **{"prior_mean": float, "prior_sd": float, "phases": int},
    }

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs only the environment."""
        return vars(self) | {"table": None, "keys": {}}

    @property
    def env(self) -> Any:
        return self.plugin.build() if self.plugin else self.made

    @property
    def plugin(self) -> EnvPlugin | None:
        return self.made if isinstance(self.made, EnvPlugin) else None

    @cached_property
    def digest(self) -> str:
        """Equal for environments that differ only in keys that have no effect."""
        identity = self.plugin.identity() if self.plugin else self.env._identity()
        return hashlib.sha256(json.dumps(identity).encode()).hexdigest()

    @cached_property
    def phrases(self) -> dict[str, str]:
        """The parts of its title, by key."""
        defaults = env_defaults(self.keys["kind"]) | {"kind": self.keys["kind"]}
        chosen = {k: v for k, v in self.keys.items() if k not in defaults or v != defaults[k]}
        phrases = {"env": self.heading, "arms": f"{self.env.arms:,} arms"}
        if not (self.env.redraw or isinstance(chosen.get("means"), tuple)):
            phrases["instance"] = f"instance {self.env.instance}"
        for key, value in chosen.items():
            if key not in ("arms", "redraw", "instance", "objective", "path"):
                phrases[key] = f"{key.replace('_', ' ')} {shown(value)}"
        return phrases | ({"phases": f"{self.env.phases:,} phases"} if "phases" in chosen else {})

    @property
    def title(self) -> str:
        return ", ".join(self.phrases.values())

    @cached_property
    def caveat(self) -> str:
        """What a replay's intervals leave out. Empty for any other problem."""
        return replay_caveat(self.table) if isinstance(self.table, Log) else ""

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why a log may not meet a replay's assumptions."""
        return self.table.doubts if self.table else ()

    @property
    def notes(self) -> list[str]:
        """What was made of a table, for its user to check."""
        if not self.table:
            return []
        env, notes = self.env, [self.table.understood]
        if getattr(env, "sd", None):
            prior = f"mean {env.prior_mean:g} and deviation {env.prior_sd:g}"
            notes.append(f"Each arm's prior has {prior} (env.prior_mean, env.prior_sd).")
            if self.caveat:
                notes[-1] += f" Policies take a reward's deviation to be {env.sd:g} (env.sd)."
        return notes + [self.caveat] * bool(self.caveat)

    def columns(self) -> dict[str, Any]:
        means = self.keys.get("means")
        others = ("dim", "redraw", "instance", "objective", "path")
        return {
            "env": self.name,
            "arms": self.env.arms,
            "means": json.dumps(means).replace(" ", "")
            if isinstance(means, tuple | list)
            else means,
            **{key: self.keys.get(key) for key in others},
            **{key: getattr(self.env, key, None) for key in ("prior_mean", "prior_sd", "phases")},
        }


def plugin_problem(plugin: EnvPlugin) -> Problem:
    name = plugin.env.name
    return Problem(name, {"kind": None, **plugin.env.parameters}, name, None, plugin)


def build_problem(
    node: dict[str, Any], data_dir: Path = Path(), table: readers.ArmTable | Log | None = None
) -> Problem:
    """A `table` that is given is not read again."""
    name, spec = str(node["name"]), env_spec(node)
    keys = {"kind": node["kind"], **vars(spec)}
    if not isinstance(spec, Source):
        heading = name.replace("_", " ").title() if name == node["kind"] else name
        return Problem(name, keys, heading, None, spec)
    table = table or spec.read(data_dir)
    try:
        env = spec.environment(table)
    except ValueError as error:
        raise env_refusal(error, keys) from None
    is_renamed = name != node["kind"] and "objective" in keys
    heading = f"{name} {keys['objective']}" if is_renamed else spec.heading
    return Problem(name, keys, heading, table, env)
