"""The `tabu` solver."""

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.config import Config, Count
from maintopt.search import Landscape
from maintopt.spaces import Array, Discrete


class Tabu(Solver):
    """Tabu search: takes the best of some neighbours, and may not undo a move for a while."""

    name = "tabu"
    needs = (Discrete,)

    class Options(Config):
        neighbours: Count = 40
        """How many are scored at each step."""
        tenure: Count = 7
        """For about this many steps, a slot may not go back to an option that it left."""
        patience: Count = 40
        """After this many steps with no gain, and one more for each slot, it starts afresh."""

    def prepare(self, problem: Problem) -> None:
        Landscape.prepare(problem)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        landscape = Landscape(problem, evaluator, rng)
        while True:
            self._walk(landscape, landscape.start(1)[0], rng)

    def _walk(self, landscape: Landscape, row: Array, rng: np.random.Generator) -> None:
        options = self.options
        barred_until = np.zeros(len(landscape.ladder.option), dtype=np.int64)
        best, step, gained = landscape.score_near(row[None])[0], 0, 0
        while (step := step + 1) - gained <= options.patience + len(row):
            if not landscape.fits(row[None])[0]:  # a cheaper plan has lowered the capacity
                row, best = landscape.repair(row[None])[0], -np.inf
            trials = landscape.neighbours(np.tile(row, (options.neighbours, 1)))
            scores = landscape.score_near(trials)
            trial, slot = np.nonzero(trials != row)
            barred = barred_until[landscape.rungs(trials)[trial, slot]] > step
            allowed = np.bincount(trial, minlength=len(trials)) > 0
            allowed[trial[barred]] = False
            if not (allowed := np.flatnonzero(allowed | (scores > best))).size:
                continue
            chosen = allowed[scores[allowed].argmax()]
            left = landscape.rungs(row)[trials[chosen] != row]
            barred_until[left] = step + 1 + rng.integers(options.tenure // 2, options.tenure * 3 // 2 + 1)
            row = trials[chosen]
            if scores[chosen] > best:
                best, gained = scores[chosen], step if landscape.fits(row[None])[0] else gained
