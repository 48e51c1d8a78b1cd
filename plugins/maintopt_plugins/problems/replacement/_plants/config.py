"""The config keys of parts with levels and of their actions, and the plant that they describe."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from maintopt import markov
from maintopt.config import Chances, Config, Count, Invalid, Name, Positive
from maintopt.errors import ConfigError
from maintopt.memory import memory_limit
from maintopt.reliability import (
    FromReadings,
    LawConfig,
    LifetimeRow,
    RoundedLaw,
    Structure,
    StructureConfig,
)
from maintopt.spaces import Array
from maintopt_plugins.problems._headers import STAGE_HEADERS

ROW_SUM = 1e-6  # how far from 1, so that rounded chances pass

_MOST_LEVELS = RoundedLaw.MOST_LEVELS
_BYTES_A_CHANCE = 48  # in all the forms that the solvers and the simulator make of a matrix
_SURELY_FITS = 1_000_000  # chances
_RUNNING = ("operating cost", "operation cost", "holding cost", "usage cost", "level cost")
_TODAY = ("age", "state", "condition", "current level", "etat", "niveau")


def _depth(given: Any) -> str:
    """Which member of a union a value is meant for, so that its own error is the one shown."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, list | tuple):
        return "one-value"
    return "some-rows" if given and isinstance(given[0], list | tuple) else "by-level"


def _form_of_cost(given: Any) -> str:
    return "one-value" if _depth(given) == "one-value" else "by-level"


def _form_of_target(given: Any) -> str:
    is_file = not isinstance(given, int | float | list | tuple | np.ndarray)
    return "some-rows" if is_file and not str(given).isdigit() else _depth(given)


Amount = Annotated[float, Field(ge=-1e100, le=1e100)]
SharedCost = Annotated[float, Field(ge=0, le=1e100)]
Level = Annotated[int, Field(ge=0)]
Cost = Annotated[
    Annotated[Amount, Tag("one-value")] | Annotated[list[Amount | None], Tag("by-level")],
    Discriminator(_form_of_cost),
]
_Target = Annotated[
    Annotated[Level, Tag("one-value")]
    | Annotated[list[Level], Tag("by-level")]
    | Annotated[Chances, Tag("some-rows")],
    Discriminator(_form_of_target),
]
_Levels = Annotated[
    list[Level | Literal["failed"]],
    BeforeValidator(lambda given: [given] if isinstance(given, str | int) else given),
    Field(json_schema_extra={"type": ["array", "string", "integer"]}),
]


def by_level(cost: float | Sequence[float | None], levels: int) -> Array:
    """A cost for each level. It is infinite where none is given."""
    given = cost if isinstance(cost, Sequence) else [cost] * levels
    return np.array([np.inf if amount is None else amount for amount in given])


def normalised(rows: Sequence[Sequence[float]]) -> Array:
    given = np.array(rows, dtype=float)
    return given / given.sum(axis=1, keepdims=True)


def check_chances(rows: list[list[float]], levels: int, width: int, *at: str | int) -> None:
    if len(rows) != levels:
        raise Invalid(f"there are {levels} levels, and {len(rows)} rows. Give one for each.", at)
    for level, row in enumerate(rows):
        if len(row) != width:
            fault = f"a row needs {width} chances, and this row has {len(row)} chances"
            raise Invalid(f"{fault}. Give one for each.", (*at, level))
        if abs(math.fsum(row) - 1) > ROW_SUM:
            fault = f"the chances from level {level} add up to {math.fsum(row):.9g}"
            raise Invalid(f"{fault}. Make that 1.", (*at, level))


def _check_cost(cost: Any, levels: int, *at: str | int) -> None:
    if isinstance(cost, list) and len(cost) != levels:
        fault = f"there are {levels} levels, and {len(cost)} costs"
        raise Invalid(f"{fault}. Give one for each, or a single number for all.", at)


class ActionConfig(Config):
    name: Name
    cost: Cost
    """One number, or one for each level. Null at a level means that it is not allowed there."""
    to: _Target | None = None
    """The level just after it, one for each level, or a matrix of chances. By default it stays."""
    takes_period: bool = False
    """If true, the part neither runs nor wears in this period."""
    effort: Annotated[int, Field(ge=0, le=10**12)] = 1
    """What it takes of the `capacity`."""

    def check(self, levels: int, *at: str | int) -> None:
        _check_cost(self.cost, levels, *at, "cost")
        if _depth(self.to) == "some-rows":
            check_chances(self.to, levels, levels, *at, "to")  # type: ignore[arg-type]
        elif isinstance(self.to, list) and len(self.to) != levels:
            remedy = "Give one level, a level for each level, or a row of chances for each."
            raise Invalid(
                f"there are {levels} levels, and not {len(self.to)}. {remedy}", (*at, "to")
            )
        elif self.to is not None and np.max(self.to) >= levels:
            raise Invalid(f"the levels are 0 to {levels - 1}. Give one of those.", (*at, "to"))

    def build(self, levels: int) -> markov.Action:
        to: Any = self.to
        if _depth(to) == "some-rows":
            to = normalised(to)
        return markov.Action(
            self.name, by_level(self.cost, levels), to, self.takes_period, self.effort
        )


