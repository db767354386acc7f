"""All that decides a cell's numbers, as one value that a worker can be sent."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import tsvha_core
from tsvha.config.schema import Setup
from tsvha.errors import UserError
from tsvha.plan.problem import Problem
from tsvha.plan.strategy import Strategy
from tsvha_core.source import code_hash

# The columns that tell cells apart in every row of the Parquet files.
COLUMN_TYPES: dict[str, type] = {
    **Problem.COLUMN_TYPES,
    **Strategy.COLUMN_TYPES,
    **{key: int if field.annotation is int else str for key, field in Setup.model_fields.items()},
}


@dataclass(frozen=True)
class Recipe:
    problem: Problem
    strategy: Strategy
    setup: Setup

    def simulate(self, span: range) -> tsvha_core.Runs:
        policy = self.strategy.build()
        return tsvha_core.simulate(self.problem.env, policy, runs=span, **dict(self.setup))

    def warm_up(self) -> None:
        """Compile or load the code that `simulate` needs."""
        setup = self.setup.model_dump(exclude={"seed"})
        tsvha_core.warm_up(self.problem.env, self.strategy.build(), **setup)

    def check(self) -> None:
        try:
            self.strategy.build().check(self.problem.env)
        except ValueError as error:
            names = " ".join(f"{part.group}={part.name}" for part in self.strategy.components)
            raise UserError(f"{names} does not suit env={self.problem.name}: {error}") from None

    @cached_property
    def key(self) -> str:
        """The name of its runs in the store."""
        deciding = {
            "env": self.problem.digest,
            "strategy": self.strategy.identity(),
            "setup": dict(self.setup),
            "code": code_hash(self.problem.env, self.strategy.build()),
        }
        return hashlib.sha256(json.dumps(deciding, sort_keys=True).encode()).hexdigest()[:32]

    @property
    def title(self) -> str:
        """Of the problem, which compared policies share."""
        return ", ".join([self.problem.title, *self.setup.phrases()])

    def columns(self) -> dict[str, Any]:
        return {**self.problem.columns(), **self.strategy.columns(), **dict(self.setup)}
