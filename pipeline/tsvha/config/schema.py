"""Typed schemas of the keys that are not an environment's, a policy's or a combiner's."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, InstanceOf

from tsvha.config import limits
from tsvha.config.fields import Flag, Number, Schema, Text, Whole, allowing, between
from tsvha.config.given import Given
from tsvha.config.tracking import TrackingConfig
from tsvha.remote.address import Address
from tsvha.store.description import Description, describes

_TEXT = {
    *("store", "output", "data_dir", "experiment", "executor.address", "env.path", "env.sheet"),
    *("remote", "tracking.uri", "tracking.experiment", "tracking.artifact_location"),
    *("baseline", "style"),
}


class Setup(Schema):
    """The arguments of `tsvha_core.simulate` that compared policies share.

    A field here is a config key, a part of the store's key and a column. Away from its default,
    its `title` stands in the problem's.
    """

    horizon: Whole = between(1, limits.MAX_HORIZON, title="{:,} steps")
    seed: Whole = between(0, limits.MAX_SEED, default=0, title="seed {}")
    # "lazy" forces the fast path, for tests.
    sampler: Literal["auto", "literal", "lazy"] = allowing(
        "auto or literal", default="auto", title="{} sampler"
    )
    batch: Whole = between(1, limits.MAX_WAIT, default=1, title="batch {:,}")
    delay: Whole = between(0, limits.MAX_WAIT, default=0, title="delay {:,}")

    def phrases(self) -> dict[str, str]:
        chosen = self.model_dump(exclude_defaults=True)
        phrases = {key: str(Setup.model_fields[key].title).format(chosen[key]) for key in chosen}
        return phrases | ({"horizon": "1 step"} if self.horizon == 1 else {})


class CellConfig(Setup):
    """The top-level keys that may differ from cell to cell."""

    agents: Whole = between(1, limits.MAX_AGENTS)
    half_life: Number | None = allowing("a number of rewards above 0, or null", gt=0, default=None)
    runs: Whole = between(1, limits.MAX_RUNS)
    precision: Number | None = allowing("a share above 0 and below 1, such as 0.01", gt=0, lt=1)
    max_runs: Whole = between(1, limits.MAX_RUNS)

    @property
    def setup(self) -> Setup:
        return Setup(**{key: getattr(self, key) for key in Setup.model_fields})


class RaceConfig(Schema):
    """What `tune=true` races for."""

    tolerance: Number = allowing("a share from 0 to below 1, such as 0.01", ge=0, lt=1)
    max_locked_rate: Number | None = allowing(
        "a share above 0 and below 1, such as 0.05", gt=0, lt=1
    )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] * (value is not None)


class MeasureConfig(Schema):
    """What a study measures beside the usual. None of it changes a run."""

    metrics: Annotated[list[Text | InstanceOf[Given]], BeforeValidator(_listed)] = allowing(
        "a list of metrics, such as [simple_regret,switches]", default=[]
    )
    rank_by: Text | InstanceOf[Given] | None = allowing(
        "one metric, such as switches", default=None
    )
    trace: Whole = between(0, limits.MAX_RUNS, default=0)


class StudyConfig(RaceConfig, MeasureConfig):
    tune: Flag
    scale: Number = allowing("a number above 0 and at most 10,000", gt=0, le=10_000)
    bounds: Flag
    baseline: Text | None = allowing("a policy's label, such as TS-VHA-C1-VA2", default=None)
    style: Text | None = allowing("a Matplotlib style's name or file", default=None)
    store: Text | None = allowing("a folder")
    remote: Text | None = allowing("a folder, or a URI such as s3://bucket/tsvha")
    output: Text | None = allowing("a folder")
    data_dir: Text | None = allowing("a folder")


class ExecutorConfig(Schema):
    kind: Literal["auto", "ray", "inline"] = allowing("auto, ray or inline")
    address: Text | None = allowing("a Ray address, such as 10.0.0.5:6379", default=None)
    cpus: Whole | None = between(1, limits.MAX_CPUS, default=None)
    block_runs: Whole | None = between(1, limits.MAX_RUNS, default=None)


class TrainConfig(Schema):
    generations: Whole = between(1, limits.MAX_GENERATIONS)
    runs: Whole | None = between(1, limits.MAX_TRAINING_RUNS)


class Settings(Schema):
    """How a study is run and where it goes. None of it changes the numbers of a planned cell."""

    store: Path
    remote: Address | None = None
    output: Path | None
    executor: ExecutorConfig
    tracking: TrackingConfig
    train: TrainConfig
    description: InstanceOf[Description] = Description()
    style: str | None = None


def defaults(schema: type[Schema]) -> dict[str, Any]:
    return {key: field.default for key, field in schema.model_fields.items()}


def is_study_wide(key: str) -> bool:
    top = key.partition(".")[0]
    return top in ("name", "note", "tags", *Settings.model_fields, *StudyConfig.model_fields)


def is_text(key: str) -> bool:
    """Whether the key holds a user's own text, which needs no quoting."""
    return key in _TEXT or describes(key) or (key.startswith("env.") and key.endswith("_column"))