class Component(LifetimeRow):
    stands_for = "component"
    # Were such a column passed over, every part would count as new, or as free to run.
    lookalikes = (
        STAGE_HEADERS | dict.fromkeys(_TODAY, "level") | dict.fromkeys(_RUNNING, "running_cost")
    )

    name: Name
    stage: Name | None = None
    preventive_cost: Cost | None = None
    """Of replacing it before it has failed."""
    corrective_cost: Cost | None = None
    """Of replacing it at its last level."""
    level: Level = 0
    """Today's."""
    last_reading: float | Name | None = None
    """Today's wear, or its rating on the scale of a fitted matrix, in place of `level`."""
    transitions: Annotated[Chances, FromReadings("levels")] | None = None
    """The chances of going from each level to each in a period, or `{fit: FILE}` of ratings."""
    levels: Annotated[int, Field(ge=2, le=_MOST_LEVELS)] | None = None
    """How many, with the failed one."""
    wear: Annotated[LawConfig, FromReadings("wear")] | None = None
    """The law of the wear that a period adds, or `{fit: FILE}` of readings."""
    failure_wear: Positive | None = None
    """The wear at which it has failed."""
    running_cost: Cost = 0.0
    """Paid in each period in which it runs, at its level just after the action."""
    actions: Sequence[ActionConfig] = ()
    """What can be done to it, after `replace` if it has those two costs."""

    def needs_law(self) -> bool:
        return False

    @property
    def level_count(self) -> int:
        return self.levels or len(self.transitions or ())

    @property
    def level_today(self) -> int:
        """Its `level`, or that of its `last_reading`."""
        if (reading := self.last_reading) is None:
            return self.level
        if "level" in self.model_fields_set:
            raise Invalid("give `level` or this, but not both.", ("last_reading",))
        try:
            if self.transitions is not None:
                return FromReadings.level(self.transitions, reading)
            return self._level_of_wear(reading)
        except Invalid as error:
            raise Invalid(str(error), ("last_reading",)) from None

    def _level_of_wear(self, reading: float | str) -> int:
        """The nearest level, but the failed one only from the wear at failure on."""
        if not self.failure_wear:
            raise Invalid("a lifetime law has no readings. Give the age in periods as `level`.")
        try:
            share = float(str(reading).replace(",", ".")) / self.failure_wear
        except ValueError:
            share = math.nan
        if not share >= 0:
            raise Invalid(f"must be a wear of 0 or more, not {reading!r}. Correct the value.")
        failed = self.level_count - 1
        return failed if share >= 1 else min(math.floor(share * failed + 0.5), failed - 1)

    @model_validator(mode="after")
    def _check_part(self) -> Self:
        self._check_wear()
        if self.level_today >= (levels := self.level_count):
            raise Invalid(f"its levels are 0 to {levels - 1}. Give one of those.", ("level",))
        _check_cost(self.running_cost, levels, "running_cost")
        if isinstance(self.running_cost, list) and None in self.running_cost:
            remedy = "give a number for each level. To forbid running at one, use `must_act`."
            raise Invalid(remedy, ("running_cost",))
        self._check_actions(levels)
        return self

    def _check_wear(self) -> None:
        if (self.transitions is not None) + bool(self.wear) + self.has_law != 1:
            raise Invalid("give just one of `transitions`, `wear`, or a lifetime law.")
        if bool(self.wear) != bool(self.failure_wear):
            raise Invalid("this and `wear` go together. Give both, or neither.", ("failure_wear",))
        if (rows := self.transitions) is None:
            if self.levels is None:
                raise Invalid("a row with a law needs this. Add it.", ("levels",))
            return
        if not 2 <= len(rows) <= _MOST_LEVELS:
            remedy = f"give from 2 to {_MOST_LEVELS:,} rows, of which the last is for a failed part"
            raise Invalid(f"{remedy}.", ("transitions",))
        if self.levels not in (None, len(rows)):
            raise Invalid(f"`transitions` has {len(rows)} rows. Leave this out.", ("levels",))
        check_chances(rows, len(rows), len(rows), "transitions")

    def _check_actions(self, levels: int) -> None:
        costs = {"preventive_cost": self.preventive_cost, "corrective_cost": self.corrective_cost}
        missing = [key for key, cost in costs.items() if cost is None]
        if len(missing) == 1 or (missing and not self.actions):
            remedy = "Give `preventive_cost` and `corrective_cost`, or `actions` in place of both."
            raise Invalid(f"this key is missing. {remedy}", (missing[0],))
        if not (isinstance(self.preventive_cost, list) and len(self.preventive_cost) == levels - 1):
            _check_cost(self.preventive_cost, levels, "preventive_cost")
        _check_cost(self.corrective_cost, levels, "corrective_cost")
        taken = {"nothing"} if missing else {"nothing", "replace"}
        for number, action in enumerate(self.actions):
            if action.name in taken:
                fault = f"the part has a choice called {action.name!r} already. Rename this one."
                raise Invalid(fault, ("actions", number, "name"))
            taken.add(action.name)
            action.check(levels, "actions", number)

    def all_actions(self) -> list[markov.Action]:
        levels = self.level_count
        actions = [action.build(levels) for action in self.actions]
        if self.preventive_cost is None or self.corrective_cost is None:
            return actions
        early, late = (by_level(x, levels) for x in (self.preventive_cost, self.corrective_cost))
        return [markov.Action("replace", np.append(early[: levels - 1], late[-1]), to=0), *actions]

    def rounded_law(self, period: float) -> RoundedLaw | None:
        """The law that its levels stand for. None if its matrix is given."""
        if self.wear and self.failure_wear:
            return RoundedLaw.of_wear(self.wear.build(), self.failure_wear)
        return RoundedLaw.of_age(self.law(), period) if self.has_law else None

    def matrix(self, period: float) -> Array:
        law = self.rounded_law(period)
        return law.matrix(self.level_count) if law else normalised(self.transitions or ())


