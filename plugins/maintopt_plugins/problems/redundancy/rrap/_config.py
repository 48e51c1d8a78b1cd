"""The config keys of `rrap`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from maintopt.config import Config, Invalid, Name, NonNegative, Positive, Probability, Row, Table
from maintopt.errors import suggest
from maintopt.reliability import StructureConfig

RESOURCES = ("cost", "volume", "weight")
MOST_UNITS = 100

_Inside = Annotated[float, Field(gt=0, lt=1)]


class Stage(Row):
    stands_for = "stage"

    name: Name
    alpha: Positive
    beta: Annotated[float, Field(ge=0.01, le=10)] = 1.5
    volume: NonNegative | None = None
    weight: NonNegative | None = None


class UnitReliability(Config):
    low: _Inside = 0.5
    high: _Inside = 1 - 1e-6

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise Invalid("must not be below `low`. Correct the range.", ("high",))
        return self


class RrapConfig(StructureConfig):
    horizon: Positive
    """The mission time T of the cost formula."""
    limits: dict[str, NonNegative] = Field(default_factory=dict)
    min_reliability: Annotated[float, Field(ge=0, lt=1)] | None = None
    """With it, the goal is the cheapest design that is at least this reliable."""
    max_units: Annotated[int, Field(ge=1, le=MOST_UNITS)] | None = None
    """In a stage. By default, as many as the limits allow."""
    unit_reliability: UnitReliability = UnitReliability()
    redundancy: Literal["active", "cold"] = "active"
    switch: Probability | None = None
    """With cold spares: the chance that the switch works. By default it always does."""
    stages: Annotated[list[Stage], Table(unique=("name",))]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name in self.limits:
            if name not in RESOURCES:
                raise Invalid(f"unknown limit. {suggest(name, RESOURCES)}", ("limits", name))
        for name in self.limits.keys() - {"cost"}:
            for row, stage in enumerate(self.stages):
                if getattr(stage, name) is None:
                    message = f"`{name}` is missing, and its limit needs it. Add it, as 0 for none."
                    raise Invalid(message, ("stages", row))
        if self.switch is not None and self.redundancy != "cold":
            message = "only cold spares have a switch. Set `redundancy: cold`, or remove it."
            raise Invalid(message, ("switch",))
        return self


class GeneratorOptions(Config):
    layout: Literal["series", "bridges"] = "series"
    """Stages in series, or bridges of five stages in series."""
    redundancy: Literal["active", "cold"] = "active"
