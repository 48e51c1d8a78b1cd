"""The challenge's objective and limits, straight from its layout, and random instances of it."""

import math
from itertools import product

import numpy as np


def figures(layout, plan):
    """The objective, and the overload, underload and clashes."""
    lines, means, excesses, over, under, clashes = layout["Interventions"], [], [], 0, 0, 0
    for t, scenarios in enumerate(layout["Scenarios_number"], 1):
        out = [x for x, s in plan.items() if s <= t < s + float(lines[x]["Delta"][s - 1])]
        lists = [lines[x]["risk"][str(t)][str(plan[x])] for x in out]
        risks = sorted(sum(float(own[w]) for own in lists) for w in range(scenarios))
        means.append(sum(risks) / scenarios)
        excesses.append(max(0, risks[math.ceil(layout["Quantile"] * scenarios) - 1] - means[-1]))
        for name, resource in layout["Resources"].items():
            loads = ((lines[x].get("workload", {}).get(name, {}), plan[x]) for x in out)
            use = sum(float(own.get(str(t), {}).get(str(s), 0)) for own, s in loads)
            over += (use - resource["max"][t - 1]) * (use > resource["max"][t - 1] + 1e-5)
            under += (resource["min"][t - 1] - use) * (use < resource["min"][t - 1] - 1e-5)
        for one, other, season in layout["Exclusions"].values():
            clashes += one in out and other in out and t in map(int, layout["Seasons"][season])
    alpha = layout["Alpha"]
    return alpha * np.mean(means) + (1 - alpha) * np.mean(excesses), over, under, clashes


def every_plan(layout):
    lines = layout["Interventions"]
    starts = product(*(range(1, int(line["tmax"]) + 1) for line in lines.values()))
    return [dict(zip(lines, each, strict=True)) for each in starts]


def least(layout):
    """The optimum, or None if no plan keeps the limits."""
    scored = (figures(layout, plan) for plan in every_plan(layout))
    return min((risk for risk, *broken in scored if not any(broken)), default=None)


def random_layout(seed, lines=4, periods=5, scenarios=7, scale=1.0):
    """With ties, numbers as text, entries that count for nothing, and work past the horizon."""
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, scenarios + 1, periods).tolist()
    steps = range(1, periods + 1)
    resources = {
        f"r{n}": {
            "min": (0.1 * (rng.random(periods) < 0.1)).tolist(),
            "max": (rng.integers(2, 7, periods) * 0.1 * max(lines / periods, 1)).tolist(),
        }
        for n in range(rng.integers(3))
    }

    def risks(t):
        drawn = rng.lognormal(0, 1, counts[t - 1]).round(seed % 3) - (seed % 7 == 0)
        return (drawn * scale).tolist()

    def line():
        keys = {
            "tmax": str(rng.integers(max(periods - 3, 1), periods + 1)),
            "Delta": rng.integers(1, 4, periods).astype(float).tolist(),
            "risk": {str(t): {str(s): risks(t) for s in steps} for t in steps},
        }
        workload = {
            name: {
                str(t): {str(s): 0.1 * int(rng.integers(4)) for s in steps if rng.random() < 0.8}
                for t in steps
            }
            for name in resources
            if rng.random() < 0.8
        }
        return keys | ({"workload": workload} if workload else {})

    names = [f"line {n}" for n in range(lines)]
    pairs = (rng.choice(names, 2, replace=False).tolist() for _ in range(lines // 2))
    return {
        "Resources": resources,
        "Seasons": {"wet": [str(t) for t in steps if rng.random() < 0.6]},
        "Interventions": {name: line() for name in names},
        "Exclusions": {f"E{n}": [*pair, "wet"] for n, pair in enumerate(pairs)},
        "T": periods,
        "Scenarios_number": counts,
        "Quantile": float(rng.choice([0.1, 0.5, 0.8, 0.95, 1])),
        "Alpha": float(rng.choice([0, 0.3, 0.5, 1], p=[0.1, 0.4, 0.4, 0.1])),
    }
