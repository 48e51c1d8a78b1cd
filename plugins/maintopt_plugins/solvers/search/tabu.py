"""The `tabu` solver."""

from collections import deque

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.config import Config, Count
from maintopt.logspace import DOWN
from maintopt.search import Landscape, Trajectory
from maintopt.spaces import Array, Discrete, Mixed, Permutation
from maintopt_plugins.solvers.search._mixed import MixedMoves

_HASHED = 1 << 18


class _TabuList:
    """Until which step each column may not go back to each value."""

    def __init__(self, problem: Problem) -> None:
        space = problem.space
        sizes = (
            space.sizes if isinstance(space, Discrete) else np.full(space.dimension, _HASHED + 7919)
        )
        self._first = np.cumsum(sizes) - sizes
        self._until = np.zeros(min(int(sizes.sum()), _HASHED), dtype=np.int64)
        # One move in a sequence shifts many things, and some land where they were before.
        self._tolerated = 0.5 if isinstance(space, Permutation) else 0.0

    def _attributes(self, columns: Array, values: Array) -> Array:
        whole = values if values.dtype.kind == "i" else values.view(np.int64) >> 20
        return (self._first[columns] + whole) % len(self._until)

    def allows(self, row: Array, trials: Array, step: int) -> Array:
        """Whether each trial is a move, and not a barred one."""
        trial, column = np.nonzero(trials != row)
        is_barred = self._until[self._attributes(column, trials[trial, column])] > step
        changed, barred = (np.bincount(x, minlength=len(trials)) for x in (trial, trial[is_barred]))
        return (changed > 0) & (barred <= self._tolerated * changed)

    def bar_return(self, row: Array, successor: Array, until: int) -> None:
        columns = np.flatnonzero(row != successor)
        self._until[self._attributes(columns, row[columns])] = until


class TabuOptions(Config):
    neighbours: Count = 40
    """How many are scored at each step."""
    tenure: Count = 7
    """For about this many steps, a slot may not go back to an option that it left."""
    patience: Count = 40
    """It starts afresh after this many steps with no gain, plus slots² / 10."""


class Tabu(Solver[TabuOptions]):
    """Tabu search: takes the best of some neighbours, and may not undo a move for a while."""

    name = "tabu"
    papers = ("Glover (1989)",)
    needs = (Discrete | Mixed | Permutation,)
    Options = TabuOptions

    def prepare(self, problem: Problem) -> None:
        Landscape.prepare(problem).trajectory().prepare()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        if problem.offers(Mixed) and not problem.offers(Moves):
            moves = MixedMoves(problem, evaluator, rng)
            while True:
                self._walk_mixed(moves)
        landscape = Landscape(problem, evaluator, rng)
        trajectory = landscape.trajectory()
        while True:
            trajectory.go_to(landscape.start(1)[0])
            self._walk(landscape, trajectory, _TabuList(problem), rng)

    def _walk(
        self, landscape: Landscape, walk: Trajectory, tabu: _TabuList, rng: np.random.Generator
    ) -> None:
        options, best = self.options, walk.score
        patience = options.patience + len(walk.row) ** 2 // 10
        step = last_gain = 0
        while step - last_gain < patience:
            step += 1
            # A cheaper plan may have lowered the capacity.
            if landscape.model and not landscape.fits(walk.row[None])[0]:
                walk.go_to(landscape.repair(walk.row[None])[0])
                best = -np.inf
            trials, scores, losses, _ = walk.explore(options.neighbours)
            is_free = tabu.allows(walk.row, trials, step)
            if landscape.model:  # a small sample of bad moves must not force the system down
                is_free &= losses < -DOWN / 2
            aspires = (scores > best) & (trials != walk.row).any(axis=1)
            if not (allowed := is_free | aspires).any():
                continue
            chosen = int(np.lexsort([-scores, losses, ~allowed])[0])
            tenure = int(rng.integers(options.tenure // 2, options.tenure * 3 // 2 + 1))
            tabu.bar_return(walk.row, trials[chosen], until=step + 1 + tenure)
            walk.move(chosen)
            if walk.score > best:
                best = walk.score
                if not landscape.model or landscape.fits(walk.row[None])[0]:
                    last_gain = step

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
