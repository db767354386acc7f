"""What a record's JSON files must hold. A field with a default may be absent; others may be added.

The models only check: a record keeps what it read, so that no field is lost to an update.
"""

from collections.abc import Sized
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from tsvha.store.layout import KEY

# Within the years that pandas can hold.
Moment = Annotated[
    str,
    Field(pattern=r"^(19|2[01])\d\d-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$"),
    AfterValidator(datetime.fromisoformat),
]
Count = Annotated[int, Field(ge=1)]
Triple = Annotated[list[float], Field(min_length=3, max_length=3)]


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _Provenance(_Part):
    version: str
    commit: str | None
    uncommitted_changes: bool | None
    core_hash: str
    python: str
    libraries: dict[str, str | None]
    data: dict[str, str]
    seeds: list[int]
    cpus: list[str] = []


class _Tracking(_Part):
    enabled: bool
    uri: str | None
    experiment: str
    experiment_id: str | None = None
    artifact_location: str | None = None
    user: str | None = None


class _Claim(_Part):
    claim: str | int
    statement: str
    verdict: str


class _Experiment(_Part):
    figures: list[str]
    claims: list[_Claim]
    skipped: list[str]


class _FailedCell(_Part):
    cell: int
    reason: str


class _Metric(_Part):
    label: Annotated[str, Field(min_length=1)]
    is_rate: bool
    higher_is_better: bool
    event: str


class _Study(_Part):
    id: str
    status: Literal["running", "finished", "failed", "killed"]
    started: Moment
    name: str
    command: str
    cell_count: Count
    envs: list[str]
    ranked_by_error_rate: list[str]
    notes: list[str]
    warnings: list[str]
    provenance: _Provenance
    tracking: _Tracking
    ranked_by: dict[str, str] = {}
    metrics: dict[str, _Metric] = {}
    replayed: list[str] = []
    doubts: dict[str, list[str]] = {}
    log_noise: dict[str, float] = {}
    ended: Moment = ""
    output: str = ""
    origin: str = ""
    judges_training: bool = False
    style: str = ""
    baseline: str | None = None
    error: str = ""
    experiments: dict[str, _Experiment] = {}
    failed_cells: list[_FailedCell] = []


class _Cell(_Part):
    cell: int
    problem: str
    label: str
    env: str
    arms: int
    dim: int | None
    objective: str | None
    policy: str
    combiner: str | None
    agents: int | None
    parameters: str | None
    horizon: Count
    seed: int
    sampler: str
    experiments: str | None
    key: Annotated[str, Field(pattern=f"^{KEY}$")]
    prior_mean: float | None = None
    prior_sd: float | None = None
    phases: int | None = None
    half_life: float | None = None
    batch: int = 1
    delay: int = 0


class _Arms(_Part):
    names: list[str]
    means: list[float]


class _Rule(_Part):
    ceiling: Count
    measure: str
    tolerance: float
    max_locked_rate: float | None


# The fields of tuning.outcome.Place, which JSON holds as a list.
_Place = Annotated[tuple[int, str, int, Triple, int | None], Field(strict=False)]


class _Race(_Part):
    rule: _Rule
    ending: str
    places: Annotated[list[_Place], Field(min_length=1)]
    shortfall: float
    allowance: float


class _Evolution(_Part):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    seed: int
    generation: int
    centre: list[float]
    average: list[float]
    mean_gradient: list[float]
    mean_square: float
    scales: list[float]


class _Training(_Part):
    key: str
    metric: str
    problems: list[str]
    runs: list[int]
    curve: list[list[float]]
    evolution: _Evolution

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        state = self.evolution
        for_problems: tuple[Sized, ...] = self.problems, self.runs, state.scales, *self.curve
        for_weights = state.centre, state.average, state.mean_gradient
        sizes = [len({len(each) for each in lists}) for lists in (for_problems, for_weights)]
        if sizes != [1, 1] or len(self.curve) != state.generation:
            raise ValueError
        return self


_SCHEMAS: dict[str, TypeAdapter[Any]] = {
    "study": TypeAdapter(_Study),
    "cells": TypeAdapter(Annotated[list[_Cell], Field(min_length=1)]),
    "arms": TypeAdapter(dict[str, _Arms]),
    "race": TypeAdapter(_Race),
    "training": TypeAdapter(_Training),
}


def check(kind: str, content: Any) -> None:
    """Raises ValueError, which names the first field that is wrong."""
    try:
        _SCHEMAS[kind].validate_python(content)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"])) or "its content"
        fault = "is missing" if first["type"] == "missing" else "is not valid"
        raise ValueError(f"{field} {fault}") from None
