"""A policy together with the combiner and the number of agents that it uses, if any."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import tsvha_core
from tsvha.config.schema import CellConfig
from tsvha.errors import UserError
from tsvha.plan.component import Component, reason
from tsvha.plan.frozen import Frozen, freeze, thaw
from tsvha_core.plugins.freezer import is_library


@dataclass(frozen=True, eq=False)
class Strategy:
    policy: Component
    combiner: Component | None = None
    agents: int | None = None
    half_life: float | None = None
    # From a config.yaml, in which case no plug-in's file is run.
    kept: Frozen | None = field(default=None, repr=False)

    COLUMN_TYPES: ClassVar = {
        "policy": str,
        "combiner": str,
        "agents": int,
        "parameters": str,
        "half_life": float,
    }

    def __getstate__(self) -> dict[str, Any]:
        """A worker is sent the frozen policy, and runs no plug-in's file."""
        return vars(self) | {"kept": self.frozen}

    @cached_property
    def frozen(self) -> Frozen | None:
        """What runs in its place, here and on the workers, if it uses a plug-in."""
        if self.kept or not any(part.plugin for part in self.components):
            return self.kept
        again: dict[str, Any]
        again = {c.group: replace(c, plugin=c.plugin.again) for c in self.components if c.plugin}
        first, second = (each._freeze() for each in (self, replace(self, **again)))
        if first != second:
            raise UserError(
                f"{self.names}: its values differ each time that it is loaded, so no seed could "
                "repeat its runs. Make a random table with np.random.default_rng(SEED)."
            )
        return first

    def build(self) -> tsvha_core.Policy:
        if not self.frozen:
            return self._build_original()
        with self._blamed():
            return thaw(self.frozen)

    def check(self, env: tsvha_core.Environment) -> None:
        """Raise ValueError if a plug-in's own `check` refuses `env`. Its stand-in has none."""
        if self.kept or is_library(self.policy.find_class().check.__module__):
            return
        policy = self._build_original()
        with self._blamed(but=ValueError), self.policy.importing():
            policy.check(env)
        if self._freeze(policy) != self.frozen:
            raise UserError(f"{self.names}: check() may refuse an environment, but set no value.")

    def _freeze(self, policy: tsvha_core.Policy | None = None) -> Frozen:
        policy = policy or self._build_original()
        with self._blamed(), self.policy.importing(), self.components[-1].importing():
            return freeze(policy)

    @contextmanager
    def _blamed(self, but: Any = ()) -> Iterator[None]:
        try:
            yield
        except but:
            raise
        except Exception as error:
            raise UserError(f"{self.names}: {reason(error)}") from None

    def _build_original(self) -> tsvha_core.Policy:
        extra: dict[str, Any] = {}
        if self.combiner:
            extra["combiner"] = self.combiner.build()
        if self.agents:
            extra["agents"] = self.agents
        with self.components[-1].importing():
            return self.policy.build(**extra)

    def identity(self) -> dict[str, Any]:
        combiner = self.combiner.identity() if self.combiner else None
        parts = {"policy": self.policy.identity(), "combiner": combiner}
        frozen = {"frozen": self.frozen.digest} if self.frozen else {}
        return parts | frozen | {"agents": self.agents, "half_life": self.half_life}

    @property
    def names(self) -> str:
        return " ".join(f"{part.group}={part.name}" for part in self.components)

    @property
    def label(self) -> str:
        forgetting = f" (half-life {self.half_life:,.12g})" if self.half_life else ""
        return self.build().label + forgetting

    @property
    def components(self) -> list[Component]:
        return [self.policy, self.combiner] if self.combiner else [self.policy]

    def columns(self) -> dict[str, Any]:
        parameters = " ".join(
            f"{component.group}.{key}={value}"
            for component in self.components
            for key, value in component.parameters.items()
        )
        return {
            "policy": self.policy.name,
            "combiner": self.combiner.name if self.combiner else None,
            "agents": self.agents,
            "parameters": parameters or None,
            "half_life": self.half_life,
        }


def choose_strategy(policy: Component, combiner: Component, config: CellConfig) -> Strategy:
    """Drop the keys that the policy does not use, so that such grid points are one cell."""
    if not issubclass(policy.find_class(), tsvha_core.VirtualAgents):
        return Strategy(policy, half_life=config.half_life)
    agents = config.agents if combiner.build().uses_agents else None
    return Strategy(policy, combiner, agents, config.half_life)
