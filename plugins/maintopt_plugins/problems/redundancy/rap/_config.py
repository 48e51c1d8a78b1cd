"""The config keys of `rap`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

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
from maintopt.reliability import LifetimeRow, StructureConfig
from maintopt.spaces import Array
from maintopt_plugins.problems.redundancy.rap._growth import checked

Strategy = Literal["active", "cold", "choose", "mixed"]
Units = Annotated[int, Field(ge=0, le=20_000)]
_BY_STAGE = Discriminator(lambda value: "for-each" if isinstance(value, Mapping) else "for-all")
_ALL, _EACH = Tag("for-all"), Tag("for-each")
PerStage = Annotated[Annotated[Count, _ALL] | Annotated[dict[Name, Count], _EACH], _BY_STAGE]
LeastUnits = Annotated[Annotated[Units, _ALL] | Annotated[dict[Name, Units], _EACH], _BY_STAGE]
Strategies = Annotated[
    Annotated[Strategy, _ALL] | Annotated[dict[Name, Strategy], _EACH], _BY_STAGE
]


class Level(Row):
    """A level of the demand, and for how long it lasts."""

    stands_for = "period"

    level: NonNegative
    duration: NonNegative


class Technology(LifetimeRow):
    stands_for = "technology"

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
    columns = [*fields.get("limits", {}), "cost"]
    return [*columns, "capacity"] if fields.get("demand") else columns


class RapConfig(StructureConfig):
    limits: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=True)]] = Field({})
    horizon: Positive | None = None
    max_units: PerStage | None = None
    min_units: LeastUnits | None = None
    """By default `required`. With 0 a stage may stay empty, and is then down."""
    required: PerStage | None = None
    redundancy: Strategies = "active"
    switch: Probability | None = None
    """The chance that the switch to a spare works. By default it always does."""
    switching: Literal["once", "each"] = "once"
    """Whether that chance is met once, or for each spare."""
    growth: dict[str, Annotated[Name, AfterValidator(checked)]] = Field(default_factory=dict)
    """For a resource: what n units use, in multiples of one column, such as `n^2`."""
    demand: Annotated[list[Level], Table()] | None = None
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
        self._check_standby()
        if self.demand:
            if not sum(row.duration for row in self.demand):
                raise Invalid("the durations add up to 0. Give a level some time.", ("demand",))
            if self.replacement != "none":
                raise Invalid("m_failure knows no capacities. Remove one of the two.", ("demand",))
        return self

    def _check_standby(self) -> None:
        given, at = self.redundancy, ("redundancy",)
        if set(given.values() if isinstance(given, dict) else [given]) <= {"active"}:
            if self.switch is not None:
                message = "only spares have a switch. Set `redundancy`, or remove it."
                raise Invalid(message, ("switch",))
        elif self.demand or self.replacement != "none":
            other = "`demand`" if self.demand else "m_failure"
            raise Invalid(f"spares are not defined under {other}. Remove one of the two.", at)
        elif self.mixing and not isinstance(given, dict):
            message = f"with `redundancy: {given}` a stage has one technology. Turn mixing off."
            raise Invalid(message, ("mixing",))

    def demand_curve(self) -> tuple[Array, Array]:
        """The distinct levels that last some time, from the highest, and each one's share of it."""
        durations: dict[float, float] = {}
        if not self.demand:
            return np.ones(1), np.ones(1)
        for row in self.demand:
            if row.duration:
                durations[row.level] = durations.get(row.level, 0.0) + row.duration
        levels, times = np.array(sorted(durations.items(), reverse=True)).T
        return levels, times / times.sum()


class GeneratorOptions(Config):
    technologies: Annotated[int, Field(ge=1, le=100)] = 4
    """For each stage."""
    limits: Annotated[int, Field(ge=1, le=2)] = 2
    """Cost alone, or cost and weight."""
    mixing: bool = True
    layout: Literal["series", "bridges"] = "series"
    """Stages in series, or bridges of five stages in series."""
    redundancy: Strategy = "active"
    """Any other gives the units Weibull lives and a switch of 0.99, and turns mixing off."""
    growth: bool = False
    """Whether cost grows as n + exp(n/4), and weight as n · exp(n/4)."""
    demand: bool = False
    """Whether units have capacities, and the goal is the least cost of meeting a demand curve."""
    optional: bool = False
    """Whether stages may stay empty."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.demand and (self.layout != "series" or self.redundancy != "active"):
            raise Invalid("capacities need active units in series. Leave one out.", ("demand",))
        return self
