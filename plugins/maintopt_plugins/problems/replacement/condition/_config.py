"""The config keys of `condition`, and its made-up instances."""

from typing import Annotated, Any, Literal

import numpy as np

from maintopt.config import Table
from maintopt_plugins.problems.replacement._plants.config import PlantConfig, SeenComponent
from maintopt_plugins.problems.replacement._plants.generate import PlantOptions, made_up_plant


class ConditionConfig(PlantConfig):
    components: Annotated[list[SeenComponent], Table(unique=("name",))]
    policy: Literal["table", "thresholds"] = "table"
    """Among which policies to choose."""
    scoring: Literal["auto", "exact", "simulation"] = "auto"
    """Of thresholds. By default it is exact while the states are few enough."""


class GeneratorOptions(PlantOptions):
    policy: Literal["table", "thresholds"] = "table"
    discounted: bool = True
    """By a factor of 0.95."""


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    plant = made_up_plant(size, rng, options)
    keys = {"structure": plant.pop("structure"), "policy": options.policy}
    return keys | ({"discount_factor": 0.95} if options.discounted else {}) | plant
