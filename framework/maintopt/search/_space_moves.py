"""What the searches ask of any moves, and the moves among real numbers."""

from __future__ import annotations

import numpy as np

from maintopt.capabilities import Moves
from maintopt.spaces import Array, Continuous, Mixed

_DECADES = 8  # steps go down to 1e-8 of a column's range, with the larger ones the likelier
_WHOLE_DAMPING = 4  # a whole column's steps are shorter, since each changes the plan much more
_OVERSHOOT = 0.3  # how far a blend may land beyond a parent, or a population could only shrink


class SpaceMoves(Moves):
    """What the searches need beyond `Moves`: crossover, and a way to learn."""

    def cross(self, mothers: Array, fathers: Array, rng: np.random.Generator) -> Array:
        """A child of each pair, which may need repair. Here, by uniform crossover."""
        return np.where(rng.integers(0, 2, mothers.shape, dtype=bool), fathers, mothers)

    def learn(self, losses: Array) -> None:
        """Hear how much worse than its plan each of the latest neighbours was."""


class RealMoves(SpaceMoves):
    """Steps of every size, so that the same move explores widely and refines to many digits."""

    def __init__(self, space: Continuous, pairs: bool) -> None:
        """With `pairs`, a second column moves half of the time, as a limit may demand."""
        self._space, self._pairs = space, pairs

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        return self._space.sample(rng, count)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        space = self._space
        return space.check(np.clip(rows, space.low, space.high)).reshape(np.shape(rows))

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        space, pairs = self._space, self._pairs
        rows, each, span = rows.astype(float), np.arange(len(rows)), space.high - space.low
        for second in range(1 + pairs):
            column = rng.integers(space.dimension, size=len(rows))
            length = rng.standard_normal(len(rows))
            if not second:
                size = 10.0 ** (-_DECADES * rng.random(len(rows)) ** 2)
            change = length * size * span[column]
            if isinstance(space, Mixed):
                whole = np.sign(change) * np.ceil(np.abs(change) / _WHOLE_DAMPING)
                change = np.where(space.integer[column], whole, change)
            if second:
                change *= rng.random(len(rows)) < 0.5
            rows[each, column] += change
        return self.repair(rows, rng)

    def cross(self, mothers: Array, fathers: Array, rng: np.random.Generator) -> Array:
        """A blend, which may land a little beyond either parent."""
        reach = rng.uniform(-_OVERSHOOT, 1 + _OVERSHOOT, mothers.shape)
        return mothers + reach * (fathers - mothers)
