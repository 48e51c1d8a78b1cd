"""Lagrangian prices for a multiple-choice knapsack's resources."""

from collections.abc import Callable
from operator import mul, sub

import numpy as np

from maintopt.spaces import Array


def best_items(profit: Array, group: Array, first: Array) -> tuple[Array, Array]:
    """For each group, the highest profit and the first item that has it."""
    top = np.maximum.reduceat(profit, first)
    (winners,) = (profit == top[group]).nonzero()
    return top, winners[winners.searchsorted(first)]


def prices(
    gain: Array,
    uses: Array,
    room: Array,
    group: Array,
    first: Array,
    check_time: Callable[[], None] = lambda: None,
) -> tuple[Array, Array | None]:
    """The prices that give the LP bound, and the best choice within the room met on the way.

    This is Dantzig–Wolfe column generation. Its master problem has a row for each resource and one
    more, so it is solved here, by simplex: scipy.optimize takes longer to import than this to run.
    Any prices that are not negative give a valid bound, so rounding can cost only speed.
    """
    size = np.where(room > 0, room, 1.0)
    top = np.maximum.reduceat(gain, first)
    spread = float((top - np.minimum.reduceat(gain, first)).sum()) or 1.0
    table = np.vstack([uses.T / size[:, None], gain])
    limit = (room / size).tolist()
    master = _Master(limit, float(top.sum()) - 1e4 * spread)
    price = best_price = [0.0] * len(room)
    lowest, best_gain, best_choice = np.inf, -np.inf, None
    for _ in range(60 * len(room)):
        check_time()
        _, choice = best_items(np.dot([*(-p for p in price), 1.0], table), group, first)
        *used, total = np.add.reduce(table.take(choice, axis=1), axis=1).tolist()
        spare = list(map(sub, limit, used))
        if (bound := total + _dot(price, spare)) < lowest:
            lowest, best_price = bound, price
        if total > best_gain and min(spare) > -1e-9 and (uses[choice].sum(axis=0) <= room).all():
            best_gain, best_choice = total, choice
        *duals, base = master.add(used, total)
        previous, price = price, [max(dual, 0.0) for dual in duals]
        if lowest - base - _dot(duals, limit) <= 1e-11 * abs(lowest) or price == previous:
            break
    return best_price / size, best_choice


def _dot(first: list[float], second: list[float]) -> float:
    return sum(map(mul, first, second))


class _Master:
    """The best mixture of the choices so far, by simplex. Lists are quicker than arrays this small.

    It starts with a slack for each resource, and a choice that uses nothing at a prohibitive loss.
    """

    def __init__(self, limit: list[float], prohibitive: float) -> None:
        self._limit = [*limit, 1.0]
        self._columns: list[list[float]] = np.eye(len(self._limit)).tolist()
        self._gains = [0.0] * len(limit) + [prohibitive]
        self._inverse = self._columns.copy()
        self._basic = self._gains.copy()

    def add(self, used: list[float], gain: float) -> list[float]:
        """Take in a choice. Returns the duals of the resources, and last that of the mixture."""
        self._columns.append([*used, 1.0])
        self._gains.append(gain)
        for _ in range(20 * len(self._limit)):
            duals = [_dot(self._basic, list(column)) for column in zip(*self._inverse, strict=True)]
            surplus = [g - _dot(duals, c) for g, c in zip(self._gains, self._columns, strict=True)]
            entering = surplus.index(most := max(surplus))
            if most <= 1e-12 * max(map(abs, duals)) or not self._pivot(entering):
                break
        return duals

    def _pivot(self, entering: int) -> bool:
        inverse = self._inverse
        direction = [_dot(row, self._columns[entering]) for row in inverse]
        steps = [
            (max(_dot(inverse[row], self._limit), 0.0) / rate, row)
            for row, rate in enumerate(direction)
            if rate > 1e-12
        ]
        if not steps:
            return False
        leaving = min(steps)[1]
        pivot = [entry / direction[leaving] for entry in inverse[leaving]]
        self._inverse = [
            [entry - rate * step for entry, step in zip(row, pivot, strict=True)]
            for row, rate in zip(inverse, direction, strict=True)
        ]
        self._inverse[leaving], self._basic[leaving] = pivot, self._gains[entering]
        return True
