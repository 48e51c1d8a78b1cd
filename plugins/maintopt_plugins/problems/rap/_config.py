"""The config keys of `rap`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from maintopt.config import Config, Count, Invalid, Name, NonNegative, Positive, Probability, Table
from maintopt.reliability import LifetimeRow, StructureConfig

PerStage = Annotated[
    Annotated[Count, Tag("for-all")] | Annotated[dict[Name, Count], Tag("for-each")],
    Discriminator(lambda value: "for-each" if isinstance(value, Mapping) else "for-all"),
]


class Technology(LifetimeRow):
    stage: Name
    name: Name
    reliability: Probability | None = None
    rate: Positive | None = None
    required: Count | None = None
    setup_cost: NonNegative | None = None
    replace_cost: NonNegative | None = None
    loss_rate: NonNegative | None = None

    def needs_law(self) -> bool:
        return False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.reliability is not None) + (self.rate is not None) + self.has_law != 1:
            raise Invalid("give exactly one of `reliability`, `rate` and a law.")
        return self


def _columns(fields: Mapping[str, Any]) -> list[str]:
    return [*fields.get("limits", {}), "cost"]


class RapConfig(StructureConfig):
    limits: dict[str, NonNegative] = Field(default_factory=dict)
    horizon: Positive | None = None
    max_units: PerStage | None = None
    required: PerStage | None = None
    mixing: bool = False
    replacement: Literal["none", "m_failure"] = "none"
    min_reliability: Probability | None = None
    technologies: Annotated[
        list[Technology], Table(amounts=_columns, spare=".+", unique=("stage", "name"))
    ]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.replacement == "m_failure" and self.mixing:
            raise Invalid("m_failure renews units of one technology. Turn mixing off.", ("mixing",))
        for name in self.limits:
            if name in Technology.model_fields:
                raise Invalid(f"{name!r} cannot name a resource. Rename it.", ("limits", name))
        return self


class GeneratorOptions(Config):
    technologies: Annotated[int, Field(ge=1, le=100)] = 4
    """For each stage."""
    limits: Annotated[int, Field(ge=1, le=2)] = 2
    """Cost alone, or cost and weight."""
    mixing: bool = True
    layout: Literal["series", "bridges"] = "series"
    """Stages in series, or bridges of five stages in series."""
