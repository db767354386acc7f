"""All that decides a cell's numbers, as one value that a worker can be sent."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import tsvha_core
from tsvha.config.env_kinds import env_refusal
from tsvha.config.fields import refusal
from tsvha.config.schema import Setup
from tsvha.errors import UserError
from tsvha.plan.problem import Problem
from tsvha.plan.strategy import Strategy
from tsvha_core.checked import check_simulation
from tsvha_core.simulation import simulate_earning
from tsvha_core.source import code_hash

# The columns that tell cells apart in every row of the Parquet files.
COLUMN_TYPES: dict[str, type] = {
    **Problem.COLUMN_TYPES,
    **Strategy.COLUMN_TYPES,
    **{key: int if field.annotation is int else str for key, field in Setup.model_fields.items()},
}
# The columns of real traffic.
CONDITIONS = ("batch", "delay", "prior_mean", "prior_sd", "phases", "half_life")


@dataclass(frozen=True)
class Recipe:
    problem: Problem
    strategy: Strategy
    setup: Setup

    def simulate(self, span: range) -> tuple[tsvha_core.Runs, np.ndarray]:
        """The runs, and each one's total reward."""
        return simulate_earning(runs=span, seed=self.setup.seed, **self._arguments())

    def warm_up(self) -> None:
        """Compile or load the code that `simulate` needs."""
        tsvha_core.warm_up(**self._arguments())

    def check(self, runs: int) -> None:
        try:
            check_simulation(runs=runs, **self._arguments())
            self.strategy.check(self.problem.env)
        except ValueError as error:
            name, _, reason = str(error).partition(" ")
            given = {**dict(self.setup), "runs": runs, "half_life": self.strategy.half_life}
            if name in given:
                raise UserError(refusal(name, given[name], reason)) from None
            if name in self.problem.keys:
                raise env_refusal(error, self.problem.keys) from None
            names = self.strategy.names
            raise UserError(f"{names} does not suit env={self.problem.name}: {error}") from None

    def _arguments(self) -> dict[str, Any]:
        return {
            "env": self.problem.env,
            "policy": self.strategy.build(),
            "half_life": self.strategy.half_life,
            **self.setup.model_dump(exclude={"seed"}),
        }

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
        return self.title_without()

    def title_without(self, *keys: str) -> str:
        """What the problems of a sweep over these keys have in common."""
        phrases = self.problem.phrases | self.setup.phrases()
        return ", ".join(phrase for key, phrase in phrases.items() if key not in keys)

    def conditions(self) -> dict[str, Any]:
        """Where it leaves the paper's world, by column."""
        chosen = {*self.problem.phrases, *self.setup.phrases(), "half_life"}
        columns = self.columns()
        return {
            key: columns[key] for key in CONDITIONS if key in chosen and columns[key] is not None
        }

    def columns(self) -> dict[str, Any]:
        return {**self.problem.columns(), **self.strategy.columns(), **dict(self.setup)}
