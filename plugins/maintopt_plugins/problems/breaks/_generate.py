"""Made-up selective maintenance instances."""

from itertools import pairwise
from typing import Any

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.breaks._config import PREFIXES


def random_system(
    size: int, rng: np.random.Generator, priced: bool, nested: bool
) -> dict[str, Any]:
    """A fifth of the parts have failed. The limits allow every repair and some replacements."""
    preventive = rng.integers(1, 6, size)
    repair = rng.integers(1, 4, size)
    corrective = np.maximum(preventive, repair) + rng.integers(1, 4, size)
    amounts: dict[str, list[Array]] = {"time": [repair, preventive, corrective]}
    if priced:
        price = rng.uniform(5, 50, size)
        shares = (rng.uniform(0.2, 0.6, size), 1.0, rng.uniform(1.1, 1.5, size))
        amounts["cost"] = [np.round(price * share, 2) for share in shares]
    working = rng.random(size) > 0.2
    columns = {
        "name": np.array([f"c{index + 1}" for index in range(size)]),
        "shape": np.round(rng.uniform(1.5, 4, size), 2),
        "scale": np.round(rng.uniform(120, 300, size)),
        "age": np.round(rng.uniform(10, 120, size)),
        "working": working,
    }
    limits = {}
    for resource, uses in amounts.items():
        columns |= {f"{prefix}_{resource}": use for prefix, use in zip(PREFIXES, uses, strict=True)}
        limits[resource] = int(np.ceil(uses[0][~working].sum() + 0.2 * uses[1].sum()))

    keys: dict[str, Any] = {"mission": 40, "limits": limits}
    if nested:
        keys["structure"] = _nested(columns["name"].tolist(), rng)
    else:
        columns["stage"] = np.array([f"g{group + 1}" for group in _groups(size, rng)])
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return keys | {"components": [dict(zip(columns, row, strict=True)) for row in rows]}


def _groups(size: int, rng: np.random.Generator) -> list[int]:
    """The group of each part. Groups have 2 to 5."""
    groups: list[int] = []
    while len(groups) < size:
        left = size - len(groups)
        width = left if left <= 5 else int(rng.integers(2, min(5, left - 2) + 1))
        groups += [groups[-1] + 1 if groups else 0] * width
    return groups


def _nested(names: list[str], rng: np.random.Generator, in_series: bool = True) -> str:
    """Blocks are split near evenly, so the recursion is shallow."""
    if len(names) == 1:
        return names[0]
    # Series of about three and parallels of two keep the reliability away from both 0 and 1.
    count = min(len(names), int(rng.integers(2, 7)) if in_series else 2)
    sizes = 1 + rng.multinomial(len(names) - count, rng.dirichlet(np.full(count, 3.0)))
    cuts = [0, *np.cumsum(sizes)]
    blocks = [_nested(names[start:end], rng, not in_series) for start, end in pairwise(cuts)]
    return "*".join(blocks) if in_series else f"({'+'.join(blocks)})"
