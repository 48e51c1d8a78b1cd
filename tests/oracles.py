"""Slow and plain calculations that share no code with the product."""

import itertools
import math
from fractions import Fraction
from pathlib import Path

import numpy as np

CONFIGS = Path(__file__).parents[1] / "configs"
EXACT = [
    "auto",
    "enumerate",
    "dp",
    "milp",
    "bnb-dfs",
    "bnb-best",
    {"type": "bnb-dfs", "bound": "relaxed"},
    {"type": "bnb-best", "bound": "relaxed", "memory_mb": 0.002},
]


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
    keys, works = random_structure(
        rng, names, rng.choice(["nested"] * 3 + ["votes", "shared", "paths"])
    )
    resources = ["time", "cost", "crew"][: rng.choice([0, 1, 1, 1, 2, 2, 3])]
    amounts = [[0, 1, 2, 3], [0, 0.1, 0.2, 0.3, 0.7], rng.uniform(0, 2, 9).tolist()][
        rng.integers(3)
    ]
    scales = [[80, 150], [1e6, 1e7, 1e8], [4, 8, 20], [5, 100, 1e7]][rng.choice([0, 0, 1, 2, 3])]
    components, options = [], {}
    for name in names:
        shape, scale = float(rng.choice([0.6, 1, 2, 2.3])), float(rng.choice(scales))
        age, working = float(rng.choice([0, 15, 60])), bool(rng.random() < 0.65)
        row = {"name": name, "shape": shape, "scale": scale, "age": age, "working": working}
        for prefix in ("repair", "preventive", "corrective"):
            row |= {f"{prefix}_{x}": float(rng.choice(amounts)) for x in resources}

        def option(label, start, prefix, row=row):
            hazard = ((start + 20) ** row["shape"] - start ** row["shape"]) / row["scale"] ** row[
                "shape"
            ]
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


def _stage_chances(units, needed):
    totals = [0.0, 0.0]
    for state in itertools.product((True, False), repeat=len(units)):
        chance = math.prod(r if works else 1 - r for r, works in zip(units, state, strict=True))
        totals[sum(state) < needed] += chance
    return totals


