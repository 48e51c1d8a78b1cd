"""Moves among thresholds. With many parts, moving many at once finds the right region soon."""

import numpy as np

from maintopt.capabilities import Moves
from maintopt.spaces import Array

_JOINT_SHARE = 0.15  # of the moves, those that shift many parts together
_LEAP_SHARE = 0.3  # those of any length
_ACTION_SHARE = 0.2  # those that change an action, if there is a choice


class ThresholdMoves(Moves):
    """A row has two columns for each part, with `sizes` values each. The second is no greater.

    Further columns choose among so many `actions` each.
    """

    def __init__(self, sizes: Array, actions: Array) -> None:
        self.sizes, self.actions = sizes, actions
        self.neighbourhood_size = 5 * len(sizes) + int((actions - 1).sum())

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """The parts have their thresholds at the same shares of their lives, or cause no stop."""
        shares = -np.sort(-rng.uniform(0.1, 0.95, (count, 1, 2)))
        pairs = (shares * self.sizes[:, None]).astype(np.int64)
        is_idle = rng.random(pairs.shape[:2]) < rng.uniform(-1, 0.6, (count, 1))
        pairs[..., 0] += is_idle * self.sizes
        chosen = (rng.random((count, 1)) * self.actions).astype(np.int64)
        return self.repair(np.hstack([pairs.reshape(count, 2 * len(self.sizes)), chosen]), rng)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        width = 2 * len(self.sizes)
        pairs = rows[:, :width].reshape(len(rows), len(self.sizes), 2)
        pairs = np.clip(pairs, 0, self.sizes[:, None] - 1)
        pairs[..., 1] = pairs.min(axis=2)
        return np.hstack([pairs.reshape(len(rows), width), rows[:, width:] % self.actions])

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        before = self.repair(rows, rng)
        steps = np.zeros_like(before)
        steps[:, : 2 * len(self.sizes)] = self._shifts(len(rows), rng)
        if len(self.actions):
            changed = np.flatnonzero(rng.random(len(rows)) < _ACTION_SHARE)
            which = rng.integers(len(self.actions), size=len(changed))
            steps[changed] = 0
            steps[changed, 2 * len(self.sizes) + which] = rng.integers(1, self.actions[which])
        forwards, backwards = (self.repair(before + step, rng) for step in (steps, -steps))
        return np.where((forwards == before).all(axis=1, keepdims=True), backwards, forwards)

    def _shifts(self, count: int, rng: np.random.Generator) -> Array:
        """One threshold or both go up or down, for one part, or for a share of all."""
        parts = len(self.sizes)
        shares = np.where(rng.random(count) < _JOINT_SHARE, 2 * rng.random(count), 0.0)
        is_moved = rng.random((count, parts)) < shares[:, None]
        is_moved[np.arange(count), rng.integers(parts, size=count)] = True
        lengths = 1 + (rng.random((count, 1)) ** 4 * self.sizes / 2).astype(np.int64)
        # With redundancy, it may pay to let a part fail. That is far from any other good choice.
        is_leap = rng.random((count, 1)) < _LEAP_SHARE
        lengths = np.where(is_leap, rng.integers(1, self.sizes, lengths.shape), lengths)
        columns = np.array([[1, 0], [0, 1], [1, 1]])[rng.choice(3, count, p=[0.4, 0.4, 0.2])]
        signs = rng.choice([-1, 1], (count, 1))
        return ((signs * is_moved * lengths)[..., None] * columns[:, None]).reshape(
            count, 2 * parts
        )
