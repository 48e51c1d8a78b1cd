"""A plan on which a solver tries and makes moves of its own choosing."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from maintopt.capabilities import UNPLACED
from maintopt.errors import PluginError
from maintopt.evaluator import Evaluation
from maintopt.search._compiled_plan import column_sizes
from maintopt.search._scorers import FullScorer, IncrementalScorer, moved
from maintopt.spaces import Array, Discrete, Permutation


class HeldPlan(ABC):
    """A plan that stays scored as a solver changes it. `Landscape.hold` makes one.

    A *move* has a row (column, new value) for each column that changes. It is scored by the
    problem's `Increments` if they take `any_move`, and otherwise in full. If they are `partial`, a
    value may be `UNPLACED`. Every whole plan that is scored counts towards the run's best, and no
    partial one does. With increments, a verdict's `score` is the objective, negated for a cost.

    A move that leaves the space or names a column twice raises `PluginError`, and then nothing is
    scored. `BudgetSpent` is raised as by `Evaluator.evaluate`.
    """

    @property
    @abstractmethod
    def row(self) -> Array:
        """A copy of the plan."""

    @property
    @abstractmethod
    def verdict(self) -> Evaluation:
        """The plan's figures, as a batch of one. Asking costs no evaluation."""

    @abstractmethod
    def try_moves(self, moves: ArrayLike) -> Evaluation:
        """Score some moves, each from the present plan and for one evaluation. None is made.

        Args:
            moves: An array of shape (moves, columns changed, 2).

        Returns:
            The verdict on the plan that each would give.
        """

    @abstractmethod
    def try_values(self, column: int, values: ArrayLike | None = None) -> Evaluation:
        """Score some values of one column, such as a job's starts, for one evaluation each.

        Args:
            column: The column to change.
            values: Its values to try. By default, all of them from 0 up.

        Returns:
            The verdict on the plan that each would give.
        """

    @abstractmethod
    def move(self, move: ArrayLike) -> None:
        """Make a move, for one evaluation.

        Args:
            move: An array of shape (columns changed, 2).
        """


class CheckedPlan(HeldPlan):
    """Lets only sound moves through to a scorer, whose compiled code checks no index."""

    def __init__(
        self, space: Discrete | Permutation, scorer: FullScorer | IncrementalScorer, row: ArrayLike
    ) -> None:
        self._scorer, self._sizes = scorer, column_sizes(space)
        self._is_permutation = isinstance(space, Permutation)
        self._lowest = UNPLACED if scorer.takes_unplaced else 0
        given = _whole_numbers(row, "hold")
        if (given == UNPLACED).any():
            raise PluginError(
                "hold() was given a plan with a column that is UNPLACED (-1). Hold a whole plan, "
                "and take columns out of it by a move."
            )
        if len(rows := space.check(given)) != 1:
            raise PluginError(f"hold() was given {len(rows):,} plans. Give it one row.")
        scorer.go_to(rows)

    @property
    def row(self) -> Array:
        return self._scorer.row.copy()

    @property
    def verdict(self) -> Evaluation:
        return self._scorer.verdict()

    def try_moves(self, moves: ArrayLike) -> Evaluation:
        given = _whole_numbers(moves, "try_moves")
        if given.shape == (0,):
            given = given.reshape(0, 0, 2)
        if given.ndim != 3 or given.shape[2] != 2:
            raise PluginError(
                f"try_moves() was given the shape {given.shape}. Give (moves, columns changed, 2), "
                "as [[(column, value)], [(column, value)]] is."
            )
        columns, values = given[:, :, 0].copy(), given[:, :, 1].copy()
        self._check(columns, values, "try_moves")
        return self._scorer.try_moves(columns, values)

    def try_values(self, column: int, values: ArrayLike | None = None) -> Evaluation:
        columns = _whole_numbers(column, "try_values")
        if columns.ndim:
            raise PluginError("try_values() takes one column. Use try_moves() for several.")
        columns = columns.reshape(1, 1)
        if values is None:
            self._check_columns(columns, "try_values")
            values = np.arange(self._sizes[columns.item()])
        given = _whole_numbers(values, "try_values")
        if given.ndim > 1:
            raise PluginError(f"try_values() was given the shape {given.shape}. Give a flat list.")
        given = given.reshape(-1, 1)
        self._check(columns, given, "try_values")
        return self._scorer.try_moves(columns, given)

    def move(self, move: ArrayLike) -> None:
        given = _whole_numbers(move, "move")
        if given.shape == (0,):
            given = given.reshape(0, 2)
        if given.ndim != 2 or given.shape[1] != 2:
            raise PluginError(
                f"move() was given the shape {given.shape}. Give (columns changed, 2), as "
                "[(column, value)] is."
            )
        columns, values = given[None, :, 0].copy(), given[None, :, 1].copy()
        self._check(columns, values, "move")
        self._scorer.make_move(columns, values)

    def _check_columns(self, columns: Array, method: str) -> None:
        width = len(self._sizes)
        if (is_outside := (columns < 0) | (columns >= width)).any():
            raise PluginError(
                f"{method}() was given the column {columns[is_outside][0]}, which the space lacks. "
                f"Give one from 0 to {width - 1}."
            )
        if len(twice := _repeated(columns)):
            raise PluginError(
                f"{method}() was given the column {twice[0]} twice in one move. Name each once."
            )

    def _check(self, columns: Array, values: Array, method: str) -> None:
        self._check_columns(columns, method)
        if (is_outside := (values < self._lowest) | (values >= self._sizes[columns])).any():
            column = np.broadcast_to(columns, values.shape)[is_outside][0]
            value = values[is_outside][0]
            what = f"the value {value} for the column {column}"
            if value == UNPLACED:
                what += ", but only a problem with `partial` Increments takes UNPLACED"
            raise PluginError(
                f"{method}() was given {what}. Give one from 0 to {self._sizes[column] - 1}."
            )
        if self._is_permutation:
            twice = _repeated(moved(self._scorer.row, columns, values))
            if len(twice := twice[twice != UNPLACED]):
                raise PluginError(
                    f"{method}() was given a move that puts {twice[0]} in two columns of a "
                    "permutation. Give the column that has it another value in the same move."
                )


def _repeated(table: Array) -> Array:
    """The numbers that some row has more than once."""
    if table.shape[1] < 2:
        return table[:0, :0].ravel()
    ordered = np.sort(table, axis=1)
    return ordered[:, 1:][ordered[:, 1:] == ordered[:, :-1]]


def _whole_numbers(given: ArrayLike, method: str) -> Array:
    """A new array of the one type and order that the compiled loop takes."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise PluginError(
            f"{method}() was given lists of unequal lengths. Fill up a short move with columns "
            "that keep their present values."
        ) from None
    is_whole = array.dtype.kind in "ib"
    if array.dtype.kind in "uf":
        is_whole = bool(((np.abs(array) < 2**63) & (array == np.floor(array))).all())
    if not is_whole:
        raise PluginError(f"{method}() takes whole numbers as columns and values. Give only such.")
    return array.astype(np.int64, order="C")
