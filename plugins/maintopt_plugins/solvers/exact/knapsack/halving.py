"""The combinations of a vote's or a bridge's inputs that are worth their cost, by halving boxes.

A box is a range of states of each input. No combination in it beats its corner, which has the least
cost and the highest value of each range.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.reliability import Diagram
from maintopt.spaces import Array

_BOXES = 1 << 16


class Combinations(NamedTuple):
    tangle: Array
    states: Array
    """A column for each input."""
    costs: Array
    values: Array


def halve(
    diagram: Diagram,
    inputs: Sequence[Sequence[Array]],
    costs: Array,
    values: Array,
    worth: Callable[[Array, Array, Array], Array],
    evaluator: Evaluator,
) -> Iterator[tuple[Combinations, Array]]:
    """Each box's best combination by value, and whether that is all the box holds.

    `inputs` has, for each of some tangles with this diagram, the states of each input. A box is
    halved while `worth(tangle, cost, value)` holds for its corner.
    """
    runs = [own[np.argsort(values[own], kind="stable")] for each in inputs for own in each]
    states, sizes = np.concatenate(runs), np.reshape([len(own) for own in runs], (len(inputs), -1))
    cost, value = costs[states], values[states]
    cheapest = np.concatenate([np.minimum.accumulate(costs[own][::-1])[::-1] for own in runs])
    tangle = np.flatnonzero(sizes.all(axis=1))
    high = (sizes.cumsum().reshape(sizes.shape) - 1)[tangle].T
    stack = [(tangle, high - sizes[tangle].T + 1, high, diagram.log_value(value[high]))]
    while stack:
        tangle, low, high, top = stack.pop()  # an input's ends are a row, and a box is a column
        evaluator.count("states", len(tangle))
        evaluator.check_time()
        least, dearest, single = cheapest[low], cost[high], (low == high).all(axis=0)
        yield Combinations(tangle, states[high].T, dearest.sum(axis=0), top), single
        alive = np.flatnonzero(~single & worth(tangle, least.sum(axis=0), top))
        tangle, low, high, top = tangle[alive], low[:, alive], high[:, alive], top[alive]
        spread = np.where(low < high, dearest[:, alive] - least[:, alive], -1.0)
        split = np.arange(len(low))[:, None] == spread.argmax(axis=0)
        middle = (low + high) // 2
        lower = np.where(split, middle, high)
        halves = (
            np.tile(tangle, 2),
            np.hstack([low, np.where(split, middle + 1, low)]),
            np.hstack([lower, high]),
            np.append(diagram.log_value(value[lower]), top),
        )
        order = np.argsort(halves[0], kind="stable")  # a tangle's boxes stay together
        for first in range(0, len(order), _BOXES):
            stack.append(tuple(part[..., order[first : first + _BOXES]] for part in halves))  # type: ignore[arg-type]
