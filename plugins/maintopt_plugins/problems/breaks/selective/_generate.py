"""Made-up selective maintenance instances."""

from typing import Any

import numpy as np

from maintopt_plugins.problems.breaks._config import PREFIXES
from maintopt_plugins.problems.breaks._generate import random_system
from maintopt_plugins.problems.breaks.selective._config import GeneratorOptions


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    priced = options.limits == 2 or options.least_cost
    keys = random_system(size, rng, priced, options.layout == "nested")
    if options.crews:
        _add_crews(keys, rng, options, priced)
    if options.least_cost:
        del keys["limits"]["cost"]
        keys["min_reliability"] = float(f"{0.8 * 0.9985**size:.3g}")
    return keys


def _add_crews(
    keys: dict[str, Any], rng: np.random.Generator, options: GeneratorOptions, priced: bool
) -> None:
    for row in keys["components"]:
        for prefix in PREFIXES:
            row[f"{prefix}_time"] -= int(rng.integers(3)) / 4
    limits, keys["crews"] = keys["limits"], options.crews
    limits["time"] = max(round(0.9 * limits["time"] / options.crews), 3)
    if options.unlike:
        speeds = rng.choice([0.8, 1.0, 1.25, 1.5], options.crews).tolist()
        keys["crews"] = [{"name": f"crew{i + 1}", "speed": x} for i, x in enumerate(speeds)]
        for crew in keys["crews"] if priced else ():
            crew["cost_rate"] = round(crew["speed"] * float(rng.uniform(2, 6)), 1)
            crew["hire_cost"] = round(limits["time"] * float(rng.uniform(0.5, 2)))
        if priced:
            limits["cost"] = round(1.4 * limits["cost"])
