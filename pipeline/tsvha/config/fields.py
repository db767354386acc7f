"""Field types whose description says what is allowed, and errors that quote it."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from tsvha.errors import UserError, suggestion


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


SchemaType = TypeVar("SchemaType", bound=Schema)


def _whole_float_to_int(value: Any) -> Any:
    """Hydra reads 1e5 as a float. Beyond 2**53 a float may not be the number that was typed."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return int(value) if is_whole else value


Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole_float_to_int)]
Number = Annotated[float, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True, description="true or false")]
Text = Annotated[str, Field(min_length=1)]


def between(low: int, high: int, **options: Any) -> Any:
    return Field(ge=low, le=high, description=f"a whole number from {low:,} to {high:,}", **options)


def allowing(description: str, **options: Any) -> Any:
    return Field(description=description, **options)


def shown(value: object) -> str:
    """A value as it would be typed, cut short enough for a message."""
    if isinstance(value, list | tuple):
        text = "[" + ",".join(shown(item) for item in value[:30]) + "]"
    elif value is None or isinstance(value, bool):
        text = {None: "null", True: "true", False: "false"}[value]
    else:
        text = str(value)
    return text if len(text) <= 60 else text[:59] + "…"


def validated(schema: type[SchemaType], values: Mapping[str, Any], prefix: str = "") -> SchemaType:
    """Check `values`, or raise an error that names the key and what it allows."""
    try:
        return schema.model_validate(values)
    except ValidationError as error:
        name = str(error.errors()[0]["loc"][0])
    if name not in schema.model_fields:
        known = [prefix + field for field in schema.model_fields]
        raise UserError(f"{prefix}{name}: no such key.{suggestion(prefix + name, known)}")
    allowed = schema.model_fields[name].description
    raise UserError(f"{prefix}{name}={shown(values.get(name))}: must be {allowed}.")
