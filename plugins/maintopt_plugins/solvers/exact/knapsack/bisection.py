"""Branch and bound over the combinations of a non-series-parallel module's inputs.

A box is a range of states of each input. No combination in it beats its ideal point, which has the
least cost and the highest value of each range. A box is bisected where its costs differ most.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.reliability import Diagram
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import slices

_BOXES = 1 << 16


class Combinations(NamedTuple):
    module: Array
    states: Array
    """A column for each input."""
    costs: Array
    values: Array

    def take(self, which: Array) -> "Combinations":
        return Combinations(*(part[which] for part in self))


def bisect_boxes(
    diagram: Diagram,
    inputs: Sequence[Sequence[Array]],
    costs: Array,
    values: Array,
    promising: Callable[[Array, Array, Array], Array],
    evaluator: Evaluator,
) -> Iterator[tuple[Combinations, Array]]:
    """Each box's best combination by value, and whether that is all the box holds.

    `inputs` has, for each of some modules with this diagram, the states of each input. A box is
    bisected while `promising(module, cost, value)` holds for its ideal point.
    """
    runs = [run[np.argsort(values[run], kind="stable")] for each in inputs for run in each]
    states, sizes = np.concatenate(runs), np.reshape([len(run) for run in runs], (len(inputs), -1))
    cost, value = costs[states], values[states]
    cheapest = np.concatenate([np.minimum.accumulate(costs[run][::-1])[::-1] for run in runs])
    module = np.flatnonzero(sizes.all(axis=1))
    high = (sizes.cumsum().reshape(sizes.shape) - 1)[module].T
    stack = [(module, high - sizes[module].T + 1, high, diagram.log_value(value[high]))]
    while stack:
        module, low, high, top = stack.pop()  # an input's ends are a row, and a box is a column
        evaluator.count("states", len(module))
        evaluator.check_time()
        least, dearest, single = cheapest[low], cost[high], (low == high).all(axis=0)
        yield Combinations(module, states[high].T, dearest.sum(axis=0), top), single
        alive = np.flatnonzero(~single & promising(module, least.sum(axis=0), top))
        module, low, high, top = module[alive], low[:, alive], high[:, alive], top[alive]
        spread = np.where(low < high, dearest[:, alive] - least[:, alive], -1.0)
        split = np.arange(len(low))[:, None] == spread.argmax(axis=0)
        middle = (low + high) // 2
        lower = np.where(split, middle, high)
        module, top = np.tile(module, 2), np.append(diagram.log_value(value[lower]), top)
        low, high = np.hstack([low, np.where(split, middle + 1, low)]), np.hstack([lower, high])
        order = np.argsort(module, kind="stable")  # a module's boxes stay together
        for boxes in (order[chunk] for chunk in slices(len(order), _BOXES)):
            stack.append((module[boxes], low[:, boxes], high[:, boxes], top[boxes]))
