"""`inspection` on the whole tree of joint beliefs. It shares no code with the problem type."""

import itertools
from functools import reduce

import numpy as np

from condition_oracle import choices_of, random_plant


def _readings(given, size):
    if given == "failure":
        return np.array([[level < size - 1, level == size - 1] for level in range(size)], float)
    kinds = {"level": np.eye(size), "none": np.ones((size, 1))}
    return kinds[given] if isinstance(given, str) else np.array(given)


def tables_of(row):
    """{action: (costs, effort, chances, readings)}. Doing nothing is None."""
    size = len(row["transitions"])
    by_level = [choices_of(row, level) for level in range(size)]
    given = {action["name"]: action.get("readings") for action in row.get("actions", ())}
    return {
        name: (
            np.array([float(level[name][0]) for level in by_level]),
            by_level[0][name][1],
            np.array([level[name][2] for level in by_level], float),
            _readings(given.get(name) or row.get("readings", "none"), size),
        )
        for name in by_level[0]
    }


def optimum(keys, needed):
    """Over the horizon. The belief is over the joint states, and is not known to be a product."""
    rows = keys["components"]
    sizes = [len(row["transitions"]) for row in rows]
    working = sum(np.indices(sizes)[part] < size - 1 for part, size in enumerate(sizes)).ravel()
    down, joint = keys.get("down_cost", 0) * (working < needed), []
    for action in itertools.product(*(tables_of(row).items() for row in rows)):
        names, tables = zip(*action, strict=True)
        costs, efforts, chances, readings = zip(*tables, strict=True)
        if sum(efforts) <= keys.get("capacity", np.inf):
            paid = reduce(np.add.outer, costs).ravel() + keys.get("setup_cost", 0) * any(names)
            joint.append((paid + down, reduce(np.kron, chances), reduce(np.kron, readings)))

    def least(beliefs, left):
        """The rows need not add up to 1, since the cost is linear in their scale."""
        totals = []
        for paid, chances, readings in joint:
            totals.append(beliefs @ paid)
            if left > 1:
                following = ((beliefs @ chances)[:, None] * readings.T).reshape(-1, len(paid))
                later = least(following, left - 1).reshape(len(beliefs), -1).sum(axis=1)
                totals[-1] += keys.get("discount_factor", 1) * later
        return np.min(totals, axis=0)

    today = [
        row.get("belief", np.eye(x)[row.get("level", 0)])
        for row, x in zip(rows, sizes, strict=True)
    ]
    return least(np.array([reduce(np.kron, today)]), keys["horizon"])[0]


def random_hidden_plant(seed, *, readings=None, huge=0.0):
    """Made-up keys, each of which may be left out, and how many parts must work."""
    keys, needed = random_plant(seed, most_parts=2, huge=huge)
    rng = np.random.default_rng([seed, 1])

    def some_readings(size):
        noisy = rng.dirichlet([0.5] * int(rng.integers(2, 4)), size).tolist()
        return readings or [noisy, noisy, "level", "failure", "none"][rng.integers(5)]

    for row in keys["components"]:
        size = len(row["transitions"])
        row.pop("must_act", None)
        for action in row.get("actions", ()):
            if isinstance(action["cost"], list):
                known = max(filter(None, action["cost"]), default=0)
                action["cost"] = [known if cost is None else cost for cost in action["cost"]]
            if rng.random() < 0.6:
                action["readings"] = some_readings(size)
        if readings or rng.random() < 0.5:
            row["readings"] = some_readings(size)
        if not readings and "level" not in row and rng.random() < 0.7:
            row["belief"] = rng.dirichlet([1] * size).tolist()
    return keys, needed
