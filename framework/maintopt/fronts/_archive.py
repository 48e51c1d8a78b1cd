"""For a trade-off: the plans that no other beats, kept as a run goes on."""

import math
from typing import Any, NamedTuple

import numpy as np

from maintopt.fronts._pareto import pareto_set
from maintopt.spaces import Array, Discrete, Permutation, Space

_MOST_WAITING = 1 << 22  # cells of plans that have not been compared yet
_SNAPSHOT_SPACING = 1.25  # the ratio of one snapshot's evaluations to the last's: ten in a decade


class Snapshot(NamedTuple):
    """The front's `Trade.objectives` after so many evaluations."""

    evaluations: int
    seconds: float
    points: Array


class Archive:
    """A run's non-dominated plans. New ones wait, and are compared in bulk."""

    def __init__(self, space: Space | Permutation, traded: int) -> None:
        if traded > 1:
            import moocore  # noqa: F401  (now, and not on the run's clock)

        self._kind: Any = float
        if isinstance(space, Discrete):
            self._kind = np.min_scalar_type(-space.sizes.max())
        elif isinstance(space, Permutation):
            self._kind = np.min_scalar_type(-space.dimension)
        self._rows = [np.zeros((0, space.dimension), self._kind)]
        self._points = [np.zeros((0, 2 + traded))]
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
                    self._due = math.ceil(_SNAPSHOT_SPACING * self._due)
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
            kept = pareto_set(np.delete(points, 1, axis=1))
            self._rows, self._points = [np.vstack(self._rows)[kept]], [points[kept]]
            self._waiting = 0
