"""Moves among thresholds. With many parts, moving many at once finds the right region soon."""

import numpy as np

from maintopt.capabilities import Moves
from maintopt.spaces import Array

_JOINT_SHARE, _LEAP_SHARE = 0.15, 0.3


class ThresholdMoves(Moves):
    """A row has two columns for each part, with `sizes` values each. The second is no greater."""

    def __init__(self, sizes: Array) -> None:
        self._sizes = sizes
        self.neighbourhood_size = 5 * len(sizes)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """The parts have their thresholds at the same shares of their lives, or cause no stop."""
        shares = -np.sort(-rng.uniform(0.1, 0.95, (count, 1, 2)))
        rows = (shares * self._sizes[:, None]).astype(np.int64)
        is_idle = rng.random(rows.shape[:2]) < rng.uniform(-1, 0.6, (count, 1))
        rows[..., 0] += is_idle * self._sizes
        return self.repair(rows, rng)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        pairs = np.clip(rows.reshape(len(rows), len(self._sizes), 2), 0, self._sizes[:, None] - 1)
        pairs[..., 1] = pairs.min(axis=2)
        return pairs.reshape(len(rows), 2 * len(self._sizes))

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        """One threshold or both go up or down, for one part, or for a share of all."""
        count, parts = len(rows), len(self._sizes)
        before = self.repair(rows, rng)
        shares = np.where(rng.random(count) < _JOINT_SHARE, 2 * rng.random(count), 0.0)
        is_moved = rng.random((count, parts)) < shares[:, None]
        is_moved[np.arange(count), rng.integers(parts, size=count)] = True
        sizes = 1 + (rng.random((count, 1)) ** 4 * self._sizes / 2).astype(np.int64)
        # With redundancy, it may pay to let a part fail. That is far from any other good choice.
        sizes = np.where(
            rng.random((count, 1)) < _LEAP_SHARE, rng.integers(1, self._sizes, sizes.shape), sizes
        )
        columns = np.array([[1, 0], [0, 1], [1, 1]])[rng.choice(3, count, p=[0.4, 0.4, 0.2])]
        signs = rng.choice([-1, 1], (count, 1))
        steps = ((signs * is_moved * sizes)[..., None] * columns[:, None]).reshape(rows.shape)
        forwards, backwards = (self.repair(before + step, rng) for step in (steps, -steps))
        return np.where((forwards == before).all(axis=1, keepdims=True), backwards, forwards)
