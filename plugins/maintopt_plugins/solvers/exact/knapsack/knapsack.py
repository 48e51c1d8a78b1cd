"""The multiple-choice knapsack, to which every exact solver but branch and bound comes down."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from maintopt.spaces import Array


class TooLarge(Exception):
    """The states would pass their limit."""


@dataclass
class Knapsack:
    """Take one item of each group, within the capacity, for the highest total profit."""

    group: Array
    """Each item's group: from 0, rising, with none left out."""
    profit: Array
    uses: Array
    capacity: Array
    incumbent: float = -np.inf
    """The total profit of a plan in hand. Only a better choice is wanted."""
    step: float = 0.0
    """Two different totals differ by at least this."""
    accept: Callable[[Array], bool] = lambda items: True
    """Hands a choice of items to the evaluator, and says whether it keeps the limits."""
    report_bound: Callable[[float], None] = lambda total: None
    """Claims that no choice has a higher total profit."""
    solution: Array | None = None
    """The choice that was submitted last."""

    def __post_init__(self) -> None:
        self.first: Array = self.group.searchsorted(np.arange(self.group[-1] + 1))

    def submit(self, items: Array) -> bool:
        self.solution = items
        return self.accept(items)
