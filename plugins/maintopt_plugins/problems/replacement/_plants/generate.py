"""Made-up plants."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from maintopt.config import Config, Count


class PlantOptions(Config):
    levels: Annotated[int, Field(ge=2, le=100)] = 6
    layout: Literal["series", "pairs", "majority"] = "series"
    """All must work; or one of each pair; or more than half."""
    repairs: bool = False
    """Whether each part also has a cheap repair, which takes it one level back or fails."""
    crews: Count | None = None
    """The most actions in one period. By default there is no limit."""
    horizon: Count | None = None
    """The number of periods. By default they never end."""


def made_up_plant(size: int, rng: np.random.Generator, options: PlantOptions) -> dict[str, Any]:
    """The keys that all kinds have. By its law of gamma wear, a part lasts 6 to 25 periods."""
    names, rows = [f"c{part + 1}" for part in range(size)], []
    for name in names:
        cost, life, shape = int(rng.integers(3, 13)), rng.uniform(6, 25), rng.uniform(0.5, 2)
        costs = {"preventive_cost": cost, "corrective_cost": round(cost * rng.uniform(1.5, 4))}
        wear = {"law": "gamma", "shape": round(shape, 2), "scale": round(10 / life / shape, 3)}
        row: dict[str, Any] = {"name": name, **costs, "levels": options.levels, "wear": wear}
        rows.append(row | {"failure_wear": 10, "level": int(rng.integers(options.levels - 1))})
    for row in rows if options.repairs else ():  # drawn last, so that the parts stay the same
        row["actions"] = [_repair(row["preventive_cost"], options.levels, rng)]
    structures = {
        "series": " * ".join(names),
        "pairs": " * ".join(f"({' + '.join(names[i : i + 2])})" for i in range(0, size, 2)),
        "majority": f"atleast({size // 2 + 1}, {', '.join(names)})",
    }
    keys = {"structure": structures[options.layout], "setup_cost": 10 + size, "down_cost": 300}
    limits = {"capacity": options.crews, "horizon": options.horizon}
    return keys | {key: value for key, value in limits.items() if value} | {"components": rows}


def _repair(price: int, levels: int, rng: np.random.Generator) -> dict[str, Any]:
    success = round(rng.uniform(0.7, 0.95), 2)
    to = success * np.eye(levels)[np.maximum(np.arange(levels) - 1, 0)]
    to += (1 - success) * np.eye(levels)
    cost = round(price * rng.uniform(0.15, 0.35), 1)
    return {"name": "repair", "cost": cost, "to": to.round(2).tolist()}
