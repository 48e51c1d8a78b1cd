"""Failure records: how they are written, and the arrays that they become."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from maintopt.config import Config, Invalid, Name, NonNegative, Positive, Row, Table
from maintopt.fitting._headers import HINTS, SYNONYMS
from maintopt.spaces import Array

LawName = Literal["weibull", "exponential", "gamma", "lognormal", "normal"]
Unit = Literal["hours", "days", "weeks", "months", "years"]
Order = Literal["day-first", "month-first"]
Repairs = Literal["minimal", "renewal"]
Date = Annotated[Name, BeforeValidator(lambda x: x.isoformat() if isinstance(x, date) else x)]
_Listed = BeforeValidator(
    lambda x: list(x) if isinstance(x, list | tuple) else [x],
    json_schema_input_type=str | float | bool | list[str | float | bool],
)


class Record(Row):
    """A unit, watched from the age `entry` to the age `time`, when it failed or was last seen."""

    # `_reading/columns.py` judges the columns that might be one of these.
    exact_only = (
        *("event", "censored", "count", "installed", "failed", "removed", "machine"),
        *("left", "right", "right_truncation"),
    )
    _synonyms: ClassVar[dict[str, re.Pattern[str]]] = SYNONYMS
    _hints: ClassVar[re.Pattern[str]] = HINTS

    time: NonNegative | None = None
    event: StrictBool | Name | None = None
    entry: NonNegative | Date | None = None
    censored: StrictBool | Name | None = None
    count: Annotated[int, Field(ge=0)] | None = None
    last_good: NonNegative | Date | None = None
    installed: Date | None = None
    failed: StrictBool | Date | None = None
    removed: Date | None = None
    machine: Name | None = None
    left: float | Name | None = None
    right: float | Name | None = None
    right_truncation: NonNegative | Date | None = None


class Inline(Config):
    """Records that are written out in a config."""

    fit: Annotated[list[Record], Table()]


class FitOptions(Config):
    """What may stand beside `fit`."""

    law: LawName | None = None
    """The law to choose. By default, the one with the lowest AIC."""
    shape: Positive | None = None
    """A shape that is known, so that only the scale is fitted."""
    failure: Annotated[list[StrictBool | Name], _Listed] | None = None
    """The values of the status column that mean a failure."""
    until: Date | None = None
    """With dates: when the units that have no end were last known to run."""
    unit: Unit | None = None
    """With dates: the unit of the ages, by default days."""
    dates: Order | None = None
    """With dates such as 01/02/2024: whether the day or the month comes first."""
    repairs: Repairs | None = None
    """For a log of each machine's failures: whether a repair leaves it as it was, or as new."""
    preventive: Repairs | None = None
    """With `repairs`: whether work that is no failure leaves a machine as it was, or as new."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.shape and self.law not in (None, "weibull", "gamma"):
            raise Invalid(f"the {self.law} law has no shape. Choose weibull or gamma.", ("shape",))
        if self.preventive and not self.repairs:
            raise Invalid("this is for a log of repairs. Give `repairs` too.", ("preventive",))
        return self


def write_block(block: Mapping[str, Any]) -> str:
    """A law as YAML."""
    return f"{{{', '.join(f'{key}: {value}' for key, value in block.items())}}}"


class Calendar(NamedTuple):
    """What a table of dates says of each row's unit, beside its record."""

    installed: Array
    """The day on which the unit was new."""
    removed: Array
    """The unit's age when it was removed, or NaN."""
    until: Array
    """The unit's age at the date `until`, or NaN."""


class Ages(NamedTuple):
    """The rows of a table as ages, not yet checked. NaN stands for an empty cell."""

    time: Array
    failed: Array
    last_good: Array
    entry: Array
    calendar: Calendar | None = None
    right_truncation: Array | None = None
    """From a table of dates. Otherwise that column holds the ages themselves."""


@dataclass(frozen=True)
class Records:
    """The columns of the records."""

    time: Array
    failed: Array
    entry: Array
    count: Any = 1
    """How many units each record stands for."""
    last_good: Any = None
    """A failure came after this age and by `time`. For one that was seen, the two are equal."""
    right_truncation: Any = np.inf
    """The unit is in the records only because it failed by this age."""

    def __post_init__(self) -> None:
        for name in ("count", "right_truncation"):
            object.__setattr__(self, name, np.broadcast_to(getattr(self, name), self.time.shape))
        if self.last_good is None:
            object.__setattr__(self, "last_good", self.time)

    @property
    def total(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def survivors(self) -> int:
        return self.total - self.failures

    @property
    def intervals(self) -> int:
        return int(self.count[self.between].sum())

    @property
    def late_entries(self) -> int:
        return int(self.count[self.entry > 0].sum())

    @property
    def truncated(self) -> Array:
        """Which records are truncated on the right."""
        return np.isfinite(self.right_truncation)

    @property
    def between(self) -> Array:
        """Which records are failures that were only found at an inspection."""
        return self.failed & (self.last_good < self.time)
