"""Made-up redundancy allocation instances."""

from typing import Any

import numpy as np

from maintopt_plugins.problems.redundancy._stages import bridges
from maintopt_plugins.problems.redundancy.rap._config import GeneratorOptions


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    """`size` stages. Better units tend to cost more, and the limits allow two to four a stage."""
    shape = size, options.technologies
    quality = rng.random(shape)
    amounts = {"cost": np.rint(1 + 4 * quality + rng.uniform(0, 2, shape)).astype(int)}
    if options.limits == 2:
        amounts["weight"] = rng.integers(2, 10, shape)
    units = min(1.5 + 0.7 * np.log10(size), 4)  # a longer series needs more to stay reliable
    keys: dict[str, Any] = {
        "mixing": options.mixing,
        "max_units": 8,
        "limits": {x: int(np.ceil(units * use.mean() * size)) for x, use in amounts.items()},
    }
    names = [f"s{stage + 1}" for stage in range(size)]
    if options.layout == "bridges":
        keys["structure"] = bridges(names)
    keys["technologies"] = []
    for s, t in np.ndindex(shape):
        reliability = round(0.78 + 0.2 * float(quality[s, t]), 3)
        row = {"stage": names[s], "name": f"t{t + 1}", "reliability": reliability}
        keys["technologies"].append(row | {x: int(use[s, t]) for x, use in amounts.items()})
    if options.optional:
        keys["min_units"] = 0
    if options.redundancy != "active":
        _add_spares(keys, rng, options.redundancy)
    if options.demand:
        _add_demand(keys, rng)
    if options.growth:
        formulas = {"cost": "n + exp(n/4)", "weight": "n * exp(n/4)"}
        factors = {"cost": 1 + np.exp(units / 4) / units, "weight": np.exp(units / 4)}
        keys["growth"] = {x: formulas[x] for x in amounts if x == "cost" or x in keys["limits"]}
        keys["limits"] = {x: int(np.ceil(most * factors[x])) for x, most in keys["limits"].items()}
    return keys


def _add_spares(keys: dict[str, Any], rng: np.random.Generator, redundancy: str) -> None:
    """Lives that keep each unit's reliability over the horizon."""
    keys |= {"mixing": False, "horizon": 100, "redundancy": redundancy, "switch": 0.99}
    for row in keys["technologies"]:
        shape = round(float(rng.uniform(1, 3)), 1)
        scale = 100 / (-np.log(row.pop("reliability"))) ** (1 / shape)
        row |= {"shape": shape, "scale": round(float(scale), 1)}


def _add_demand(keys: dict[str, Any], rng: np.random.Generator) -> None:
    """A unit has from a quarter of the peak demand to all of it, and a larger one costs more."""
    levels = zip((100, 80, 50, 20), (40, 15, 20, 25), strict=True)
    keys["demand"] = [{"level": level, "duration": duration} for level, duration in levels]
    keys |= {"min_reliability": 0.95, "limits": {}, "max_units": 10}
    for row in keys["technologies"]:
        row.pop("weight", None)
        row["capacity"] = 5 * int(rng.integers(5, 21))
        row["cost"] = round(row["cost"] * (0.2 + row["capacity"] / 100), 2)
