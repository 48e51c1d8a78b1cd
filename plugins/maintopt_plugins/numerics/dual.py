"""The Lagrangian dual of a multiple-choice knapsack: the multipliers λ ≥ 0 that minimise

    L(λ) = λ · capacity + Σ over the groups of max (profit − λ · uses).

Its minimum is the LP bound, and is found by column generation (Dantzig and Wolfe 1960).
"""

from collections.abc import Callable
from operator import mul, sub

import numpy as np

from maintopt.spaces import Array


def best_items(profit: Array, group: Array, first: Array) -> tuple[Array, Array]:
    """For each group, the highest profit and the first item that has it."""
    top = np.maximum.reduceat(profit, first)
    (winners,) = (profit == top[group]).nonzero()
    return top, winners[winners.searchsorted(first)]


def solve_dual(
    profit: Array,
    uses: Array,
    capacity: Array,
    group: Array,
    first: Array,
    check_time: Callable[[], None] = lambda: None,
) -> tuple[Array, Array | None]:
    """The best multipliers, and the best feasible choice that was met on the way.

    The master problem has a row for each resource and one more, so it is solved here, by simplex:
    scipy.optimize takes longer to import than this to run. Any multipliers that are not negative
    give a valid bound, so rounding can cost only speed.
    """
    scale = np.where(capacity > 0, capacity, 1.0)
    top = np.maximum.reduceat(profit, first)
    spread = float((top - np.minimum.reduceat(profit, first)).sum()) or 1.0
    table = np.vstack([uses.T / scale[:, None], profit])
    rhs = (capacity / scale).tolist()
    master = _Master(rhs, float(top.sum()) - 1e4 * spread)
    multipliers = best_multipliers = [0.0] * len(capacity)
    dual_bound, best_profit, best_choice = np.inf, -np.inf, None
    for _ in range(60 * len(capacity)):
        check_time()
        _, choice = best_items(np.dot([*(-m for m in multipliers), 1.0], table), group, first)
        *used, total = np.add.reduce(table.take(choice, axis=1), axis=1).tolist()
        slack = list(map(sub, rhs, used))
        bound = total + _dot(multipliers, slack)
        if bound < dual_bound:
            dual_bound, best_multipliers = bound, multipliers
        promising = total > best_profit and min(slack) > -1e-9
        if promising and (uses[choice].sum(axis=0) <= capacity).all():
            best_profit, best_choice = total, choice
        *duals, convexity_dual = master.add(used, total)
        previous, multipliers = multipliers, [max(dual, 0.0) for dual in duals]
        gap = dual_bound - convexity_dual - _dot(duals, rhs)
        if gap <= 1e-11 * abs(dual_bound) or multipliers == previous:
            break
    return best_multipliers / scale, best_choice


def _dot(first: list[float], second: list[float]) -> float:
    return sum(map(mul, first, second))


class _Master:
    """The restricted master problem, by revised simplex. Lists are quicker than arrays this small.

    It starts with a slack for each resource, and an artificial column with a big-M penalty.
    """

    def __init__(self, capacity: list[float], big_m: float) -> None:
        self._rhs = [*capacity, 1.0]
        self._columns: list[list[float]] = np.eye(len(self._rhs)).tolist()
        self._profits = [0.0] * len(capacity) + [big_m]
        self._inverse = self._columns.copy()
        self._basic = self._profits.copy()

    def add(self, used: list[float], profit: float) -> list[float]:
        """Add a column. Returns the duals of the resources, and last that of the convexity row."""
        self._columns.append([*used, 1.0])
        self._profits.append(profit)
        for _ in range(20 * len(self._rhs)):
            duals = [_dot(self._basic, list(column)) for column in zip(*self._inverse, strict=True)]
            costs = zip(self._profits, self._columns, strict=True)
            reduced_costs = [gain - _dot(duals, column) for gain, column in costs]
            most = max(reduced_costs)
            if most <= 1e-12 * max(map(abs, duals)) or not self._pivot(reduced_costs.index(most)):
                break
        return duals

    def _pivot(self, entering: int) -> bool:
        inverse = self._inverse
        direction = [_dot(row, self._columns[entering]) for row in inverse]
        steps = [
            (max(_dot(inverse[row], self._rhs), 0.0) / rate, row)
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
        self._inverse[leaving], self._basic[leaving] = pivot, self._profits[entering]
        return True
