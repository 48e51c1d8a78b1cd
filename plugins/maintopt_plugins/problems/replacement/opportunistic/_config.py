"""The config keys of `opportunistic`, and made-up instances."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from maintopt.config import Config, Count, Invalid, Name, NonNegative, Positive, Table
from maintopt.reliability import LifetimeRow
from maintopt_plugins.problems._headers import AGE_HEADERS

_MOST_STEPS, _MOST_CELLS = 10_000, 5_000_000
_LIFE_HEADERS = "lifelimit maxlife maximumlife maxage limit servicelife interval dureedevie"

_Amount = Annotated[float, Field(ge=0, le=1e100)]
Price = Annotated[
    Annotated[_Amount, Tag("<constant>")] | Annotated[list[_Amount], Tag("<changing>")],
    Discriminator(
        lambda value: (
            "<changing>" if np.iterable(value) and not isinstance(value, str) else "<constant>"
        )
    ),
]


class Component(LifetimeRow):
    stands_for = "component"
    lookalikes = AGE_HEADERS | dict.fromkeys(_LIFE_HEADERS.split(), "life")

    name: Name
    cost: Price
    """Of a replacement, or a list with that of each step."""
    age: NonNegative = 0.0
    life: Annotated[float, Field(ge=1)] | None = None
    """The greatest age that it may reach, in steps."""
    corrective_cost: _Amount | None = None
    """Of the minimal repair of a failure."""

    def needs_law(self) -> bool:
        return False

    @model_validator(mode="after")
    def _check_wear(self) -> Self:
        if self.has_law and self.corrective_cost is None:
            raise Invalid("a row with a law needs this. Add it.", ("corrective_cost",))
        if self.corrective_cost and not self.has_law:
            raise Invalid("this needs a law. Add one, or leave this out.", ("corrective_cost",))
        if self.life is None and not self.has_law:
            raise Invalid("give a `life`, or a law with `corrective_cost`, or both.")
        return self


class OpportunisticConfig(Config):
    horizon: Annotated[Count, Field(le=_MOST_STEPS)]
    """The steps are 1 to this."""
    setup_cost: Price
    """Of a stop, or a list with that of each step."""
    remaining_life: Annotated[int, Field(ge=0, le=10**9)] = 1
    """Every part must still be within its life this many steps after the last."""
    components: Annotated[list[Component], Table(unique=("name",))]

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        prices: dict[tuple[str | int, ...], Any] = {("setup_cost",): self.setup_cost}
        prices |= {("components", i, "cost"): row.cost for i, row in enumerate(self.components)}
        for at, price in prices.items():
            if isinstance(price, list) and len(price) != self.horizon:
                found = f"the list is {len(price):,} long, and the horizon is {self.horizon:,}"
                raise Invalid(f"{found}. Give a price for each step, or one number.", at)
        if self.horizon * len(self.components) > _MOST_CELLS:
            limit = f"the steps times the components may be at most {_MOST_CELLS:,}"
            raise Invalid(f"{limit}. Take longer steps.", ("horizon",))
        return self


class GeneratorOptions(Config):
    horizon: Annotated[Count, Field(le=_MOST_STEPS)] | None = None
    """By default five steps for each part, but from 12 to 100."""
    wear: bool = False
    """Weibull laws with a corrective cost, in place of life limits."""
    prices: Literal["constant", "changing"] = "constant"
    setup_cost: Positive = 40.0
    """A part costs from 5 to 40."""


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    horizon = options.horizon or int(np.clip(5 * size, 12, 100))
    lives = rng.integers(min(horizon // 4, 10) + 1, min(horizon, 90) + 2, size)
    ages, costs = (lives * rng.random(size)).astype(int), rng.integers(5, 41, size)
    shapes, dearer = rng.uniform(1.8, 4, size).round(1), rng.uniform(2, 8, size)

    def price(mean: float, swing: float) -> Any:
        if options.prices == "constant":
            return mean
        season = np.sin(2 * np.pi * (np.arange(horizon) / 52 + rng.random()))
        return (mean * (1 + swing * season) * rng.uniform(0.9, 1.1, horizon)).round(1).tolist()

    rows = []
    for part in range(size):
        row = {"name": f"p{part + 1}", "cost": price(int(costs[part]), 0.2), "age": int(ages[part])}
        if options.wear:
            row |= {"shape": float(shapes[part]), "scale": int(lives[part])}
            row["corrective_cost"] = round(float(costs[part] * dearer[part]))
        else:
            row["life"] = int(lives[part])
        rows.append(row)
    return {"horizon": horizon, "setup_cost": price(options.setup_cost, 0.4), "components": rows}
