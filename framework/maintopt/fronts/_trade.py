"""The axes of a trade-off, and its front up to rounding."""

from collections.abc import Sequence

import numpy as np

from maintopt.fronts._pareto import pareto_set
from maintopt.limits import Limit
from maintopt.spaces import Array

_SAME = 1e-12  # values that differ by no more than this share differ by rounding
_SAME_FLOOR = 8e-15  # a floor meets probabilities, whose last digits matter near 1


class Trade:
    """The objective against some limits' uses. A floor's use counts only up to its amount."""

    def __init__(self, sense: str, limits: Sequence[Limit], over: Sequence[Limit]) -> None:
        self.names = tuple(limit.name for limit in over)
        self.columns = [[x.name for x in limits].index(name) for name in self.names]
        turned = [sense == "max", *(limit.at_least for limit in over)]
        self.signs: Array = np.where(turned, -1.0, 1.0)
        self._lowest = np.array([-np.inf, *(-x.edge if x.at_least else -np.inf for x in over)])

    def objectives(self, objective: Array, usage: Array) -> Array:
        """A column for the objective and for each use, in all of which less is better."""
        columns = np.column_stack([objective, usage[:, self.columns]])
        return np.maximum(columns * self.signs, self._lowest)

    def front(self, objective: Array, usage: Array, score: Array) -> Array:
        """The positions of the plans that no other beats, by rising use. Rounding is no lead."""
        points = self.objectives(objective, usage)
        slack = np.abs(points) * np.where(self.signs < 0, _SAME_FLOOR, _SAME)
        uses = list(map(_levels, points.T[1:], slack.T[1:]))
        score = np.clip(score, -1e300, 1e300)
        merit = _levels(-score, _SAME * (1 + np.abs(score)), same=objective)
        kept = pareto_set(np.column_stack([merit, *uses]))
        order = points[kept, 1:] * self.signs[1:]
        return kept[np.lexsort(order.T[::-1])]


def _levels(values: Array, slack: Array, same: Array | None = None) -> Array:
    """Ranks, shared by neighbours that are within the slack or are equal in `same`."""
    order = np.argsort(values)
    steps = np.diff(values[order]) > slack[order][1:]
    if same is not None:
        steps &= np.diff(same[order]) != 0
    levels = np.zeros(len(values))
    levels[order[1:]] = np.cumsum(steps)
    return levels
