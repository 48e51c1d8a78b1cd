"""A knapsack as rows that HiGHS can be trusted with.

Its tolerances must never cost a choice that fits, so each row is a little looser than the truth.
A choice that slips through is then cut off.
"""

from typing import Any

import numpy as np

from maintopt.programs import Program
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack

_ROOM = 1e5  # what a row's limit is scaled to, unless it is a smaller whole number
_LOOSENESS = 1e-8


class KnapsackProgram:
    """One binary for each item, of which each group takes one."""

    def __init__(self, knapsack: Knapsack, hopeless: Array) -> None:
        from scipy.sparse import csr_array

        self._knapsack = knapsack
        count, room = len(knapsack.group), knapsack.capacity
        self._fits = np.logical_and.reduce(knapsack.uses <= room, axis=1) & ~hopeless
        uses = np.where(self._fits[:, None], knapsack.uses, 0.0)
        whole = (uses == np.rint(uses)).all(axis=0) & (room <= _ROOM)
        shares = uses / np.where(room > 0, room, 1.0)
        scaled = np.where(shares < _LOOSENESS, 0.0, _ROOM * shares)
        most = np.where(whole, np.floor(room), _ROOM * (1 + _LOOSENESS))
        self._rows: list[tuple[Any, Any, Any]] = [
            (csr_array((np.ones(count), (knapsack.group, np.arange(count)))), 1, 1),
            (np.where(whole, uses, scaled).T, -np.inf, most),
        ]

    def with_costs(self, costs: Array) -> Program:
        """Its "plans" are the variables themselves."""
        from scipy.sparse import csr_array, vstack

        blocks, least, most = zip(*self._rows, strict=True)
        heights = [block.shape[0] for block in blocks]
        return Program(
            costs=costs,
            matrix=vstack([csr_array(block, dtype=float) for block in blocks]),
            least=np.concatenate(list(map(np.full, heights, least))),
            most=np.concatenate(list(map(np.full, heights, most))),
            upper=self._fits,
            presolve=False,  # it has given false optima on rows like these
            to_row=np.asarray,
            to_values=np.asarray,
        )

    def forbid(self, items: Array) -> None:
        """Cut off this choice and, if it breaks a limit, all that break it for the same reason."""
        knapsack = self._knapsack
        cut, groups = np.bincount(items, minlength=len(knapsack.group)), len(items)
        for uses, room in zip(knapsack.uses.T, knapsack.capacity, strict=True):
            excess = uses[items].sum() - room * (1 + 1e-15)
            if excess > 0:
                # A minimal cover: leave out the groups that could not mend it even together.
                savings = uses[items] - np.minimum.reduceat(uses, knapsack.first)
                order = np.argsort(savings)
                covers = np.ones(len(items), dtype=bool)
                covers[order[np.cumsum(savings[order]) < excess]] = False
                cut = (covers[knapsack.group] & (uses >= uses[items][knapsack.group])).astype(int)
                groups = int(covers.sum())
                break
        self._rows.append((cut[None], -np.inf, groups - 1))
