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
from maintopt.reliability import Exponential, Law, LawConfig, LifetimeRow


class Stoppage(Row):
    start: NonNegative
    duration: NonNegative
    weight: NonNegative = 1.0
    name: Name | None = None


class Component(LifetimeRow):
    name: Name
    repair: LawConfig | None = None
    repair_rate: Positive | None = None
    """Short for an exponential `repair` law."""
    probabilities: Annotated[list[Probability], Field(min_length=1)] | None = None

    def needs_law(self) -> bool:
        return self.probabilities is None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.repair and self.repair_rate:
            raise Invalid("give `repair` or `repair_rate`, but not both.", ("repair_rate",))
        repairable = self.repair or self.repair_rate
        if self.probabilities and (self.has_law or repairable):
            raise Invalid("give `probabilities` or laws, but not both.", ("probabilities",))
        if not self.probabilities and not repairable:
            raise Invalid("the row has no repair law. Give `repair` or `repair_rate`.")
        return self

    def repair_law(self) -> Law:
        return self.repair.build() if self.repair else Exponential(rate=self.repair_rate)


class OddsConfig(Config):
    stoppages: Annotated[list[Stoppage], Table()] | None = None
    components: Annotated[list[Component], Table(unique=("name",))]
    horizon: Positive | None = None
    clock: Literal["operating", "calendar"] = "operating"
    ranking_length: Count = 10_000
    """The most ranks that a result lists for each component."""


class GeneratorOptions(Config):
    components: Count = 2
