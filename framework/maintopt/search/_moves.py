"""Where a search's moves come from: the problem, or else its option model, or else its space."""

from __future__ import annotations

import numpy as np

from maintopt.capabilities import Moves
from maintopt.choices import OptionModel
from maintopt.compiled import compile_loop
from maintopt.errors import PluginError
from maintopt.problem import Problem
from maintopt.search import _ladder_loops
from maintopt.search._ladder import IndexedLadder
from maintopt.search._learning_moves import DiscreteMoves, PermutationMoves
from maintopt.search._shares import cheapest_plan
from maintopt.search._space_moves import RealMoves, SpaceMoves
from maintopt.spaces import Array, Continuous, Discrete

_SHUFFLES = 3  # moves for each column, in a walk away from the start plan
_MOST_SHUFFLES = 1000  # so that a start is quick to make in a large problem


def defines(moves: Moves, method: str) -> bool:
    """Whether these moves have an optional method."""
    return getattr(getattr(moves, method), "__func__", None) is not getattr(Moves, method)


def space_moves(problem: Problem) -> SpaceMoves:
    space = problem.space
    if isinstance(space, Continuous):
        return RealMoves(space, pairs=bool(problem.limits))
    return DiscreteMoves(space) if isinstance(space, Discrete) else PermutationMoves(space)


class OwnMoves(SpaceMoves):
    """A problem's moves, checked, with stand-ins for the methods that they leave out."""

    def __init__(self, problem: Problem, start: Array | None) -> None:
        self._problem, self._start = problem, start
        self._offered = problem.get(Moves)
        self._of_space = space_moves(problem)
        self.neighbourhood_size = self._offered.neighbourhood_size
        self.can_repair = defines(self._offered, "repair")
        self.makes_plans = self.can_repair or defines(self._offered, "sample")
        """Whether `sample` gives plans even without a start."""

    def _checked(self, method: str, rows: Array, count: int) -> Array:
        shape = count, self._problem.space.dimension
        try:
            if np.shape(rows) != shape:
                raise PluginError(f"It gave the shape {np.shape(rows)}. Return one of {shape}.")
            return np.array(self._problem.space.check(rows))
        except PluginError as error:
            where = f"{type(self._offered).__name__}.{method}() of {self._problem.name!r}"
            raise PluginError(f"{where} gave no batch of plans. {error}") from None

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        if not len(rows):
            return rows
        return self._checked("neighbours", self._offered.neighbours(np.array(rows), rng), len(rows))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        if defines(self._offered, "sample"):
            return self._checked("sample", self._offered.sample(rng, count), count)
        if self.can_repair or self._start is None:
            return self.repair(self._problem.space.sample(rng, count), rng)
        rows = np.tile(self._start, (count, 1))
        for _ in range(min(_SHUFFLES * len(self._start), _MOST_SHUFFLES)):
            rows = self.neighbours(rows, rng)
        return rows

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        if not (self.can_repair and len(rows)):
            return np.array(rows)
        within_space = self._of_space.repair(rows, rng)
        return self._checked("repair", self._offered.repair(within_space, rng), len(rows))

    def cross(self, mothers: Array, fathers: Array, rng: np.random.Generator) -> Array:
        return self._of_space.cross(mothers, fathers, rng) if self.can_repair else mothers.copy()


class OptionMoves(SpaceMoves):
    """Moves that keep within a `capacity`, which may be lowered in place as a search goes on."""

    def __init__(self, model: OptionModel, indexed: IndexedLadder, capacity: Array) -> None:
        self._model, self._indexed, self._capacity = model, indexed, capacity
        # Made here, since a loop that allocates takes longer to compile.
        self._used, self._after = np.empty((2, len(capacity)))
        self._move = np.empty((_ladder_loops.WIDEST_MOVE, 2), dtype=np.int64)

    def fits(self, rows: Array) -> Array:
        used = self._model.usage(self._model.table.picks(rows))
        return np.logical_and.reduce(used <= self._capacity, axis=1)

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        scratch = self._used, self._after, self._move
        return self._changed_by(_ladder_loops.neighbours, rows, rng, scratch)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        return self._changed_by(_ladder_loops.repair, rows, rng, self._used)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        rows = self.repair(Discrete(self._model.table.sizes).sample(rng, count), rng)
        if (unfit := ~self.fits(rows)).any():
            rows[unfit] = self.repair(np.tile(cheapest_plan(self._model), (unfit.sum(), 1)), rng)
        return rows

    def _changed_by(
        self, loop: object, rows: Array, rng: np.random.Generator, scratch: object
    ) -> Array:
        ladder, plans = self._indexed.ladder, self._indexed.rungs(rows)
        compile_loop(loop)(ladder, plans, self._capacity, rng, scratch)
        return ladder.option.take(plans)
