"""A policy together with the combiner and the number of agents that it uses, if any."""

from dataclasses import dataclass
from typing import Any, ClassVar

import tsvha_core
from tsvha.plan.component import Component


@dataclass(frozen=True, eq=False)
class Strategy:
    policy: Component
    combiner: Component | None = None
    agents: int | None = None

    COLUMN_TYPES: ClassVar = {"policy": str, "combiner": str, "agents": int, "parameters": str}

    def build(self) -> tsvha_core.Policy:
        extra: dict[str, Any] = {}
        if self.combiner:
            extra["combiner"] = self.combiner.build()
        if self.agents:
            extra["agents"] = self.agents
        return self.policy.build(**extra)

    def identity(self) -> dict[str, Any]:
        combiner = self.combiner.identity() if self.combiner else None
        return {"policy": self.policy.identity(), "combiner": combiner, "agents": self.agents}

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
        }


def choose_strategy(policy: Component, combiner: Component, agents: int) -> Strategy:
    """Drop the keys that the policy does not use, so that such grid points are one cell."""
    if not issubclass(policy.find_class(), tsvha_core.VirtualAgents):
        return Strategy(policy)
    return Strategy(policy, combiner, agents if combiner.build().uses_agents else None)
