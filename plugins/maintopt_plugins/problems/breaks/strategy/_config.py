"""The config keys of `strategy`."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from maintopt.config import Config, Count, Invalid, NonNegative, Positive
from maintopt.reliability import StructureConfig
from maintopt_plugins.problems.breaks._config import Components, Imperfect


class Span(Config):
    low: NonNegative
    high: NonNegative

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.low > self.high:
            raise Invalid("must not be below `low`. Correct the range.", ("high",))
        return self


class StrategyConfig(StructureConfig):
    period: Span
    """The length of a mission, in the unit of the lives."""
    pause: Span = Field(alias="break")
    """The length of a break, in the unit of the actions' times."""
    break_unit: NonNegative = 1.0
    """One unit of action time, in units of life."""
    missions: Annotated[int, Field(ge=1, le=10_000)] = 50
    policy: str | dict[str, Any] | None = None
    """A solver's name or block. By default each break gets the exact best plan."""
    policy_evaluations: Count = 2000
    """The budget of such a solver in each break."""
    replications: Annotated[int, Field(ge=2, le=10_000_000)] = 200
    """For each plan that a search scores."""
    standard_error: Positive = 0.0005
    """Of the final estimate."""
    limits: dict[str, NonNegative] = Field(default_factory=dict)
    """For each break."""
    imperfect: Imperfect | None = None
    components: Components

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "time" in self.limits:
            raise Invalid("the `break` is the limit on time. Remove this.", ("limits", "time"))
        if not self.period.low:
            raise Invalid("a mission must take some time. Raise it.", ("period", "low"))
        return self
