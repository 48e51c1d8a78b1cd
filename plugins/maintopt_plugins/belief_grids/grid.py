"""One part's grid of beliefs, and its chances of going from point to point."""

from functools import cached_property

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.markov import Part
from maintopt.spaces import Array
from maintopt_plugins.belief_grids.mixing import add_following, height, mix


class Grid:
    def __init__(self, part: Part, further: Array) -> None:
        """It has the beliefs that are sure of a level, and then the `further` ones."""
        self.part = part
        self.points = np.vstack([np.eye(part.levels), np.reshape(further, (-1, part.levels))])
        self.heights = compile_loop(_heights)(self.points)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def further(self) -> Array:
        return self.points[self.part.levels :]

    def with_point(self, belief: Array) -> "Grid":
        return Grid(self.part, np.vstack([self.further, belief]))

    def mixes(self, beliefs: Array) -> Array:
        """For each belief, the weight of each point."""
        return self._following(beliefs, np.eye(self.part.levels), np.ones((self.part.levels, 1)))

    @cached_property
    def successors(self) -> Array:
        """By point and choice, the chance of each point one period later."""
        choices = zip(self.part.moves, self.part.readings, strict=True)
        return np.stack([self._following(self.points, *choice) for choice in choices], axis=1)

    def _following(self, beliefs: Array, moves: Array, readings: Array) -> Array:
        arrays = self.points, self.heights, beliefs, moves, readings
        return compile_loop(_all_following)(*(np.array(x, float, order="C") for x in arrays))

    def losses(self, beliefs: Array) -> Array:
        """How much each belief's mix reveals."""
        return compile_loop(_losses)(self.points, self.heights, np.array(beliefs, order="C"))


def _heights(beliefs: Array) -> Array:
    heights = np.empty(len(beliefs))
    for row in range(len(beliefs)):
        heights[row] = height(beliefs[row])
    return heights


def _all_following(
    points: Array, heights: Array, beliefs: Array, moves: Array, readings: Array
) -> Array:
    size, weights = points.shape[1], np.zeros((len(beliefs), len(points)))
    basis, work = np.empty(size, np.int64), np.empty((size + 5, size))
    for row in range(len(beliefs)):
        add_following(points, heights, beliefs[row], moves, readings, weights[row], basis, work)
    return weights


def _losses(points: Array, heights: Array, beliefs: Array) -> Array:
    size, losses = points.shape[1], np.empty(len(beliefs))
    basis, work = np.empty(size, np.int64), np.empty((size + 3, size))
    for row in range(len(beliefs)):
        mix(points, heights, beliefs[row], basis, work)
        losses[row] = -height(beliefs[row])
        for place in range(size):
            losses[row] += work[size, place] * heights[basis[place]]
    return losses
