"""The config keys of `condition`, each part's matrix, and made-up instances."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from maintopt.config import Config, Invalid, Name, Positive, Probability, Table
from maintopt.reliability import LawConfig, LifetimeRow, StructureConfig
from maintopt.spaces import Array
from maintopt_plugins.problems._headers import STAGE_HEADERS

_MOST_LEVELS = 2000
_ROW_SUM = 1e-6  # how far from 1, so that rounded chances pass

_Cost = Annotated[float, Field(ge=0, le=1e100)]
_Levels = Annotated[int, Field(ge=2, le=_MOST_LEVELS)]


class Component(LifetimeRow):
    stands_for = "component"
    # Were such a column passed over, every part would count as new.
    lookalikes = STAGE_HEADERS | dict.fromkeys(
        ("age", "state", "condition", "currentlevel", "etat", "niveau"), "level"
    )

    name: Name
    stage: Name | None = None
    preventive_cost: _Cost
    """Of replacing it before it has failed."""
    corrective_cost: _Cost
    """Of replacing it at its last level."""
    level: Annotated[int, Field(ge=0)] = 0
    """Today's."""
    transitions: list[list[Probability]] | None = None
    """The chances of going from each level to each in a period."""
    levels: _Levels | None = None
    """How many, with the failed one."""
    wear: LawConfig | None = None
    """The law of the wear that a period adds."""
    failure_wear: Positive | None = None
    """The wear at which it has failed."""

    def needs_law(self) -> bool:
        return False

    @model_validator(mode="after")
    def _check_wear(self) -> Self:
        if (self.transitions is not None) + bool(self.wear) + self.has_law != 1:
            raise Invalid("give just one of `transitions`, `wear`, or a lifetime law.")
        if bool(self.wear) != bool(self.failure_wear):
            raise Invalid("this and `wear` go together. Give both, or neither.", ("failure_wear",))
        if self.transitions is not None:
            self._check_matrix(self.transitions)
        elif self.levels is None:
            raise Invalid("a row with a law needs this. Add it.", ("levels",))
        if self.level >= (count := self.levels or len(self.transitions or ())):
            raise Invalid(f"its levels are 0 to {count - 1}. Give one of those.", ("level",))
        return self

    def _check_matrix(self, rows: list[list[float]]) -> None:
        if not 2 <= len(rows) <= _MOST_LEVELS:
            remedy = f"give from 2 to {_MOST_LEVELS:,} rows, of which the last is for a failed part"
            raise Invalid(f"{remedy}.", ("transitions",))
        if self.levels not in (None, len(rows)):
            raise Invalid(f"`transitions` has {len(rows)} rows. Leave this out.", ("levels",))
        for level, row in enumerate(rows):
            if len(row) != len(rows):
                fault = f"there are {len(rows)} levels, and this row has {len(row)} chances"
                raise Invalid(f"{fault}. Give one for each.", ("transitions", level))
            if abs(sum(row) - 1) > _ROW_SUM:
                fault = f"the chances from level {level} add up to {sum(row):.9g}"
                raise Invalid(f"{fault}. Make that 1.", ("transitions", level))

    def matrix(self, period: float) -> Array:
        if self.transitions:
            given = np.array(self.transitions)
            return given / given.sum(axis=1, keepdims=True)
        assert self.levels
        failed = self.levels - 1
        working, matrix = np.arange(failed), np.zeros((self.levels, self.levels))
        matrix[failed, failed] = 1
        with np.errstate(all="ignore"):
            if self.wear and self.failure_wear:
                # Wear is rounded to levels. These are the chances of a rise of more than 0, 1, …
                beyond = self.wear.build().survival((working + 0.5) * self.failure_wear / failed)
                rises = working - working[:, None]
                matrix[:-1, :-1] = np.triu(-np.diff(beyond, prepend=1.0)[rises])
                matrix[:-1, failed] = beyond[::-1]
            else:
                log_survival = self.law().log_survival_from(working * period, period)
                matrix[working, np.minimum(working + 1, failed - 1)] = np.exp(log_survival)
                matrix[working, failed] = -np.expm1(log_survival)
        return matrix + 0.0


class ConditionConfig(StructureConfig):
    components: Annotated[list[Component], Table(unique=("name",))]
    setup_cost: _Cost = 0.0
    """Paid once in a period in which any part is replaced."""
    down_cost: _Cost = 0.0
    """Paid in a period whose inspection finds the system down."""
    discount_factor: Annotated[float, Field(ge=0, lt=1)] | None = None
    """What a cost one period later is worth. Without it, the long-run cost of a period counts."""
    period: Positive = 1.0
    """The time between two inspections, in the unit of the lifetime laws."""
    policy: Literal["table", "thresholds"] = "table"
    """Among which policies to choose."""
    scoring: Literal["auto", "exact", "simulation"] = "auto"
    """Of thresholds. By default it is exact while the states are few enough."""


class GeneratorOptions(Config):
    levels: Annotated[int, Field(ge=2, le=100)] = 6
    layout: Literal["series", "pairs", "majority"] = "series"
    """All must work; or one of each pair; or more than half."""
    policy: Literal["table", "thresholds"] = "table"
    discounted: bool = True
    """By a factor of 0.95."""


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    """A part lasts from 6 to 25 periods, by gamma wear."""
    names, rows = [f"c{part + 1}" for part in range(size)], []
    for name in names:
        cost, life, shape = int(rng.integers(3, 13)), rng.uniform(6, 25), rng.uniform(0.5, 2)
        costs = {"preventive_cost": cost, "corrective_cost": round(cost * rng.uniform(1.5, 4))}
        wear = {"law": "gamma", "shape": round(shape, 2), "scale": round(10 / life / shape, 3)}
        rows.append({"name": name, **costs, "levels": options.levels, "wear": wear})
        rows[-1] |= {"failure_wear": 10, "level": int(rng.integers(options.levels - 1))}
    structures = {
        "series": " * ".join(names),
        "pairs": " * ".join(f"({' + '.join(names[i : i + 2])})" for i in range(0, size, 2)),
        "majority": f"atleast({size // 2 + 1}, {', '.join(names)})",
    }
    keys: dict[str, Any] = {"structure": structures[options.layout], "policy": options.policy}
    keys |= {"discount_factor": 0.95} if options.discounted else {}
    return keys | {"setup_cost": 10 + size, "down_cost": 300, "components": rows}
