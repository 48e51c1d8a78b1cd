"""A plan on which a solver tries and makes moves of its own choosing."""

from __future__ import annotations

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from maintopt.evaluator import Evaluation
from maintopt.spaces import Array


class HeldPlan(ABC):
    """A plan that stays scored as a solver changes it. `Landscape.hold` makes one.

    A *move* has a row (column, new value) for each column that changes. It is scored by the
    problem's `Increments` if there are any, and otherwise in full. If those are `partial`, a value
    may be `UNPLACED`. Every whole plan that is scored counts towards the run's best.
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
