"""Moves in a continuous or a mixed space."""

import numpy as np

from maintopt.spaces import Array, Continuous, Mixed


def step(space: Continuous, rows: Array, rng: np.random.Generator, pairs: bool) -> Array:
    """Each row with one column moved or, with `pairs`, half of the time two. They are not clipped.

    Steps are of every size, so that the same move explores widely and refines to many digits.
    """
    rows, each, span = rows.astype(float), np.arange(len(rows)), space.high - space.low
    for second in range(1 + pairs):
        column = rng.integers(space.dimension, size=len(rows))
        length = rng.standard_normal(len(rows))
        if not second:
            size = 10.0 ** (-8 * rng.random(len(rows)) ** 2)
        change = length * size * span[column]
        if isinstance(space, Mixed):
            whole = np.sign(change) * np.ceil(np.abs(change) / 4)
            change = np.where(space.integer[column], whole, change)
        rows[each, column] += change * (rng.random(len(rows)) < 0.5) if second else change
    return rows
