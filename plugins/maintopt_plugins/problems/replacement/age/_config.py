"""The config keys of `age_replacement`."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from maintopt.config import Config, Invalid, Name, NonNegative, Positive, Probability, Table
from maintopt.reliability import LawConfig, LifetimeRow, StructureConfig
from maintopt_plugins.problems._headers import STAGE_HEADERS
from maintopt_plugins.problems.replacement._assets import Asset


class BlowBack(Config):
    """The failure of the second part may strike the first in the same way."""

    probability: Probability
    delay: LawConfig


class DominoConfig(Config):
    """A parallel pair, in which the failure of the first part may bring the second down."""

    first: LawConfig
    second: LawConfig
    probability: Probability
    delay: LawConfig
    model: Literal["race", "malki"] = "race"
    back: BlowBack | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.back and self.model == "malki":
            raise Invalid(
                "the model `malki` has no way back. Use `race`, or remove this.", ("back",)
            )
        return self


class StateCosts(Config):
    """The cost of a preventive replacement, by which parts of a pair still work."""

    both: NonNegative
    first_only: NonNegative
    second_only: NonNegative


PreventiveCost = Annotated[
    Annotated[NonNegative, Tag("a-cost")] | Annotated[StateCosts, Tag("by-state")],
    Discriminator(
        lambda value: "by-state" if isinstance(value, Mapping | StateCosts) else "a-cost"
    ),
]


class UtilityConfig(Config):
    cost_weight: Probability = 0.5
    cost_aversion: Positive | None = None
    availability_aversion: Positive | None = None


class Component(LifetimeRow):
    stands_for = "component"
    lookalikes = STAGE_HEADERS

    name: Name
    stage: Name | None = None


class AgeAsset(Asset):
    domino: DominoConfig | None = None
    preventive_cost: PreventiveCost | None = None
    preventive_time: NonNegative | None = None
    corrective_time: NonNegative | None = None
    age: NonNegative | None = None

    @property
    def has_own_life(self) -> bool:
        return self.has_law or self.domino is not None


class AgeConfig(StructureConfig):
    lifetime: LawConfig | None = None
    components: Annotated[list[Component], Table(unique=("name",))] | None = None
    domino: DominoConfig | None = None
    preventive_cost: PreventiveCost | None = None
    corrective_cost: NonNegative | None = None
    preventive_time: NonNegative = 0.0
    corrective_time: NonNegative = 0.0
    cost_per: Literal["cycle", "uptime"] = "cycle"
    objective: Literal["cost", "availability", "utility"] = "cost"
    utility: UtilityConfig | None = None
    discount_rate: NonNegative = 0.0
    """For a unit of time, compounded continuously."""
    age: NonNegative | None = None
    """The present age."""
    year: Positive = 1.0
    """How long a year is in the unit of the lives, for the forecast that comes with ages."""
    years: Annotated[int, Field(ge=0, le=200)] = 10
    assets: Annotated[list[AgeAsset], Table()] | None = None
