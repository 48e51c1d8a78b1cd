"""For a trade-off: the plans that no other beats, kept as a run goes on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintopt.problem import Limit, Problem
from maintopt.spaces import Array, Discrete

_MOST_WAITING = 1 << 22  # cells of plans that have not been compared yet
_SAME = 1e-12
_SAME_FLOOR = 8e-15  # a floor meets probabilities, whose last digits matter near 1


class Trade:
    """The objective against some limits' uses. A floor's use counts only up to its amount."""

    def __init__(self, problem: Problem, over: Sequence[Limit]) -> None:
        self.names = tuple(limit.name for limit in over)
        self.columns = [[x.name for x in problem.limits].index(name) for name in self.names]
        turned = [problem.sense == "max", *(limit.at_least for limit in over)]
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
        kept = unbeaten(np.column_stack([merit, *uses]))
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


def unbeaten(points: Array) -> Array:
    """The positions of the non-dominated rows. Of equal ones, one stays."""
    from moocore import is_nondominated

    return np.flatnonzero(is_nondominated(points)) if len(points) else np.zeros(0, dtype=int)


class Snapshot(NamedTuple):
    """The front's `Trade.objectives` after so many evaluations."""

    evaluations: int
    seconds: float
    points: Array


class Archive:
    """Plans wait, and are compared in bulk: at counts of evaluations that grow by a quarter."""

    def __init__(self, problem: Problem, trade: Trade) -> None:
        import moocore  # noqa: F401  (now, and not on the run's clock)

        space = problem.space
        self._kind = (
            np.min_scalar_type(-space.sizes.max()) if isinstance(space, Discrete) else float
        )
        self._rows = [np.zeros((0, space.dimension), self._kind)]
        self._points = [np.zeros((0, 2 + len(trade.names)))]
        """Minus the score, which has all the digits, and then the objectives."""
        self._waiting, self._due, self._last = 0, 1, (0, 0.0)
        self.history: list[Snapshot] = []

    def add(self, rows: Array, points: Array, score: Array, at: Array, seconds: float) -> None:
        """Take plans within the limits. `at` says which evaluation each was, and never falls."""
        points = np.column_stack([-np.clip(score, -1e300, 1e300), points])
        while len(at):
            if cut := int(at.searchsorted(self._due, side="right")):
                self._rows.append(rows[:cut].astype(self._kind))
                self._points.append(points[:cut])
                self._waiting += cut * (rows.shape[1] + 30)
                self._last = int(at[cut - 1]), seconds
                rows, points, at = rows[cut:], points[cut:], at[cut:]
            if len(at):
                self.note()
                while self._due < at[0]:
                    self._due = math.ceil(1.25 * self._due)
        if self._waiting > max(_MOST_WAITING, self._rows[0].size):
            self._compare()

    def rows(self) -> Array:
        self._compare()
        return self._rows[0].copy()

    def note(self) -> None:
        """Add the front as it is now to the history, if any plan has come since the last time."""
        self._compare()
        if len(self._points[0]) and (not self.history or self.history[-1][:2] != self._last):
            self.history.append(Snapshot(*self._last, self._points[0][:, 1:]))

    def _compare(self) -> None:
        if len(self._rows) > 1:
            points = np.vstack(self._points)
            kept = unbeaten(np.delete(points, 1, axis=1))
            self._rows, self._points = [np.vstack(self._rows)[kept]], [points[kept]]
            self._waiting = 0
