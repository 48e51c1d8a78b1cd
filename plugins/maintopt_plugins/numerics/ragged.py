"""Runs of unequal length in one flat array."""

import numpy as np

from maintopt.spaces import Array


def ragged(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each entry's run, and its place in that run."""
    run = np.arange(len(counts)).repeat(counts)
    return run, np.arange(len(run)) - (counts.cumsum() - counts)[run]
