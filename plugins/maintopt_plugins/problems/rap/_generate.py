"""Made-up redundancy allocation instances."""

from typing import Any

import numpy as np

from maintopt_plugins._stages import bridges
from maintopt_plugins.problems.rap._config import GeneratorOptions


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
    keys["technologies"] = [
        {
            "stage": names[s],
            "name": f"t{t + 1}",
            "reliability": round(0.78 + 0.2 * float(quality[s, t]), 3),
        }
        | {x: int(use[s, t]) for x, use in amounts.items()}
        for s, t in np.ndindex(shape)
    ]
    return keys
