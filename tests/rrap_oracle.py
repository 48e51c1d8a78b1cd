"""The reliability-redundancy formulas in plain form, and a problem as a user would write it."""

import itertools
import math

import numpy as np
from scipy.optimize import minimize

import maintopt
from maintopt.config import Config
from maintopt.spaces import Continuous, Mixed
from oracles import chances, random_structure


def uses(keys, units, r):
    alpha, beta, volume, weight = (
        np.array([row.get(key, 1.5) for row in keys["stages"]])
        for key in ("alpha", "beta", "volume", "weight")
    )
    cost = alpha * (-keys["horizon"] / np.log(r)) ** beta * (units + np.exp(units / 4))
    each = {"cost": cost, "volume": volume * units**2, "weight": weight * units * np.exp(units / 4)}
    return {name: each[name].sum(axis=-1) for name in each}


def stage_failure(keys, n, r):
    if keys.get("redundancy") != "cold":
        return (1 - r) ** n
    spares = sum((-math.log(r)) ** j / math.factorial(j) for j in range(1, int(n)))
    return 1 - r * (1 + keys.get("switch", 1) * spares)


def failure(keys, works, units, r):
    down = np.array([[stage_failure(keys, *pair)] for pair in zip(units, r, strict=True)])
    return chances([row["name"] for row in keys["stages"]], works, 1 - down, down)[1, 0]


def least_failure(keys, works):
    """A local solve by SLSQP for every vector of counts, from two starts. inf if none fits."""
    limits, allowed, best = keys["limits"], keys["unit_reliability"], math.inf
    bounds = np.log(-np.log([allowed["high"], allowed["low"]]))
    count = len(keys["stages"])
    for units in map(np.array, itertools.product(range(1, keys["max_units"] + 1), repeat=count)):
        least = uses(keys, units, np.full(count, allowed["low"]))
        if any(least[name] > limits[name] for name in limits):
            continue

        def risk(x, units=units):
            return math.log(max(failure(keys, works, units, np.exp(-np.exp(x))), 1e-300))

        def spare(x, units=units):
            return math.log(
                limits.get("cost", 1e100) / uses(keys, units, np.exp(-np.exp(x)))["cost"]
            )

        for start in (np.full(count, bounds[1]), np.linspace(bounds[1], bounds.mean(), count)):
            rule = {"type": "ineq", "fun": lambda x: spare(x) - 1e-9}
            x = minimize(risk, start, bounds=[bounds] * count, constraints=rule, tol=1e-11).x
            best = min(best, math.exp(risk(x if spare(x) >= 0 else np.full(count, bounds[1]))))
    return best


def random_rrap(seed):
    """A small config of any kind, with some optional keys left out, and how its system works."""
    rng = np.random.default_rng(seed)
    names = [f"s{i}" for i in range(rng.integers(1, 5))]
    keys, works = {}, set(names).issubset
    if rng.random() < 0.6:
        keys, works = random_structure(rng, names, rng.choice(["nested", "votes", "paths"]))
    money = 10.0 ** rng.integers(-6, 9)
    keys |= {
        "type": "rrap",
        "horizon": 1000,
        "max_units": 2 if len(names) > 3 else 3,
        "unit_reliability": {
            "low": float(rng.choice([0.3, 0.5, 0.7])),
            "high": float(rng.choice([0.9, 0.999])),
        },
        "stages": [
            {"name": name, "alpha": money * 10 ** rng.uniform(-5.5, -4)}
            | {"volume": int(rng.integers(1, 5)), "weight": rng.uniform(3, 9)}
            | ({"beta": rng.uniform(1, 2)} if rng.random() < 0.3 else {})
            for name in names
        ],
    }
    if rng.random() < 0.3:
        keys |= {"redundancy": "cold", "switch": float(rng.choice([0, 0.8, 0.99, 1]))}
    usual = uses(keys, np.full(len(names), 2), np.full(len(names), 0.8))
    keys["limits"] = {x: usual[x] * rng.uniform(0.3, 1.6) for x in usual if rng.random() < 0.85}
    return keys, works


class Plain(maintopt.Problem):
    """An rrap instance that offers nothing but scores. With `floored`, its counts are real."""

    name, Config = "plain", Config

    def __init__(self, source, floored=False):
        self.inner = maintopt.load(source)
        space, self.limits, self.floored = self.inner.space, self.inner.limits, floored
        self.space = Mixed(space.low, space.high, space.integer)
        if floored:
            self.space = Continuous(space.low, space.high + 0.999 * space.integer)

    def evaluate(self, rows):
        whole = np.where(self.inner.space.integer, np.floor(rows), rows)
        return maintopt.Scores(*self.inner.evaluate(whole)[:2])

    def decode(self, row):
        return {"row": row.tolist()}

    def encode(self, plan):
        return np.array(plan["row"])


def least_cost(keys, works):
    """A local solve by SLSQP for every vector of counts, from two starts. inf if none is enough."""
    limits, allowed, best = keys.get("limits", {}), keys["unit_reliability"], math.inf
    bounds = np.log(-np.log([allowed["high"], allowed["low"]]))
    count, risk = len(keys["stages"]), 1 - keys["min_reliability"]
    for units in map(np.array, itertools.product(range(1, keys["max_units"] + 1), repeat=count)):

        def used(x, units=units):
            return uses(keys, units, np.exp(-np.exp(x)))

        def spare(x, units=units):
            return math.log(risk / max(failure(keys, works, units, np.exp(-np.exp(x))), 1e-300))

        if spare(np.full(count, bounds[0])) < 0:
            continue
        rule = {"type": "ineq", "fun": lambda x: spare(x) - 1e-9}
        for start in (np.full(count, bounds[0]), np.linspace(bounds[0], bounds.mean(), count)):
            found = minimize(
                lambda x: math.log(used(x)["cost"]),
                start,
                bounds=[bounds] * count,
                constraints=rule,
                tol=1e-11,
            )
            for x in (found.x, np.full(count, bounds[0]), np.full(count, bounds[1])):
                if spare(x) >= 0 and all(used(x)[name] <= limits[name] for name in limits):
                    best = min(best, used(x)["cost"])
    return best
