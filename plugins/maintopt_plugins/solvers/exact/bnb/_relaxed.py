"""The bounds that hold for any system whose value rises with each slot's."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from maintopt.logspace import DOWN, weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced


class Bound(ABC):
    """The order in which slots are decided, and a ceiling on what a partial choice can reach."""

    def __init__(self, reduced: Reduced, order: list[int]) -> None:
        """Slots that `order` leaves out come last."""
        self.reduced = reduced
        self.order: Array = np.array(list(dict.fromkeys([*order, *range(len(reduced.start) - 1)])))
        self.cells = len(self.order) * reduced.values.shape[1]
        """Roughly how many numbers a node takes to bound."""
        self._best = np.maximum.reduceat(reduced.values, reduced.start[:-1])

    @abstractmethod
    def __call__(self, chosen: Array, room: Array) -> Array:
        """The highest log value for each node, from its options so far and the room it has left.

        When cost is minimised, only the test against the floor and the order matter. So a node that
        can reach the floor may get any rank above it instead, with the more promising higher.
        """

    def _slot_values(self, chosen: Array) -> Array:
        """Log values by slot, node and scenario. Undecided slots are at their best."""
        depth = chosen.shape[1]
        values = np.empty((len(self.order), len(chosen), self._best.shape[1]))
        values[self.order[:depth]] = self.reduced.values.take(chosen.T, axis=0)
        values[self.order[depth:]] = self._best[self.order[depth:], None]
        return values

    def _system_value(self, values: Array) -> Array:
        model = self.reduced.model
        each = model.system.log_value(values.reshape(len(values), -1))
        return weighted_mean(each.reshape(values.shape[1:]), model.table.weights)


class RelaxedBound(Bound):
    """Every undecided slot gets its best option, at no cost (Lust, Roux and Riane 2009)."""

    def __call__(self, chosen: Array, room: Array) -> Array:
        return self._system_value(self._slot_values(chosen))


class FittingBound(Bound):
    """Every undecided slot gets the best option that would fit the room on its own."""

    def __init__(self, reduced: Reduced, order: list[int]) -> None:
        super().__init__(reduced, order)
        self.cells = reduced.values.size

    def __call__(self, chosen: Array, room: Array) -> Array:
        return self._system_value(self._fitting(chosen, room)[0])

    def _fitting(self, chosen: Array, room: Array) -> tuple[Array, Array]:
        """The slots' values, and which options fit at each node."""
        reduced, depth = self.reduced, chosen.shape[1]
        fits: Any = (reduced.uses[:, None] <= room).all(axis=2)
        offered = np.where(fits[..., None], reduced.values[:, None], DOWN)
        values = np.maximum.reduceat(offered, reduced.start[:-1])
        values[self.order[:depth]] = reduced.values.take(chosen.T, axis=0)
        return values, fits
