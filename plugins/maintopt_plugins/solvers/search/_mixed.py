"""What `tabu` and `grasp` share in a mixed space.

They move among the whole numbers, as in a discrete space. But a whole number can be judged only
once the real ones have been suited to it, so each candidate gets a short search of those.
"""

from typing import NamedTuple

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.search import Landscape, Penalty
from maintopt.spaces import Array, Mixed

_BATCH = 16
_SPELL = 6


class Point(NamedTuple):
    row: Array
    terms: Array
    """Its score and broken limits, as `Penalty` keeps them."""


class MixedMoves:
    def __init__(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._space, self._evaluator, self._rng = problem.get(Mixed), evaluator, rng
        self._landscape, self._penalty = Landscape(problem, evaluator, rng), Penalty(problem.limits)
        span = self._space.high - self._space.low
        self.whole: Array = np.flatnonzero(self._space.integer & (span > 0))
        """The whole columns that have a choice."""
        self._real, self._span = np.flatnonzero(~self._space.integer & (span > 0)), span

    def merit(self, point: Point) -> float:
        return float(self._penalty.merit(point.terms))

    def start(self, count: int) -> list[Point]:
        """Random plans, the best first."""
        rows = self._landscape.start(count)
        points = map(Point, rows, self._penalty.terms(self._evaluator.evaluate(rows)))
        return sorted(points, key=self.merit, reverse=True)

    def climb(self, point: Point) -> Point:
        """A quick way out of a random plan: any column may move, until the whole ones rest."""
        penalty, idle = self._penalty, 0
        while idle <= len(point.row):
            trials = self._landscape.neighbours(np.tile(point.row, (_BATCH // 2, 1)))
            terms = penalty.terms(self._evaluator.evaluate(trials))
            best, idle = penalty.merit(terms).argmax(), idle + 1
            if penalty.merit(terms[best]) > self.merit(point):
                idle *= bool((trials[best] == point.row)[self.whole].all())
                point = Point(trials[best], terms[best])
            penalty.adapt(point.terms[None])
        return point

    def steps(self, row: Array, count: int) -> Array:
        """Distinct plans in which one whole number has moved, or two opposite ways."""
        rng, trials = self._rng, np.tile(row, (count, 1))
        if len(self.whole):
            each, way = np.arange(count), rng.choice([-1, 1], count)
            first, second = rng.choice(self.whole, (2, count))
            trials[each, first] += way * np.ceil(self._span[first] * rng.random(count) ** 3 / 8)
            trials[each, second] -= way * (rng.random(count) < 0.5)
        trials = np.unique(self._landscape.repair(trials), axis=0)
        return trials[(trials != row).any(axis=1)]

    def race(self, rows: Array) -> Point:
        """The best of these plans. After each spell of tuning, the worse half drops out."""
        penalty = self._penalty
        terms = penalty.terms(self._evaluator.evaluate(rows))
        while True:
            rows, terms = self._tuned(rows, terms)
            order = np.argsort(-penalty.merit(terms), kind="stable")[: (len(rows) + 1) // 2]
            if len(rows) == 1:
                return Point(rows[0], terms[0])
            rows, terms = rows[order], terms[order]

    def _tuned(self, rows: Array, terms: Array) -> tuple[Array, Array]:
        """Each plan after a short climb in its real numbers."""
        rng, penalty, each = self._rng, self._penalty, np.arange(len(rows))
        tries = max(1, _BATCH // len(rows))
        for _ in range(min(len(self._real), _SPELL)):
            trials = rows.repeat(tries, axis=0)
            size = 10.0 ** (-0.5 - 4 * rng.random((len(trials), 1)) ** 2) * self._span[self._real]
            moved = rng.random((len(trials), len(self._real)))
            moved = moved <= np.maximum(moved.min(axis=1, keepdims=True), 1.5 / len(self._real))
            trials[:, self._real] += moved * size * rng.standard_normal(moved.shape)
            trials = self._landscape.repair(trials)
            found = penalty.terms(self._evaluator.evaluate(trials))
            best = penalty.merit(found).reshape(-1, tries).argmax(axis=1) + tries * each
            better = (penalty.merit(found[best]) >= penalty.merit(terms))[:, None]
            rows, terms = np.where(better, trials[best], rows), np.where(better, found[best], terms)
            penalty.adapt(terms[[penalty.merit(terms).argmax()]])
        return rows, terms
