"""Stages of `rap` with spares, growth and capacities, worked out plainly."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy import integrate, stats

from oracles import all_plans, random_structure

FORMULAS = {
    "n^2": lambda n: n**2,
    "exp(n/2)": lambda n: math.exp(n / 2),
    "sqrt(n)": math.sqrt,
    "n + exp(n/4)": lambda n: n + math.exp(n / 4),
    "1 + log(n)": lambda n: 1 + math.log(n),
}


def standby(r, active, spare, needed, switches):
    """Exponential units of reliability r. `switches[j]` is the chance of reaching spare j + 1."""
    mean = -math.log(r)
    if active == needed:
        chances = stats.poisson.pmf(range(spare + 1), needed * mean)
        return chances[0] + sum(c * s for c, s in zip(chances[1:], switches, strict=False))
    total = stats.binom.sf(needed - 1, active, r)
    for j in range(spare):  # the last active unit fails at u, and then j spares do

        def density(u, j=j):
            last = active * (1 - math.exp(-u)) ** (active - 1) * math.exp(-u)
            return last * math.exp(u - mean) * (mean - u) ** j / math.factorial(j)

        total += switches[j] * integrate.quad(density, 0, mean, epsabs=1e-14)[0]
    return total


def splits(strategy, units, needed):
    """The numbers of spares that a strategy allows."""
    cold = max(units - needed, 0)
    return {"active": {0}, "cold": {cold}, "choose": {0, cold}, "mixed": range(cold + 1)}[strategy]


def random_stages(seed):
    """A small config with spares, growth and optional stages, and its designs within the limits."""
    rng = np.random.default_rng(seed)
    stages = [f"s{i}" for i in range(rng.integers(1, 5))]
    keys, works = random_structure(rng, stages, rng.choice(["nested", "votes", "paths"]))
    resources = ["cost", "weight"][: rng.integers(1, 3)]
    growth = {x: str(rng.choice(list(FORMULAS))) for x in resources if rng.random() < 0.4}
    switch, each = float(rng.choice([1, 0.99, 0.6, 0])), bool(rng.integers(2))
    switches = [switch ** (j if each else 1) for j in range(1, 9)]
    most, mixing = 3 if len(stages) > 2 else 4, bool(rng.integers(2))
    rows, options, strategies, fewest = [], {}, {}, {}
    for stage in stages:
        strategy = strategies[stage] = str(rng.choice(["active", "cold", "choose", "mixed"]))
        needed = int(rng.choice([1, 1, 2])) if strategy in ("active", "cold") else 1
        fewest[stage] = int(rng.choice([0, needed, needed, 2]))
        own = [
            {"stage": stage, "name": f"t{t}", "required": needed}
            | {"reliability": rng.uniform(0.2, 0.99)}
            | {x: round(rng.uniform(0.1, 3), 1) for x in resources}
            for t in range(rng.integers(1, 3))
        ]
        rows += own
        options[stage] = []
        for units in range(fewest[stage], most + 1):
            for mix in itertools.combinations_with_replacement(own, units):
                counts = [(row, mix.count(row)) for row in own if row in mix]
                if len(counts) > 1 and not (mixing and strategy == "active"):
                    continue
                uses = {
                    x: round(sum(r[x] * FORMULAS.get(growth.get(x), int)(n) for r, n in counts), 12)
                    for x in resources
                }
                for spare in splits(strategy, units, needed):
                    label = {row["name"]: count for row, count in counts}
                    if spare:
                        label = {mix[0]["name"]: {"active": units - spare, "spare": spare}}
                        up = standby(mix[0]["reliability"], units - spare, spare, needed, switches)
                    else:
                        up = meets([(row["reliability"], 1) for row in mix], needed)
                    options[stage].append((label, up, 1 - up, uses))
    limits = {x: round(rng.uniform(2, 9) * len(stages), 2) + 0.001 for x in resources}
    keys |= {"type": "rap", "max_units": most, "min_units": fewest, "mixing": mixing}
    keys |= {"redundancy": strategies, "growth": growth, "technologies": rows}
    if set(strategies.values()) != {"active"}:
        keys |= {"switch": switch, "switching": "each" if each else "once"}
    if rng.random() < 0.4:
        keys["min_reliability"] = float(rng.choice([0, 0.3, 0.7, 0.9]))
        if rng.random() < 0.5:
            del limits["cost"]
    plans = all_plans(stages, works, options, limits)
    plans = [plan for plan in plans if plan[1] >= keys.get("min_reliability", 0)]
    return {"problem": keys | {"limits": limits}}, plans


def meets(units, level):
    """The chance that units, as (reliability, capacity), have this capacity between them."""
    total = 0.0
    for state in itertools.product((True, False), repeat=len(units)):
        given = sum(Fraction(str(unit[1])) for unit in itertools.compress(units, state))
        if given >= Fraction(str(level)):
            total += math.prod(r if up else 1 - r for (r, _), up in zip(units, state, strict=True))
    return total


def random_capacities(seed):
    """A small config with a demand curve, and its designs within the limits."""
    rng = np.random.default_rng(seed)
    stages = [f"s{i}" for i in range(rng.integers(1, 5))]
    unit = float(rng.choice([0.1, 1, 1000]))
    demand = [
        {"level": round(unit * int(rng.integers(0, 10)), 1), "duration": int(rng.integers(1, 50))}
        for _ in range(rng.integers(1, 5))
    ]
    shares = np.array([row["duration"] for row in demand]) / sum(r["duration"] for r in demand)
    most, mixing, fewest = 3 if len(stages) > 2 else 5, bool(rng.integers(2)), int(rng.integers(2))
    rows, options = [], []
    for stage in stages:
        own = [
            {"stage": stage, "name": f"t{t}", "capacity": round(unit * int(rng.integers(0, 9)), 1)}
            | {"reliability": float(rng.choice([1, *rng.uniform(0.5, 0.99, 9)]))}
            | {"cost": int(rng.integers(1, 30)), "weight": int(rng.integers(1, 9))}
            for t in range(rng.integers(1, 3 if len(stages) > 3 else 4))
        ]
        rows += own
        options.append([])
        for units in range(fewest, most + 1):
            for mix in itertools.combinations_with_replacement(own, units):
                label = {row["name"]: mix.count(row) for row in mix}
                if len(label) <= 1 or mixing:
                    parts = [(row["reliability"], row["capacity"]) for row in mix]
                    met = np.array([meets(parts, row["level"]) for row in demand])
                    uses = np.array([sum(row[x] for row in mix) for x in ("cost", "weight")])
                    options[-1].append((label, met, uses))
    limits = {"cost": int(rng.integers(20, 60)), "weight": int(rng.integers(6, 20))}
    limits = {x: amount * len(stages) for x, amount in limits.items() if rng.random() < 0.7}
    keys = {"type": "rap", "max_units": most, "min_units": fewest, "mixing": mixing}
    keys |= {"demand": demand, "limits": limits, "technologies": rows}
    if "weight" not in limits:
        keys["technologies"] = [{k: v for k, v in row.items() if k != "weight"} for row in rows]
    if rng.random() < 0.5:
        keys["min_reliability"] = max(float(rng.uniform(-0.1, 0.95)), 0.0)
    plans = []
    for design in itertools.product(*options):
        labels, met, uses = zip(*design, strict=True)
        up, uses = shares @ math.prod(met), dict(zip(("cost", "weight"), sum(uses), strict=True))
        if up >= keys.get("min_reliability", 0) and all(uses[x] <= limits[x] for x in limits):
            plans.append((list(labels), up, 1 - up, uses))
    return {"problem": keys}, plans
