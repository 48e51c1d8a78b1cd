"""The config keys of `odds`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from maintopt.config import (
    Config,
    Count,
    Invalid,
    Name,
    NonNegative,
    Positive,
    Probability,
    Row,
    Table,
)
from maintopt.reliability import LawConfig, LifetimeRow


class Stoppage(Row):
    stands_for = "stoppage"

    start: NonNegative
    duration: NonNegative
    weight: NonNegative = 1.0
    name: Name | None = None


class Component(LifetimeRow):
    stands_for = "component"

    name: Name
    repair: LawConfig | None = None
    probabilities: Annotated[list[Probability], Field(min_length=1)] | None = None

    def needs_law(self) -> bool:
        return self.probabilities is None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.probabilities and (self.has_law or self.repair):
            raise Invalid("give `probabilities` or laws, but not both.", ("probabilities",))
        if not self.probabilities and not self.repair:
            raise Invalid("the row has no repair law. Give `repair`.")
        return self


class OddsConfig(Config):
    stoppages: Annotated[list[Stoppage], Table()] | None = None
    components: Annotated[list[Component], Table(unique=("name",))]
    horizon: Positive | None = None
    clock: Literal["operating", "calendar"] = "operating"
    ranking_length: Count = 10_000
    """The most ranks that a result lists for each component."""


class GeneratorOptions(Config):
    components: Annotated[Count, Field(le=100_000)] = 2
