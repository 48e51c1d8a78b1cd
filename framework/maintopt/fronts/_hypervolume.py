"""The hypervolume of a front, on a scale from each axis's best value to its worst."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintopt.spaces import Array

REFERENCE = 1.1  # a little beyond the worst value, so that a front's two ends count too


class Scale(NamedTuple):
    """For the objective and each traded use, the values that become 0 and 1."""

    best: Sequence[float]
    worst: Sequence[float]

    def scaled(self, values: Array) -> Array:
        return (values - self.best) / np.subtract(self.worst, self.best)

    def hypervolume(self, values: Array) -> float:
        """The share of the box from 0 to the reference point that these plans dominate."""
        from moocore import hypervolume

        if not len(values):
            return 0.0
        corner = np.full(len(self.best), REFERENCE)
        return float(hypervolume(self.scaled(values), ref=corner) / corner.prod())
