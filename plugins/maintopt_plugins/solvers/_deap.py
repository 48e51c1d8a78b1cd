"""What the two DEAP solvers share."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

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


def hall_of_fame(size: int) -> tools.HallOfFame:
    """Keeps the best plans. Equal scores count as one, since they are mostly mirror images."""
    return tools.HallOfFame(size, similar=lambda a, b: a.score == b.score)


@contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """DEAP draws from the global generators: seed them, and put the caller's state back after."""
    saved = random.getstate(), np.random.get_state()
    random.seed(seed := int(rng.integers(2**32)))
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(saved[0])
        np.random.set_state(saved[1])
