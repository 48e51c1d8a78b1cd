"""The base model and the value types that configs share."""

import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import Annotated, Any, ClassVar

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


class Row(Config):
    """One row of a table. Beside its fields it may hold the amounts that `Table` allows.

    A column that no field names is passed over with a notice. The class attributes say which such
    columns could change the answer, and must be refused.

    Examples:
        >>> class Pump(maintopt.config.Row):
        ...     stands_for, lookalikes = "pump", {"running hours": "age"}
        ...     name: maintopt.config.Name
        ...     age: float = 0.0
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, NonNegative] = Field(init=False)

    stands_for: ClassVar[str | None] = None
    """What each row is one of, such as "component". A column that looks like a count, such as
    `quantity`, is then refused, and so is one that is named like a key of the whole config."""
    lookalikes: ClassVar[Mapping[str, str]] = MappingProxyType({})
    """Headers that people give to a field, and that field. A table that has one of them, and lacks
    the field, is refused. Case, spaces and accents do not matter."""
    opposites: ClassVar[Mapping[str, str]] = MappingProxyType({})
    """Headers that mean the opposite of a field, as `failed` does of `working`, and that field.
    A table that has one of them, and lacks the field, is refused."""
    namesakes: ClassVar[tuple[str, ...]] = ()
    """Fields whose names are common words. A column of other content under one is passed over."""
    exact_only: ClassVar[tuple[str, ...]] = ()
    """Fields for which a header that is merely close is not taken to be a slip of the hand."""

    # For tables that other programs wrote, whose headers are theirs to choose.
    _synonyms: ClassVar[Mapping[str, re.Pattern[str]]] = MappingProxyType({})
    """For a field, the folded headers that are read as it."""
    _hints: ClassVar[re.Pattern[str] | None] = None
    """Folded headers that the table's reader judges itself, by the cells below them."""
    _may_be_wide: ClassVar[bool] = False
    """Whether the headers may be data, such as times, and so no known names."""

    @property
    def amounts(self) -> dict[str, float]:
        """The values in the columns that `Table(amounts=...)` names."""
        return self.__pydantic_extra__
