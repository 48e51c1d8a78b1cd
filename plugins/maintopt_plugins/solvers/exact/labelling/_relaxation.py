"""A bound from some of the parts, while each of the others is replaced as seldom as it can be.

Often the others fit into the stops of the few at no further cost. The bound is then the optimum.
"""

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.labelling._sweep import Parts


class Relaxation:
    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._fewest, _ = self._fitted(np.ones(len(parts.due) - 2, dtype=bool))
        self._is_in = np.arange(len(parts.prices)) == self._fewest.argmax()

    @property
    def is_whole(self) -> bool:
        return bool(self._is_in.all())

    def first_bound(self) -> float:
        return self._fewest @ self._parts.prices + self._fewest.max() * self._parts.setup_cost

    def parts(self) -> Parts:
        due, prices, lives, setup_cost = self._parts
        return Parts(due[:, self._is_in], prices[self._is_in], lives[self._is_in], setup_cost)

    def cost_of_others(self) -> float:
        return float(self._fewest[~self._is_in] @ self._parts.prices[~self._is_in])

    def take_in_the_worst_served(self, row: Array) -> None:
        """Add the part that these stops cost the most beyond its least."""
        replacements, own_stops = self._fitted(row > 0)
        for_parts = (replacements - self._fewest) * self._parts.prices
        extra = for_parts + own_stops * self._parts.setup_cost
        self._is_in[np.where(self._is_in, -np.inf, extra).argmax()] = True

    def _fitted(self, is_stop: Array) -> tuple[Array, Array]:
        """Each part's replacements at the last stop before it is due, and how many lack one."""
        table, each = self._parts.due, np.arange(len(self._parts.prices))
        end = len(table) - 1
        last_stop = np.maximum.accumulate(np.where(np.pad(is_stop, 1), np.arange(end + 1), 0))
        step, replacements, own_stops = np.zeros((3, len(each)), dtype=np.int64)
        while (is_due := table[step, each] < end).any():
            due = table[step, each]
            is_served = last_stop[due] > step
            step = np.where(is_due, np.where(is_served, last_stop[due], due), step)
            replacements += is_due
            own_stops += is_due & ~is_served
        return replacements, own_stops
