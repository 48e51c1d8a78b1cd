"""What the two DEAP solvers share."""

import random
from collections.abc import Callable, Sequence

import numpy as np
from deap import base, tools

from maintopt.spaces import Array


class _Score(base.Fitness):
    weights = (1.0,)


class Individual:
    """A scored plan. It is never changed, so DEAP need not spend its time copying it."""

    __slots__ = ("fitness", "row", "score")

    def __init__(self, row: Array, score: float) -> None:
        self.row, self.score = row, score
        self.fitness = _Score()
        self.fitness.wvalues = (score,)

    def __deepcopy__(self, memo: object) -> "Individual":
        return self


Choose = Callable[[Sequence[Individual]], Individual]


def hall_of_fame(size: int) -> tools.HallOfFame:
    """Keeps the best plans. Equal scores count as one, since they are mostly mirror images."""
    return tools.HallOfFame(size, similar=lambda a, b: a.score == b.score)


def chooser(rng: np.random.Generator) -> Choose:
    """Picks one plan at random. DEAP's selections draw from a generator that all threads share."""
    return random.Random(int(rng.integers(2**32))).choice
