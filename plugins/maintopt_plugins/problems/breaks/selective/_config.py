"""The config keys of `selective`."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from maintopt.config import Config, Invalid, Name, NonNegative, Positive, Probability, Row, Table
from maintopt.reliability import LawConfig, StructureConfig
from maintopt_plugins.problems.breaks._config import Components, Imperfect


class Crew(Row):
    stands_for = "crew"

    name: Name
    speed: Positive = 1.0
    cost_rate: NonNegative = 0.0
    hire_cost: NonNegative = 0.0


CrewList = Annotated[
    Annotated[int, Field(ge=1, le=200), Tag("a-number")]
    | Annotated[list[Crew], Table(unique=("name",)), Tag("a-table")],
    Discriminator(lambda value: "a-number" if isinstance(value, int | float) else "a-table"),
]


class SelectiveConfig(StructureConfig):
    mission: Annotated[
        Annotated[NonNegative, Tag("a-length")] | Annotated[LawConfig, Tag("a-law")],
        Discriminator(
            lambda value: "a-law" if isinstance(value, Mapping | LawConfig) else "a-length"
        ),
    ]
    mission_coupling: Literal["shared", "independent"] = "shared"
    limits: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=True)]] = Field({})
    imperfect: Imperfect | None = None
    min_reliability: Probability | None = None
    """Minimise the cost above this floor."""
    components: Components
    crews: CrewList | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.crews and self.limits.get("time", math.inf) == math.inf:
            raise Invalid("crews need the length of the break. Add `time` to `limits`.", ("crews",))
        return self

    def crew_rows(self) -> list[Crew]:
        if isinstance(self.crews, int):
            return [Crew(name=str(number + 1)) for number in range(self.crews)]
        return self.crews or []


class GeneratorOptions(Config):
    layout: Literal["grouped", "nested"] = "grouped"
    """Parallel groups of 2 to 5 in series, or series and parallel blocks inside each other."""
    limits: Annotated[int, Field(ge=1, le=2)] = 1
    """Time alone, or time and a cost in cents."""
    crews: Annotated[int, Field(ge=0, le=200)] = 0
    """They share the time that one would have had, and actions then take quarters of an hour."""
    unlike: bool = False
    """Whether the crews differ in speed and, with two limits, in what they cost."""
    least_cost: bool = False
    """Whether the goal is the least cost above a floor."""
