"""The bounds that hold for any system whose value rises with each slot's."""

from abc import ABC, abstractmethod

import numpy as np

from maintopt.logspace import DOWN, weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved


class Bound(ABC):
    """The order in which slots are decided, and a dual bound on what a partial choice can reach."""

    def __init__(self, presolved: Presolved, order: list[int]) -> None:
        """Slots that `order` leaves out come last."""
        self.presolved = presolved
        slots = range(len(presolved.start) - 1)
        self.order: Array = np.array(list(dict.fromkeys([*order, *slots])))
        self.cells = len(self.order) * presolved.values.shape[1]
        """Roughly how many numbers a node takes to bound."""
        self._best = np.maximum.reduceat(presolved.values, presolved.start[:-1])

    @abstractmethod
    def __call__(self, chosen: Array, capacity: Array) -> Array:
        """The highest log value for each node, from its options so far and its capacity left.

        When cost is minimised, only the test against the floor and the order matter. So a node that
        can reach the floor may get any rank above it instead, with the more promising higher.
        """

    def _slot_values(self, chosen: Array) -> Array:
        """Log values by slot, node and scenario. Undecided slots are at their best."""
        depth = chosen.shape[1]
        values = np.empty((len(self.order), len(chosen), self._best.shape[1]))
        values[self.order[:depth]] = self.presolved.values.take(chosen.T, axis=0)
        values[self.order[depth:]] = self._best[self.order[depth:], None]
        return values

    def _system_value(self, values: Array) -> Array:
        model = self.presolved.model
        each = model.system.log_value(values.reshape(len(values), -1))
        return weighted_mean(each.reshape(values.shape[1:]), model.table.weights)


class RelaxedBound(Bound):
    """Every undecided slot gets its best option, at no cost (Lust, Roux and Riane 2009)."""

    def __call__(self, chosen: Array, capacity: Array) -> Array:
        return self._system_value(self._slot_values(chosen))


class FittingBound(Bound):
    """Every undecided slot gets the best option that would fit the capacity on its own."""

    def __init__(self, presolved: Presolved, order: list[int]) -> None:
        super().__init__(presolved, order)
        self.cells = presolved.values.size

    def __call__(self, chosen: Array, capacity: Array) -> Array:
        return self._system_value(self._fitting(chosen, capacity)[0])

    def _fitting(self, chosen: Array, capacity: Array) -> tuple[Array, Array]:
        """The slots' values, and which options fit at each node."""
        presolved, depth = self.presolved, chosen.shape[1]
        fits = np.logical_and.reduce(presolved.uses[:, None] <= capacity, axis=2)
        candidates = np.where(fits[..., None], presolved.values[:, None], DOWN)
        values = np.maximum.reduceat(candidates, presolved.start[:-1])
        values[self.order[:depth]] = presolved.values.take(chosen.T, axis=0)
        return values, fits
