"""One plan on its way through a local search."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from maintopt.spaces import Array


class Neighbourhood(NamedTuple):
    """Some neighbours of a trajectory's plan, scored."""

    rows: Array
    """The neighbours' plans, with a row for each."""
    score: Array
    """Each neighbour's score. Higher is better, and any within the limits beats any outside."""
    loss: Array
    """How much worse each neighbour is than the plan, at the present prices of broken limits."""
    penalty: Array
    """The part of each neighbour's loss that is for broken limits."""


class Trajectory(ABC):
    """The plan that a local search holds. It may cross the limits, at prices that adapt.

    `Landscape.trajectory` makes one.
    """

    row: Array
    """The plan. Only `go_to` and `move` may change it."""
    score: float
    """The plan's score, as `Neighbourhood.score` has it."""

    def prepare(self) -> None:  # noqa: B027
        """Compile what `explore` will need. Call it from `Solver.prepare`."""

    @abstractmethod
    def go_to(self, row: Array) -> None:
        """Jump to any plan, for one evaluation. Call this first.

        Args:
            row: The plan to go to, as a row of the space.
        """

    @abstractmethod
    def explore(self, count: int) -> Neighbourhood:
        """Draw and score some neighbours, for at most one evaluation each.

        Args:
            count: How many neighbours to draw.

        Returns:
            Those neighbours. One may be the plan itself, if no move was found.
        """

    @abstractmethod
    def move(self, index: int) -> None:
        """Go to one of the latest neighbours.

        Args:
            index: The neighbour's position in what `explore` last gave.
        """


class IncrementalTrajectory(Trajectory):
    """A trajectory that compiled loops can follow too. `Landscape.incremental` makes one."""

    @property
    @abstractmethod
    def prices(self) -> Array:
        """What a unit of excess over each limit costs now. They may be changed in place."""

    @property
    @abstractmethod
    def drift(self) -> float:
        """About the share by which a price changes with each move. At 0 it stays."""

    @drift.setter
    @abstractmethod
    def drift(self, share: float) -> None: ...

    @abstractmethod
    def compile(self, make_loop: Callable[..., Any], *arguments: Any) -> None:
        """Compile a loop, at no cost in evaluations. Call it from `Solver.prepare`.

        Args:
            make_loop: The function that makes the loop, as `run` takes it.
            *arguments: Examples of the loop's further arguments, of the types that it will get.
        """

    @abstractmethod
    def run(self, make_loop: Callable[..., Any], moves: int, *arguments: Any) -> Any:
        """Let a compiled loop make moves, within the run's budget, and hand in what it finds.

        Args:
            make_loop: Given the functions `propose`, `assess` and `accept`, it returns a plain
                function `loop(plan, rng, moves, *arguments)`. In that, `propose(plan, rng)` draws
                a move for one evaluation, and is False if it found none. `assess(plan)` gives that
                move's loss and penalty, as in a `Neighbourhood`. `accept(plan)` then makes it.
                `choose_move` puts a move of the loop's own in the place of `propose`.
            moves: The most that the loop may propose or choose. It is told of fewer if the budget
                is short.
            *arguments: Further arguments, which are passed on to the loop.

        Returns:
            What the loop returns.

        Raises:
            BudgetSpent: If it may make no move.
        """