class SeenComponent(Component):
    must_act: _Levels = Field(default_factory=list)
    """The levels at which it may not be left alone: a list, or `failed`."""

    def _forced(self) -> list[int]:
        return [self.level_count - 1 if level == "failed" else level for level in self.must_act]

    @model_validator(mode="after")
    def _check_must_act(self) -> Self:
        for level in self._forced():
            if level >= self.level_count:
                remedy = f"its levels are 0 to {self.level_count - 1}. Give those, or `failed`."
                raise Invalid(remedy, ("must_act",))
        costs = np.array([action.cost for action in self.all_actions()] if self.must_act else [])
        for level in self._forced():
            if np.isinf(costs[:, level]).all():
                fault = f"no action is allowed at level {level}. Give one a cost there."
                raise Invalid(fault, ("must_act",))
        return self

    def build(self, period: float) -> markov.Part:
        return markov.Part(
            self.name,
            self.matrix(period),
            self.all_actions(),
            running_cost=by_level(self.running_cost, self.level_count),
            must_act=self._forced(),
            level=self.level_today,
        )


class PlantConfig(StructureConfig):
    """A subclass adds the table of `components`."""

    setup_cost: SharedCost = 0.0
    """Paid once in a period with any action."""
    down_cost: SharedCost = 0.0
    """Paid in a period that begins with the system down."""
    discount_factor: Annotated[float, Field(ge=0, le=1)] | None = None
    """What a cost one period later is worth. Without it, the long-run cost of a period counts."""
    period: Positive = 1.0
    """The time between two decisions, in the unit of the lifetime laws."""
    capacity: Annotated[int, Field(ge=0, le=10**15)] | None = None
    """The most effort in one period: so many crews, or so many hours of a break."""
    horizon: Annotated[Count, Field(le=10**7)] | None = None
    """The number of periods. Nothing is paid after the last."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_keys_of_a_part(cls, given: Any) -> Any:
        meant = {"operating_cost": "running_cost"}
        for key in ("running_cost", "actions", "must_act", *meant):
            if isinstance(given, Mapping) and key in given:
                remedy = f"Give each of the `components` its own `{meant.get(key, key)}`."
                raise Invalid(f"unknown key {key!r}. {remedy}", (key,))
        return given

    @field_validator("components", mode="wrap", check_fields=False)
    @classmethod
    def _fit_for_the_period(cls, given: Any, check: Any, info: ValidationInfo) -> Any:
        with FromReadings.period(info.data.get("period", 1.0)):
            return check(given)

    @model_validator(mode="after")
    def _check_discount(self) -> Self:
        if self.discount_factor == 1 and not self.horizon:
            remedy = "Leave it out for the long-run cost of a period, or add a `horizon`."
            raise Invalid(f"must be less than 1. {remedy}", ("discount_factor",))
        return self

    def structure_of(self, rows: Sequence[Component]) -> Structure:
        """`rows` are the components. They are refused here if their matrices would not fit."""
        _require_memory(rows)
        names, stages = [row.name for row in rows], [row.stage for row in rows]
        return self.build_structure(names, stages, "components")

    def shared_keys(self) -> dict[str, Any]:
        """The arguments of a plant, but for its parts and their structure."""
        keys = {x: getattr(self, x) for x in ("setup_cost", "down_cost", "capacity", "horizon")}
        return keys | {"discount": 1.0 if self.discount_factor is None else self.discount_factor}


def _require_memory(rows: Sequence[Component]) -> None:
    """Counted before any matrix is made."""
    chances = sum(row.level_count**2 for row in rows)
    if chances > _SURELY_FITS and (needed := _BYTES_A_CHANCE * chances) > (most := memory_limit()):
        raise ConfigError(
            f"the parts' matrices need about {needed / 2**30:,.1f} GiB, and the memory at hand is "
            f"{most / 2**30:,.1f} GiB. Take fewer levels.",
            ["components"],
        )
