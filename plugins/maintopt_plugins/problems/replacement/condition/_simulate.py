"""Simulating thresholds.

A period is charged the *chance* that its wear brings the system down, and not whether it did. The
mean is the same, and rare events need not be waited for.
"""

from typing import NamedTuple

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.condition._plant import Plant

_BUCKETS = 64
_LONGEST_LIFE = 4096
_NEGLIGIBLE = 1e-6


class Model(NamedTuple):
    below: Array
    """For each part and level, the chance that the next level is at most k."""
    guide: Array
    """The same search's first place, for each of some equal ranges of a random number."""
    failing: Array
    """For each part and level, the chance of being failed one period later."""
    choices: Array
    """The structure, as `_choices` gives it."""
    today: Array
    failed: Array
    preventive_costs: Array
    corrective_costs: Array
    setup_cost: float
    down_cost: float


def model_of(plant: Plant) -> Model:
    matrices, failed = plant.padded(), plant.sizes - 1
    below = np.where(np.arange(plant.sizes.max()) >= failed[:, None, None], 2.0, matrices.cumsum(2))
    edges = np.arange(_BUCKETS) / _BUCKETS
    return Model(
        below=below,
        guide=np.array([[row.searchsorted(edges, "right") for row in own] for own in below]),
        failing=np.ascontiguousarray(matrices[np.arange(len(failed)), :, failed]),
        choices=_choices(plant.structure),
        today=plant.today,
        failed=failed,
        preventive_costs=plant.preventive_costs,
        corrective_costs=plant.corrective_costs,
        setup_cost=plant.setup_cost,
        down_cost=plant.down_cost,
    )


def _choices(structure: Structure) -> Array:
    """Rows (asked, if it works, if not), of places in a list of chances of being down.

    That list holds the parts, then 1 and 0, and then the outcome of each row. The system's is last.
    """
    parts, rows = len(structure.names), []
    down, up, places = parts, parts + 1, list(range(parts))

    def add(asked: int, working: int, failed: int) -> int:
        rows.append((places[asked], working, failed))
        return up + len(rows)

    for kind, children, diagram in structure.gates:
        nodes = [up, down] if kind == "parallel" else [down, up]
        for index, child in reversed(list(enumerate(children))):
            if diagram:
                own = slice(diagram.ends[index + 1], diagram.ends[index])
                pairs = zip(diagram.high[own], diagram.low[own], strict=True)
                nodes += [add(child, nodes[high], nodes[low]) for high, low in pairs]
            else:
                branches = (nodes[-1], down) if kind == "series" else (up, nodes[-1])
                nodes.append(add(child, *branches))
        places.append(nodes[-1])
    return np.array(rows, dtype=np.int64)


def settling_periods(plant: Plant) -> int:
    """About a long life: the time by which every new part has nearly stopped changing."""
    powers, periods = plant.padded(), 1
    averages = (powers + np.eye(plant.sizes.max())) / 2  # over those periods, for cycles' sake
    chances = averages[:, 0]
    while periods < _LONGEST_LIFE:
        averages, before, periods = averages @ averages, chances, 2 * periods
        chances = averages[:, 0]
        has_moved = np.abs(chances - before).sum(axis=1) > 0.2 * (1 - chances[:, 0])
        if not has_moved.any():
            break
    return max(periods // 4, 8)


def weights(discount: float, warm_up: int, length: int) -> Array:
    """Of each period's cost. All that follows is put at the mean of the periods after the warm-up.

    That mean tapers at both ends, so that a cycle which is cut short does not bias it.
    """
    steps = np.arange(warm_up + length)
    window = np.sin(np.pi * (steps[:length] + 0.5) / length) ** 2
    window = np.append(np.zeros(warm_up), window / window.sum())
    if discount == 1:
        return window
    near = discount**steps
    if near[-1] < _NEGLIGIBLE:
        return near[: np.count_nonzero(near >= _NEGLIGIBLE) + 1]
    return near + window * discount ** len(steps) / (1 - discount)


def simulate(
    model: Model, thresholds: Array, weights: Array, rng: np.random.Generator, count: int
) -> Array:
    """Each replication's weighted cost. `thresholds` has a row for `replace`, and one below it."""
    totals = np.zeros(count)
    compile_loop(_run)(model, thresholds[0].copy(), thresholds.min(axis=0), weights, rng, totals)
    return totals


def _run(
    model: Model,
    replace: Array,
    taken: Array,
    weights: Array,
    rng: np.random.Generator,
    totals: Array,
) -> None:
    parts, choices = len(replace), model.choices
    levels, down = model.today.copy(), np.zeros(parts + 2 + len(choices))
    down[parts] = 1.0
    for replication in range(len(totals)):
        for part in range(parts):
            levels[part] = model.today[part]
            down[part] = levels[part] == model.failed[part]
        for weight in weights:
            for row in range(len(choices)):
                chance = down[choices[row, 0]]
                working, failed = down[choices[row, 1]], down[choices[row, 2]]
                down[parts + 2 + row] = working + chance * (failed - working)
            is_stop = False
            for part in range(parts):
                is_stop |= levels[part] >= replace[part]
            cost = model.down_cost * down[-1] + model.setup_cost * is_stop
            for part in range(parts):
                level = levels[part]
                is_replaced, has_failed = (
                    is_stop & (level >= taken[part]),
                    level == model.failed[part],
                )
                price = model.corrective_costs[part] if has_failed else model.preventive_costs[part]
                cost, level = cost + is_replaced * price, level * (1 - is_replaced)
                down[part], drawn = model.failing[part, level], rng.random()
                worn = model.guide[part, level, int(drawn * _BUCKETS)]
                while model.below[part, level, worn] <= drawn:
                    worn += 1
                levels[part] = worn
            totals[replication] += weight * cost