def m_failure(n, row, horizon):
    """The cheapest m of a stage of n units, its cost rate and its reliability."""

    def policy(m):
        cycle = sum(1 / (n - i) for i in range(m)) / row["rate"]
        loss = row["loss_rate"] / row["rate"] * sum(i / (n - i) for i in range(m))
        return (
            (row["setup_cost"] + n * row.get("replace_cost", row["cost"]) + loss) / cycle,
            m,
            cycle,
        )

    def survival(t):
        return 1 - (1 - math.exp(-row["rate"] * t)) ** n

    rate, m, cycle = min(map(policy, range(1, max(n, 2))))
    return m, rate, survival(cycle) ** (horizon // cycle) * survival(horizon % cycle)


def random_rap(seed):
    """A small rap config of any variant, and all its designs within the limits."""
    rng = np.random.default_rng(seed)
    stages = [f"s{i}" for i in range(rng.integers(1, 5))]
    keys, works = random_structure(rng, stages, rng.choice(["nested", "nested", "votes", "paths"]))
    variant = rng.choice(["single", "mixing", "mixing", "m_failure"])
    most = 3 if len(stages) > 2 else 5
    resources = ["cost", "weight", "volume"][: rng.integers(1, 4)]
    rows, options = [], {}
    for stage in stages:
        needed = 1 if variant == "m_failure" else int(rng.choice([1, 1, 2, 3]))
        own = [
            {"stage": stage, "name": f"t{t}", "required": needed}
            | {x: round(rng.uniform(0.1, 3), int(rng.choice([0, 1]))) for x in resources}
            | (
                {
                    "rate": rng.uniform(0.005, 0.05),
                    "setup_cost": 0.4,
                    "loss_rate": rng.uniform(0, 0.1),
                }
                if variant == "m_failure"
                else {"reliability": float(rng.choice([0, 1, *rng.uniform(0.4, 0.99, 20)]))}
            )
            for t in range(rng.integers(1, 3 if len(stages) > 3 else 5 if len(stages) < 3 else 4))
        ]
        rows += own
        options[stage] = []
        for n in range(needed, most + 1):
            for mix in itertools.combinations_with_replacement(own, n):
                label = {row["name"]: mix.count(row) for row in mix}
                if len(label) > 1 and variant != "mixing":
                    continue
                uses = {x: round(sum(row[x] for row in mix), 9) for x in resources}
                if variant == "m_failure":
                    _, rate, up = m_failure(n, mix[0], 30)
                    uses["cost"] += 30 * rate
                    options[stage].append((label, up, 1 - up, uses))
                else:
                    chances = _stage_chances([row["reliability"] for row in mix], needed)
                    options[stage].append((label, *chances, uses))
    limits = {x: round(rng.uniform(3, 9) * len(stages), 1) for x in resources}
    keys |= {"type": "rap", "max_units": most, "mixing": variant == "mixing", "technologies": rows}
    if variant == "m_failure":
        keys |= {"replacement": "m_failure", "horizon": 30}
    if rng.random() < 0.4:
        keys["min_reliability"] = float(rng.choice([0, 0.3, 0.7, 0.9, 0.99]))
        if rng.random() < 0.5:
            del limits["cost"]
    plans = all_plans(stages, works, options, limits)
    plans = [plan for plan in plans if plan[1] >= keys.get("min_reliability", 0)]
    return {"problem": keys | {"limits": limits}}, plans


def random_prices(seed):
    """A small rap config with awkward amounts, and all its designs that meet the goal.

    Amounts run from 1e-6 to 1e15, in whole numbers, cents or six decimals. Limits and floors are
    often met exactly, and `max_units` is often left to a limit.
    """
    rng = np.random.default_rng(seed)
    stages = [f"s{i}" for i in range(rng.integers(1, 5))]
    keys, works = {}, set(stages).issubset
    if rng.random() < 0.3:
        keys, works = random_structure(rng, stages, rng.choice(["nested", "votes", "paths"]))
    resources = ["cost", "weight", "volume", "power"][: rng.integers(1, 5)]
    capped, mixing = rng.random() < 0.4, bool(rng.random() < 0.5)
    most = (30, 6, 4, 3)[len(stages) - 1]

    def price_list():
        size, wide = 10.0 ** rng.choice([-6, -2, 0, 0, 0, 3, 6, 9, 14]), rng.random() < 0.2
        decimals = int(rng.choice([0, 2, 6])) if size >= 1 else 12
        return lambda: round(size * rng.uniform(1, 9) * 1e3 ** (wide * rng.integers(3)), decimals)

    draws, rows, options = {x: price_list() for x in resources}, [], {}
    for stage in stages:
        own = [
            {"stage": stage, "name": f"t{t}", "slots": 1}
            | {
                "reliability": float(
                    rng.choice([0.8, 0.9, 0.95, 0.99, 0.999, 0.5 + rng.random() / 2])
                )
            }
            | {x: min(draw(), 1e15) for x, draw in draws.items()}
            for t in range(rng.integers(1, 3))
        ]
        rows += own
        options[stage] = []
        for n in range(1, most + 1):
            for mix in itertools.combinations_with_replacement(own, n):
                label = {row["name"]: mix.count(row) for row in mix}
                if mixing or len(label) == 1:
                    down = math.prod(1 - row["reliability"] for row in mix)
                    uses = {
                        x: sum(Fraction(str(row[x])) for row in mix) for x in [*resources, "slots"]
                    }
                    options[stage].append((label, 1 - down, down, uses))
    # Without `max_units`, a limit on the count of units keeps every stage within the listed mixes.
    limits = {} if capped else {"slots": most + len(stages) - 1}
    designs = all_plans(stages, works, options, limits)
    _, up, _, uses = designs[rng.integers(len(designs))]
    for x in resources:
        limits[x] = float(uses[x]) if rng.random() < 0.5 else float(uses[x]) * rng.uniform(0.7, 2)
    if rng.random() < 0.7:
        floors = [min(up, 1 - 1e-9), 0.8, 0.9, 0.99, 0.999]
        keys["min_reliability"] = float(rng.choice(floors, p=[0.4, 0.15, 0.15, 0.15, 0.15]))
        if rng.random() < 0.7:
            del limits["cost"]
    keys |= {"type": "rap", "mixing": mixing, "limits": limits, "technologies": rows}
    if capped:
        keys["max_units"] = most
        for row in rows:
            del row["slots"]
    return {"problem": keys}, [
        design
        for design in designs
        if design[1] >= keys.get("min_reliability", 0) * (1 - 2e-15)
        and all(design[3][x] <= limit * (1 + 1e-12) for x, limit in limits.items())
    ]
