"""Typed schemas of the `env` group, one for each `kind`."""

from typing import Annotated, Literal

from pydantic import Field

from tsvha.config import limits
from tsvha.config.fields import Flag, Number, Schema, Text, Whole, allowing, between

_ARM_COUNT = Field(min_length=2, max_length=limits.MAX_ARMS)
_LIST = f"a list of 2 to {limits.MAX_ARMS:,}"
_Rate = Annotated[Number, Field(ge=0, le=1)]
# Squares and sums of these stay far from overflow.
_Mean = Annotated[Number, Field(ge=-1e100, le=1e100)]
_Deviation = Annotated[Number, Field(ge=1e-100, le=1e100)]


class EnvConfig(Schema):
    kind: str


class _Generated(EnvConfig):
    arms: Whole = between(2, limits.MAX_ARMS, default=20)
    redraw: Flag = True
    instance: Whole = between(0, limits.MAX_RUNS, default=0)


class RateConfig(_Generated):
    means: Literal["uniform"] | Annotated[list[_Rate], _ARM_COUNT] = allowing(
        f"uniform, or {_LIST} numbers from 0 to 1", default="uniform"
    )


class GaussianConfig(_Generated):
    means: Literal["uniform", "normal"] | Annotated[list[_Mean], _ARM_COUNT] = allowing(
        f"uniform, normal, or {_LIST} finite numbers", default="uniform"
    )
    sd: _Deviation | list[_Deviation] = allowing(
        "a number above 0, or a list with one for each arm", default=1.0
    )
    prior_mean: _Mean = allowing("a finite number", default=0.0)
    prior_sd: _Deviation = allowing("a number above 0", default=1.0)


class LinearConfig(_Generated):
    arms: Whole = between(2, limits.MAX_LINEAR_ARMS, default=20)
    dim: Whole = between(1, limits.MAX_DIM, default=10)


class DatasetConfig(EnvConfig):
    objective: str = allowing("the name of an objective")


class TableConfig(EnvConfig):
    path: Text = allowing("a CSV, TSV or xlsx file with a row for each arm")
    name_column: Text | None = allowing("a column's header", default=None)
    rate_column: Text | None = allowing("a column's header", default=None)
    successes_column: Text | None = allowing("a column's header", default=None)
    trials_column: Text | None = allowing("a column's header", default=None)
    mean_column: Text | None = allowing("a column's header", default=None)
    sd_column: Text | None = allowing("a column's header", default=None)
    decimal: Literal["point", "comma"] | None = allowing("point or comma", default=None)
    percent: Flag | None = allowing("true or false", default=None)
    encoding: Text | None = allowing("an encoding's name, such as cp1252", default=None)
    sheet: Text | None = allowing("a sheet's name", default=None)
    prior_mean: _Mean | None = allowing("a finite number", default=None)
    prior_sd: _Deviation | None = allowing("a number above 0", default=None)


ENV_SCHEMAS: dict[str, type[EnvConfig]] = {
    "gaussian": GaussianConfig,
    "bernoulli": RateConfig,
    "deterministic": RateConfig,
    "linear_gaussian": LinearConfig,
    "edx": DatasetConfig,
    "coupon": DatasetConfig,
    "table": TableConfig,
}
