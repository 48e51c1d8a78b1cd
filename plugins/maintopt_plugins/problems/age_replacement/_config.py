"""The config keys of `age_replacement`."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Discriminator, Tag

from maintopt.config import Config, Name, NonNegative, Positive, Probability, Table
from maintopt.reliability import LawConfig, LifetimeRow, StructureConfig
from maintopt_plugins._replacement import Asset


class DominoConfig(Config):
    """A parallel pair, in which the failure of the first part may bring the second down."""

    first: LawConfig
    second: LawConfig
    probability: Probability
    delay: LawConfig
    model: Literal["race", "malki"] = "race"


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
    name: Name
    stage: Name | None = None


class AgeAsset(Asset):
    domino: DominoConfig | None = None
    preventive_cost: PreventiveCost | None = None
    preventive_time: NonNegative | None = None
    corrective_time: NonNegative | None = None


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
    assets: Annotated[list[AgeAsset], Table()] | None = None
