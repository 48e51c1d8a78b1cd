"""Slow and plain calculations that share no code with the product."""

import itertools
import math
from fractions import Fraction
from pathlib import Path

import numpy as np

CONFIGS = Path(__file__).parents[1] / "configs"


def random_structure(rng, names, kind):
    """Config keys for a random structure, and a function from the working names to its state."""
    if kind == "paths":
        paths = [
            [str(n) for n in rng.choice(names, rng.integers(1, min(3, len(names)) + 1), False)]
            for _ in range(rng.integers(1, 5))
        ]
        for name in names:
            if not any(name in path for path in paths):
                paths[rng.integers(len(paths))].append(name)
        return {"paths": paths}, lambda up: any(set(path) <= up for path in paths)
    leaves = list(names)
    if kind == "shared":
        leaves += [str(n) for n in rng.choice(names, rng.integers(1, 4))]
        rng.shuffle(leaves)
    blocks = [(name, lambda up, name=name: name in up) for name in leaves]
    while len(blocks) > 1:
        width = int(rng.integers(2, min(4, len(blocks)) + 1))
        at = int(rng.integers(len(blocks) - width + 1))
        texts, tests = zip(*blocks[at : at + width], strict=True)
        needed = int(rng.choice([1, width]) if kind == "nested" else rng.integers(1, width + 1))
        text = f"atleast({needed}, {', '.join(texts)})"
        if needed in (1, width):
            text = f"({('+' if needed == 1 else '*').join(texts)})"
        blocks[at : at + width] = [
            (text, lambda up, tests=tests, needed=needed: sum(t(up) for t in tests) >= needed)
        ]
    return {"structure": blocks[0][0]}, blocks[0][1]


def chances(names, works, up, down):
    """The system's chances of working and of failing, summed over every state of its parts.

    `up` and `down` have a row for each part and a column for each case.
    """
    totals = np.zeros((2, up.shape[1]))
    for state in itertools.product((True, False), repeat=len(names)):
        chance = np.where(np.array(state)[:, None], up, down).prod(axis=0)
        totals[0 if works(set(itertools.compress(names, state))) else 1] += chance
    return totals


def all_plans(names, works, options, limits):
    """Each plan within the limits, with its chances of working and failing and its total uses.

    `options[name]` lists (label, up, down, uses). Amounts add up as exact decimals.
    """
    plans = []
    for plan in itertools.product(*(options[name] for name in names)):
        uses = {x: sum(Fraction(str(option[3][x])) for option in plan) for x in plan[0][3]}
        if all(uses[x] <= Fraction(str(limit)) for x, limit in limits.items()):
            plans.append((plan, uses))
    if not plans:
        return []
    up, down = (np.array([[option[k] for option in plan] for plan, _ in plans]).T for k in (1, 2))
    return [
        ([option[0] for option in plan], good, bad, uses)
        for (plan, uses), good, bad in zip(plans, *chances(names, works, up, down), strict=True)
    ]


def random_selective(seed):
    """A small and awkward selective config, and all its plans within the limits."""
    rng = np.random.default_rng(seed)
    names = [f"c{i}" for i in range(rng.integers(1, 8))]
    keys, works = random_structure(rng, names, rng.choice(["nested"] * 3 + ["votes", "shared", "paths"]))
    resources = ["time", "cost", "crew"][: rng.choice([0, 1, 1, 1, 2, 2, 3])]
    amounts = [[0, 1, 2, 3], [0, 0.1, 0.2, 0.3, 0.7], rng.uniform(0, 2, 9).tolist()][rng.integers(3)]
    scales = [[80, 150], [1e6, 1e7, 1e8], [4, 8, 20], [5, 100, 1e7]][rng.choice([0, 0, 1, 2, 3])]
    components, options = [], {}
    for name in names:
        shape, scale = float(rng.choice([0.6, 1, 2, 2.3])), float(rng.choice(scales))
        age, working = float(rng.choice([0, 15, 60])), bool(rng.random() < 0.65)
        row = {"name": name, "shape": shape, "scale": scale, "age": age, "working": working}
        for prefix in ("repair", "preventive", "corrective"):
            row |= {f"{prefix}_{x}": float(rng.choice(amounts)) for x in resources}

        def option(label, start, prefix, row=row):
            hazard = ((start + 20) ** row["shape"] - start ** row["shape"]) / row["scale"] ** row["shape"]
            if label == "none" and not row["working"]:
                hazard = math.inf
            uses = {x: row[f"{prefix}_{x}"] if prefix else 0 for x in resources}
            return label, math.exp(-hazard), -math.expm1(-hazard), uses

        options[name] = [option("none", age, None)]
        if not working:
            options[name].append(option("repair", age, "repair"))
        options[name].append(option("replace", 0, "preventive" if working else "corrective"))
        components.append(row)
    limits = {x: round(float(rng.choice(amounts, rng.integers(0, 6)).sum()), 6) for x in resources}
    keys |= {"type": "selective", "mission": 20, "limits": limits, "components": components}
    return {"problem": keys}, all_plans(names, works, options, limits)
