"""The values on some grids. At any moment they lie below the true least costs."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from maintopt.markov import HiddenPlant
from maintopt.spaces import Array
from maintopt_plugins.belief_grids.grid import Grid
from maintopt_plugins.belief_grids.lookahead import Lookahead, Outlook
from maintopt_plugins.belief_grids.sweep import LANES, Costs, Sweep, along_axes

_COPIES = 5  # of the values that a sweep holds at once, with the last round's


def memory_of(sizes: Sequence[int], plant: HiddenPlant) -> float:
    """The bytes that the values on grids of these sizes take, with the last round's."""
    copies = _COPIES + 1.4 * (plant.horizon or 0) + 2 * LANES / sizes[0]
    return float(math.prod(sizes)) * copies * np.dtype(Costs(plant).kind).itemsize


class GridValues:
    """Sweeps raise them. Since the operator is monotone, what sets out below the truth stays so."""

    def __init__(
        self,
        plant: HiddenPlant,
        grids: Sequence[Grid],
        coarser: GridValues | None,
        kind: Any = None,
    ) -> None:
        """With no horizon, it sets out from the `coarser` grids' values, mixed onto these.

        `kind` is their type of number, if not the one that suits the plant.
        """
        self.plant, self.grids, self._costs = plant, list(grids), Costs(plant)
        self._costs.kind = kind or self._costs.kind
        self.sizes = list(map(len, grids))
        self.sweeps = 0
        self.greatest_rise = math.inf
        """In the last sweep."""
        self.earlier: list[tuple[list[int], int]] = []
        """The sizes and the sweeps of the rounds that these values grew from."""
        self.noise = 4 * float(np.finfo(self._costs.kind).eps)
        """The share by which a value may change through rounding alone."""
        if coarser and not plant.horizon:
            self.earlier = [*coarser.earlier, (coarser.sizes, coarser.sweeps)]
            mixes = [old.mixes(new.points) for old, new in zip(coarser.grids, grids, strict=True)]
            start = along_axes(coarser._tables[0], mixes)
            start *= start.dtype.type(1 - self._sweep.rounding)
        else:
            start = np.zeros(math.prod(self.sizes), self._costs.kind)
        self._tables: list[Array] = [start]
        """With a horizon, entry k is for k periods left. Otherwise there is one."""

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.plant, self._costs, self.grids)

    @cached_property
    def _lookahead(self) -> Lookahead:
        return Lookahead(self.plant, self._costs, self.grids)

    def sweep(self, on_step: Callable[[], object] = lambda: None) -> None:
        before, discount = self._tables[-1], self.plant.discount
        after = self._sweep(before, on_step)
        self.sweeps += 1
        if self.plant.horizon:
            self._tables.append(after)
            return
        rises = after - before
        least, self.greatest_rise = float(rises.min()), float(rises.max())
        if least > 0:  # every later sweep would raise each by as much again, discounted
            after += after.dtype.type(least * discount / (1 - discount) * (1 - 1e-3))
        self._tables = [after]

    def rest(self) -> None:
        """Free what only sweeps need."""
        vars(self).pop("_sweep", None)

    def outlook(self, beliefs: Array, period: int) -> Outlook:
        """For some joint beliefs with so many periods gone. Its costs are the raised ones."""
        if not (horizon := self.plant.horizon):
            return self._lookahead(beliefs, self._tables[0], self._tables[0])
        left = horizon - period
        return self._lookahead(beliefs, self._tables[left], self._tables[left - 1])

    def down_costs(self, beliefs: Array) -> Array:
        failed = beliefs[:, np.cumsum([part.levels for part in self.plant.parts]) - 1]
        return self.plant.down_cost * self.plant.chance_down(failed.T)

    def bound(self) -> float:
        """No policy costs less from today's beliefs."""
        plant = self.plant
        today = np.concatenate([part.belief for part in plant.parts])[None]
        raised = float(self.outlook(today, 0).totals[0] + self.down_costs(today)[0])
        periods = plant.horizon or math.inf
        if plant.discount < 1:
            periods = (1 - plant.discount**periods) / (1 - plant.discount)
        return raised * (1 - 2e-6) - self._costs.lift * periods  # less what a tie may hide
