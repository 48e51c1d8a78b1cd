"""One plan on its way through a local search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from maintopt.spaces import Array


class Neighbourhood(NamedTuple):
    """Some neighbours of a trajectory's plan, scored."""

    rows: Array
    """A row for each."""
    score: Array
    """Higher is better, and any plan within the limits beats any outside."""
    loss: Array
    """How much worse each is than the plan, with broken limits at their present prices."""
    penalty: Array
    """The part of that loss which is for the limits."""


class Trajectory(ABC):
    """The plan that a local search holds. It may cross the limits, at prices that adapt.

    `Landscape.trajectory` makes one.
    """

    row: Array
    """The plan. Only `go_to` and `move` may change it."""
    score: float
    """Its score, as `Neighbourhood.score` has it."""

    def prepare(self) -> None:  # noqa: B027
        """Compile what `explore` will need. Call it from `Solver.prepare`."""

    @abstractmethod
    def go_to(self, row: Array) -> None:
        """Jump to any plan, for one evaluation. Call this first.

        Args:
            row: The plan.
        """

    @abstractmethod
    def explore(self, count: int) -> Neighbourhood:
        """Draw and score some neighbours, for at most one evaluation each.

        Args:
            count: How many.

        Returns:
            Those neighbours. One may be the plan itself, if no move was found.
        """

    @abstractmethod
    def move(self, index: int) -> None:
        """Go to one of the latest neighbours.

        Args:
            index: Its position among them.
        """
