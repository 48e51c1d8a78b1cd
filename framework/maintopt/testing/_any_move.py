"""Holds `Increments` that take any move, or partial plans, against the problem's `evaluate`.

`evaluate` takes no partial plan. But the changes on any way from one whole plan to another must add
up, and a partial plan must have the same figures from whichever whole one it was reached.
"""

from typing import Any

import numpy as np

from maintopt.capabilities import UNPLACED, Increments
from maintopt.evaluator import score_afresh
from maintopt.problem import Problem
from maintopt.search import new_uses
from maintopt.spaces import Array, Discrete
from maintopt.testing._log import Fault

_STEPS, _WIDEST = 40, 5
_ANY_MOVE = "With any_move=True, delta() and apply() must be right for any columns and values."
_PARTIAL = "With partial=True, a column that is UNPLACED must add nothing, in the row or the move."


def follow_any_moves(problem: Problem, row: Array, rng: np.random.Generator) -> None:
    """Try random moves of a few columns, and make some of them."""
    walker = _Walker(problem, row)
    for _ in range(_STEPS):
        target = _filled(problem, _with_holes(walker.row, rng), rng)
        move = f"A move of {np.count_nonzero(target != walker.row)} of the columns"
        walker.require(walker.try_plan(target, rng), _figures(problem, target), move, _ANY_MOVE)
        if rng.random() < 0.6:
            walker.go_to(target, rng)


def follow_partial_plans(problem: Problem, row: Array, rng: np.random.Generator) -> None:
    """Take columns out and put some back, and try a way to a whole plan after each step."""
    walker = _Walker(problem, row, guarded=True)
    for step in range(_STEPS):
        target = _with_holes(walker.row, rng) if step % 10 else np.full_like(row, UNPLACED)
        is_put_back = rng.random(len(row)) < (0.5 if step % 2 else 0.0)
        walker.go_to(np.where(is_put_back, _filled(problem, target, rng), target), rng)
        whole = _filled(problem, walker.row, rng)
        found = walker.try_plan(whole, rng)
        walker.require(found, _figures(problem, whole), "A way through partial plans", _PARTIAL)
        found = _Walker(problem, whole, guarded=True).try_plan(walker.row, rng)
        way = "Taking columns out of a fresh start()"
        walker.require(found, walker.figures, way, _PARTIAL, "another way to that partial plan")


def _with_holes(row: Array, rng: np.random.Generator) -> Array:
    row = row.copy()
    row[rng.permutation(len(row))[: 1 + rng.integers(_WIDEST)]] = UNPLACED
    return row


def _filled(problem: Problem, row: Array, rng: np.random.Generator) -> Array:
    """A whole plan, with random values where this one has none."""
    row, holes = row.copy(), row == UNPLACED
    if isinstance(problem.space, Discrete):
        row[holes] = rng.integers(problem.space.sizes[holes])
    else:
        row[holes] = rng.permutation(np.setdiff1d(np.arange(len(row)), row))
    return row


def _figures(problem: Problem, row: Array) -> Array:
    verdict = score_afresh(problem, row[None])
    return np.append(verdict.objective, verdict.usage)


class _Walker:
    """A plan whose objective and uses are kept up by the increments alone, in plain Python."""

    def __init__(self, problem: Problem, row: Array, guarded: bool = False) -> None:
        increments = problem.get(Increments)
        functions: tuple[Any, ...] = increments.delta, increments.apply
        self._delta, self._apply = (getattr(each, "py_func", each) for each in functions)
        self._names = ["the objective", *(f"the use of {limit.name}" for limit in problem.limits)]
        self.row, self.figures = row.copy(), _figures(problem, row)
        self._largest = np.abs(self.figures)
        self._guard = _guarded if guarded else lambda state: state
        self._state = self._guard(increments.start(row.copy()))

    def try_plan(self, target: Array, rng: np.random.Generator) -> Array:
        """The figures after the one move to another plan. Its columns come in any order."""
        columns = rng.permutation(np.flatnonzero(target != self.row))
        self._move = np.column_stack([columns, target[columns]])
        if not len(columns):
            return self.figures
        uses = new_uses(len(self.figures) - 1)
        change = self._delta(self._state, self.row.copy(), self._move, self._guard(uses))
        figures = self.figures + np.append(change, uses.change)
        self._largest = np.fmax(self._largest, np.abs(figures))
        return figures

    def go_to(self, target: Array, rng: np.random.Generator) -> None:
        self.figures = self.try_plan(target, rng)
        if self._apply and len(self._move):
            self._apply(self._state, self.row.copy(), self._move)
        self.row = target

    def require(
        self, found: Array, expected: Array, way: str, remedy: str, source: str = "evaluate()"
    ) -> None:
        rounding = 1e-9 * self._largest + 1e-9 * (found * expected == 0)
        for index in np.flatnonzero(~(np.abs(found - expected) <= rounding)):
            raise Fault(
                f"{way} gives {self._names[index]} as {found[index]:.12g} by delta(), and "
                f"{source} gives {expected[index]:.12g}. {remedy}"
            )


class _GuardedArray(np.ndarray):
    """As an index, `UNPLACED` would quietly stand for the last value, and all would add up."""

    def __getitem__(self, index: Any) -> Any:
        for part in index if isinstance(index, tuple) else (index,):
            if isinstance(part, np.integer) and part == UNPLACED:  # a literal -1 is an int
                raise Fault(
                    "delta() or apply() takes UNPLACED (-1) as an index, which is the last entry. "
                    "Test for UNPLACED first, in the row and in the move."
                )
        return super().__getitem__(index)


def _guarded(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_guarded, value))
    return value.view(_GuardedArray) if isinstance(value, np.ndarray) else value
