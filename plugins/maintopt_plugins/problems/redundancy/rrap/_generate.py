"""Made-up reliability-redundancy instances, with figures in the ranges of the classical ones."""

from typing import Any

import numpy as np

from maintopt_plugins.problems.redundancy._stages import bridges
from maintopt_plugins.problems.redundancy.rrap._config import GeneratorOptions


def generate(size: int, rng: np.random.Generator, options: GeneratorOptions) -> dict[str, Any]:
    """`size` stages. The limits allow about three units a stage, and more in a longer series."""
    alpha = np.array([float(f"{x:.3g}") for x in 10 ** rng.uniform(-5.4, -4.1, size)])
    volume, weight = rng.integers(1, 6, size), rng.integers(3, 10, size)
    units, hazard = 2.2 + 0.7 * np.log10(size), 0.2 / size**0.1
    cost = alpha.sum() * (1000 / hazard) ** 1.5 * (units + np.exp(units / 4))
    totals = (cost, volume.sum() * units**2, weight.sum() * units * np.exp(units / 4))
    names = [f"s{stage + 1}" for stage in range(size)]
    keys: dict[str, Any] = {
        "horizon": 1000,
        "max_units": 10,
        "limits": dict(zip(("cost", "volume", "weight"), map(int, np.ceil(totals)), strict=True)),
    }
    if options.redundancy == "cold":
        keys |= {"redundancy": "cold", "switch": 0.99}
    if options.layout == "bridges":
        keys["structure"] = bridges(names)
    rows = zip(names, alpha.tolist(), volume.tolist(), weight.tolist(), strict=True)
    stages = [{"name": n, "alpha": a, "volume": v, "weight": w} for n, a, v, w in rows]
    return keys | {"stages": stages}
