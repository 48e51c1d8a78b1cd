"""Options on which a real amount is then spent."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

from maintopt.choices._system import System
from maintopt.spaces import Array


class DiminishingReturns(ABC):
    """Each slot takes one option, and a share of one budget. The system's value is to be highest.

    An option's log value must rise with what is spent on it, and ever more slowly: it is concave.
    Options are listed slot by slot, and the arrays have an entry or a row for each.
    """

    system: System
    """How the slots' values make up the whole. It must be multilinear."""
    slot_of: Array
    """Each option's slot."""
    least: Array
    """The least that can be spent on each option, above 0."""
    most: Array
    """The most that can be spent on each option."""
    budget: float
    """The most that a plan may spend in all."""
    uses: Array
    """What each option uses of each further resource. That does not depend on what is spent."""
    capacity: Array
    """The most of each further resource that a plan may use."""

    @abstractmethod
    def measure(self, options: Array, spend: Array) -> tuple[Array, Array]:
        """What some spending achieves.

        Args:
            options: Positions in the list of options.
            spend: The amount spent on each, from its `least` to its `most`. The two broadcast.

        Returns:
            Each option's log value, and the log of its slope in the spend.
        """

    @abstractmethod
    def row(self, options: Array, spend: Array) -> Array:
        """Write a solution as a plan of the problem.

        Args:
            options: For each slot, the position of its option in the list.
            spend: For each slot, the most that may be spent on it.

        Returns:
            The plan, as a row of the problem's space.
        """

    @abstractmethod
    def options_of(self, row: Array) -> Array:
        """Read the options from a plan.

        Args:
            row: The plan, as a row of the problem's space.

        Returns:
            For each slot, the position of its option in the list.
        """


@dataclass(frozen=True)
class LeastSpend:
    """The reverse goal: the least total spend at which the system's value reaches a floor.

    A problem offers this in place of its `DiminishingReturns`, which would claim the other goal.
    """

    returns: DiminishingReturns
    """The options. Its `budget` still caps the total."""
    floor: float
    """The least value that a plan may have."""
