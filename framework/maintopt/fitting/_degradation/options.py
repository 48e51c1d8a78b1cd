"""How a table of readings is written, and the options of its fit."""

import re
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, StrictBool, field_validator

from maintopt.config import Config, Count, Invalid, Name, Positive, Row, Table
from maintopt.fitting import _headers
from maintopt.fitting._records import Date, Order, Unit

Kind = Literal["wear", "levels"]
Direction = Literal["up", "down"]
Falls = Literal["noise", "repair", "keep"]
Origin = Literal["zero", "first"]
Gaps = Literal["whole", "any"]

MOST_RATINGS = 30

_SPAN = "hours?|hrs?|h|days?|weeks?|months?|years?|(kilo|mega)?cycles?|km|miles|mileage|minutes"
_TIME = re.compile(
    "(inspection|inspected|reading|measurement|survey|operating|running|service|elapsed)?"
    f"(time|t|age|date|datetime|timestamp|period|odometer|temps|heures|datum|zeit|{_SPAN})"
    f"(in|of)?(inspection|service|{_SPAN})?"
)
_UNIT = re.compile(
    f"{_headers.MACHINE.pattern}|(specimen|sample|part|bridge|structure|section|segment|pipe|wheel"
    "|tool|bearing|laser|cell|path|element)(id|no|nr|number|name)?"
)


class Reading(Row):
    """What was read on a unit at one time."""

    exact_only = ("unit", "time", "wear", "level", "installed", "repaired")
    _synonyms: ClassVar[dict[str, re.Pattern[str]]] = {
        "unit": _UNIT,
        "time": _TIME,
        "wear": _headers.WEAR,
        "level": _headers.LEVEL,
        "installed": _headers.SYNONYMS["installed"],
    }
    _may_be_wide: ClassVar[bool] = True

    unit: Name | None = None
    time: float | Date | None = None
    wear: float | None = None
    level: float | Name | None = None
    installed: Date | None = None
    repaired: StrictBool | Name | None = None


class InlineReadings(Config):
    """Readings that are written out in a config."""

    fit: Annotated[list[Reading], Table()]


class ReadingOptions(Config):
    """What may stand beside `fit` for either kind of readings."""

    unit: Unit | None = None
    """With dates: the unit of the period, by default days."""
    dates: Order | None = None
    """With dates such as 01/02/2024: whether the day or the month comes first."""
    direction: Direction | None = None
    """Which way the readings go as a unit gets worse."""


class WearOptions(ReadingOptions):
    """What may stand beside `fit`, for measured wear."""

    law: Literal["gamma"] | None = None
    """Only a gamma law adds up over gaps of any length."""
    falls: Literal["noise", "repair"] | None = None
    """What a reading means that shows less wear than the one before."""
    origin: Origin | None = None
    """Whether a unit's wear counts from none at time 0, or from its first reading."""
    resolution: Positive | None = None
    """The step to which readings are rounded. By default, what their digits show."""

    @field_validator("law", mode="before")
    @classmethod
    def _only_gamma(cls, law: Any) -> Any:
        if law is not None and str(law).lower() != "gamma":
            raise Invalid("readings of wear are fitted by a gamma process alone. Leave this out.")
        return law and "gamma"


def _as_list(given: Any) -> Any:
    return given.split(",") if isinstance(given, str) else given


class LevelOptions(ReadingOptions):
    """What may stand beside `fit`, for ratings."""

    max_jump: Count | None = None
    """The most levels by which a unit gets worse in one period."""
    ratings: (
        Annotated[
            list[Name],
            Field(min_length=2, max_length=MOST_RATINGS),
            BeforeValidator(_as_list, json_schema_input_type=str | list[str | float]),
        ]
        | None
    ) = None
    """The scale, from the best rating to the one that counts as failed."""
    falls: Falls | None = None
    """What a rating means that is better than the one before."""
    gaps: Gaps | None = None
    """Whether ratings must lie a whole number of periods apart, as they must by default."""

    @field_validator("ratings")
    @classmethod
    def _each_once(cls, ratings: list[str] | None) -> list[str] | None:
        if ratings and len({rating.casefold() for rating in ratings}) < len(ratings):
            raise Invalid("a rating is given twice. Give each once, from the best to the worst.")
        return ratings
