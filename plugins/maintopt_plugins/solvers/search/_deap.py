"""What the DEAP solvers share. DEAP is imported late, since `auto` loads every solver."""

import random
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from maintopt.spaces import Array

if TYPE_CHECKING:
    from deap.base import Toolbox
    from deap.tools import HallOfFame


class Individual:
    """A scored plan. It is never changed, so DEAP need not spend its time copying it."""

    __slots__ = ("fitness", "row", "score")

    def __init__(self, row: Array, score: float) -> None:
        self.row = row
        self.score = self.fitness = score

    def __deepcopy__(self, memo: object) -> "Individual":
        return self


Choose = Callable[[Sequence[Individual]], Individual]


def new_toolbox() -> "Toolbox":
    """Its first call imports DEAP, so `prepare` makes one off the clock."""
    from deap import base, tools  # noqa: F401

    return base.Toolbox()


def hall_of_fame(size: int) -> "HallOfFame":
    """Keeps the best plans. Equal scores count as one, since they are mostly mirror images."""
    from deap import tools

    return tools.HallOfFame(size, similar=lambda a, b: a.score == b.score)


def chooser(rng: np.random.Generator) -> Choose:
    """Picks one plan at random. DEAP's selections draw from a generator that all threads share."""
    return random.Random(int(rng.integers(2**32))).choice
