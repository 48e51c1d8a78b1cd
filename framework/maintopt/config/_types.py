"""The base model and the value types that configs share."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema

from maintopt.config._text import Written, plain


class Config(BaseModel):
    """A frozen pydantic model that forbids unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )


def as_name(value: Any) -> Any:
    if isinstance(value, str):
        return plain(value).strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value.text if isinstance(value, Written) else str(value)
    return value


Name = Annotated[
    str,
    Field(min_length=1),
    BeforeValidator(as_name),
    WithJsonSchema({"type": ["string", "number"], "minLength": 1}, mode="validation"),
]
"""Text that is not empty. A number keeps its spelling, so that 007 stays 007."""
Positive = Annotated[float, Field(gt=0)]
"""A number above 0."""
NonNegative = Annotated[float, Field(ge=0)]
"""A number from 0 up."""
Probability = Annotated[float, Field(ge=0, le=1)]
"""A number from 0 to 1."""
Count = Annotated[int, Field(ge=1)]
"""A whole number from 1 up."""
