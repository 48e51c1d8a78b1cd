"""Failure records: how they are written, and the arrays that they become."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from maintopt.config import Config, Invalid, NonNegative, Row, Table
from maintopt.spaces import Array

LawName = Literal["weibull", "exponential", "gamma", "lognormal", "normal"]

_EVENT_HEADERS = (
    "status statut state etat censored censoring censor cens censure censuree failed failure fail "
    "suspended suspension observed evenement panne defaillance defaillant eventtype delta"
)
_ENTRY_HEADERS = "entree start starttime startage debut truncation lefttruncation entered tl"


class Record(Row):
    """One unit, watched from the age `entry` to the age `time`, when it failed or was last seen."""

    # To ignore such a column would be to take units that still work for failures.
    _lookalikes: ClassVar[dict[str, str]] = dict.fromkeys(
        _EVENT_HEADERS.split(), "event"
    ) | dict.fromkeys(_ENTRY_HEADERS.split(), "entry")

    time: NonNegative
    event: bool | None = None
    entry: NonNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.entry > self.time:
            raise Invalid(
                f"the entry, {self.entry:g}, is after the time, {self.time:g}. "
                "Give both as the unit's age.",
                ("entry",),
            )
        if self.time == 0 and self.event is not False:
            raise Invalid(
                "no lifetime law allows a failure at age 0. Give its true age, or remove the row.",
                ("time",),
            )
        return self


@dataclass(frozen=True)
class Records:
    """The columns of the records."""

    time: Array
    failed: Array
    entry: Array

    @property
    def failures(self) -> int:
        return int(self.failed.sum())


class FitConfig(Config):
    """Failure records, and the law to fit to them if it is not to be chosen by AIC."""

    fit: Annotated[list[Record], Table()]
    law: LawName | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        events = [record.event for record in self.fit]
        if None in events and self.has_events:
            raise Invalid(
                "this is empty. Write 1 for a failure, or 0 for a unit that was still working.",
                ("fit", events.index(None), "event"),
            )
        return self

    @property
    def has_events(self) -> bool:
        return any(record.event is not None for record in self.fit)

    def records(self) -> Records:
        return Records(
            np.array([record.time for record in self.fit]),
            np.array([record.event is not False for record in self.fit]),
            np.array([record.entry for record in self.fit]),
        )
