"""The `tabu` solver."""

from collections import deque

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.config import Config, Count
from maintopt.logspace import DOWN
from maintopt.search import Landscape
from maintopt.spaces import Array, Discrete, Mixed
from maintopt_plugins.solvers.search._mixed import MixedMoves


class Tabu(Solver):
    """Tabu search: takes the best of some neighbours, and may not undo a move for a while."""

    name = "tabu"
    needs = (Discrete | Mixed,)

    class Options(Config):
        neighbours: Count = 40
        """How many are scored at each step."""
        tenure: Count = 7
        """For about this many steps, a slot may not go back to an option that it left."""
        patience: Count = 40
        """It starts afresh after this many steps with no gain, plus slots² / 10."""

    def prepare(self, problem: Problem) -> None:
        Landscape.prepare(problem)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        if problem.offers(Mixed):
            moves = MixedMoves(problem, evaluator, rng)
            while True:
                self._walk_mixed(moves)
        landscape = Landscape(problem, evaluator, rng)
        while True:
            self._walk(landscape, landscape.start(1)[0], rng)

    def _walk(self, landscape: Landscape, row: Array, rng: np.random.Generator) -> None:
        options = self.options
        barred_until = np.zeros(len(landscape.ladder.option), dtype=np.int64)
        best = score = landscape.score_near(row[None])[0]
        step = gained = 0
        while (step := step + 1) - gained <= options.patience + len(row) ** 2 // 10:
            # A cheaper plan may have lowered the capacity.
            if landscape.model and not landscape.fits(row[None])[0]:
                row, best, score = landscape.repair(row[None])[0], -np.inf, -np.inf
            trials = landscape.neighbours(np.tile(row, (options.neighbours, 1)))
            scores = landscape.score_near(trials)
            trial, slot = np.nonzero(trials != row)
            barred = barred_until[landscape.rungs(trials)[trial, slot]] > step
            free = np.bincount(trial, minlength=len(trials)) > 0
            free[trial[barred]] = False
            if landscape.model:  # a small sample of bad moves must not force the system down
                free &= scores > score + DOWN / 2
            allowed = np.flatnonzero(free | (scores > best))
            if not len(allowed):
                continue
            chosen = allowed[scores[allowed].argmax()]
            tenure = rng.integers(options.tenure // 2, options.tenure * 3 // 2 + 1)
            barred_until[landscape.rungs(row)[trials[chosen] != row]] = step + 1 + tenure
            row, score = trials[chosen], scores[chosen]
            if score > best:
                best = score
                if not landscape.model or landscape.fits(row[None])[0]:
                    gained = step

    def _walk_mixed(self, moves: MixedMoves) -> None:
        """What is barred here is going back to all the whole numbers of a recent step."""
        options = self.options
        best = point = moves.climb(moves.start(32)[0])
        recent, idle = deque([point.row[moves.whole].tobytes()], maxlen=options.tenure), 0
        while idle <= options.patience // 4:
            trials = moves.steps(point.row, max(options.neighbours // 3, 1))
            free = [trial[moves.whole].tobytes() not in recent for trial in trials]
            point = moves.race(trials[free] if any(free) else point.row[None])
            recent.append(point.row[moves.whole].tobytes())
            idle = 0 if moves.merit(point) > moves.merit(best) else idle + 1
            best = moves.race(max(best, point, key=moves.merit).row[None])
