"""The capability that the discrete solvers work from."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from maintopt.choices._system import System
from maintopt.choices._table import OptionTable
from maintopt.errors import PluginError, suggest
from maintopt.logspace import weighted_mean
from maintopt.problem import Limit
from maintopt.spaces import Array

# Batches are scored in parts of this many numbers, which fit the processor's cache.
_CELLS = 1 << 16


class OptionModel:
    """An option table, the system that its slots form, and the goal.

    The goal is the highest value within `limits` or, with `minimise` and `floor`, the least use of
    that resource that keeps the value at or above the floor.

    Args:
        table: The options of every slot.
        system: How the slots' values make up the whole. It names the same slots, in order.
        limits: The most that a plan may use, by resource. One that is left out is free.
        minimise: The resource whose use is the objective. By default the value is maximised.
        floor: With `minimise`, the least value that a plan may have, as a probability.

    Raises:
        PluginError: If the slots differ, a resource is not the table's, or only one of `minimise`
            and `floor` is given.
    """

    enumerable = False
    """`auto` does not score every row, since this has quicker proofs."""

    def __init__(
        self,
        table: OptionTable,
        system: System,
        limits: Mapping[str, float],
        *,
        minimise: str | None = None,
        floor: float | None = None,
    ) -> None:
        if tuple(system.names) != table.slots:
            raise PluginError("The system and the option table must name the same slots, in order.")
        if (minimise is None) != (floor is None):
            raise PluginError("Give `minimise` and `floor` together, or neither.")
        for name in [*limits, minimise] if minimise else limits:
            if name not in table.resources:
                raise PluginError(f"No option uses {name!r}. {suggest(name, table.resources)}")
        self.table = table
        """The options of every slot."""
        self.system = system
        """How the slots' values make up the value of the whole."""
        self.limits = tuple(Limit(name, float(amount)) for name, amount in limits.items())
        """The ceilings on resources."""
        edges = {limit.name: limit.edge for limit in self.limits}
        self.capacity: Array = np.array([edges.get(name, np.inf) for name in table.resources])
        """The most of each of the table's resources that a plan may use; inf if it is free."""
        self.minimised = None if minimise is None else table.resources.index(minimise)
        """The column of the resource to minimise, or None if the value is maximised."""
        self.floor = floor
        """The least value that a plan may have, when a resource is minimised."""
        edge = Limit("", floor or 0.0, at_least=True).edge
        self.log_floor = float(np.log(edge)) if edge > 0 else -np.inf
        """The least log value that a plan may have."""

    def log_value(self, picks: Array) -> Array:
        """Score plans, for an exact solver's own work. A search must go through the evaluator.

        Args:
            picks: Table positions, of shape (plans, slots), as `OptionTable.picks` gives them.

        Returns:
            The system's log value for each plan, as the mean over the scenarios.
        """
        weights, slots = self.table.weights, picks.shape[1]
        step = max(_CELLS // (slots * len(weights)), 256 // len(weights), 1)
        step = min(step, max(1, (_CELLS << 6) // (slots * len(weights))))
        values = np.empty(len(picks))
        for first in range(0, len(picks), step):
            cases = self.table.log_values.take(picks[first : first + step].T, axis=0)
            each = self.system.log_value(cases.reshape(slots, -1))
            values[first : first + step] = weighted_mean(each.reshape(-1, len(weights)), weights)
        return values

    def usage(self, picks: Array) -> Array:
        """Add up what plans use.

        Args:
            picks: Table positions, of shape (plans, slots), as `OptionTable.picks` gives them.

        Returns:
            A row for each plan, and a column for each of the table's resources.
        """
        totals = np.empty((len(picks), len(self.table.resources)))
        for column, uses in enumerate(self.table.uses.T):
            totals[:, column] = uses.take(picks).sum(axis=1)
        return totals
