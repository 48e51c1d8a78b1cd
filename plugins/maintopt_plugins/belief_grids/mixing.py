"""Writing a belief as a convex mix of a grid's points, for any number of levels.

Each point has a *height*, from a convex function of the belief. The mix of the least mean height is
the one that reveals least, and is a small linear program. What its height exceeds the belief's own
by is the mix's *loss*. A grid begins with the beliefs that are sure of a level, so all can mix.
"""

from typing import Any

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.spaces import Array

_MOST_PIVOTS = 60  # any basis gives a valid mix, and only a looser bound
_LEAST_PIVOT = 1e-11
# A smaller one may be rounding, and would bring in a point that is there already.
_LEAST_GAIN = 1e-9
_EXACT = 1e-11  # how far a mix may be from its belief
_LEAST_WEIGHT = 1e-14


@loop_helper
def height(belief: Array) -> float:
    """Small chances count for more than their size, since a rare failure can be dear."""
    total = 0.0
    for chance in belief:
        total -= np.sqrt(chance + 0.01)
    return total


@loop_helper
def mix(points: Array, heights: Array, belief: Array, basis: Array, work: Array) -> None:
    """Find the points of a belief's mix, as `basis`, by the simplex method.

    With m levels, `work` has m + 3 rows. The first m become the basis's inverse, and the next
    three the weights, the prices of the levels, and room.
    """
    size, most_pivots = len(belief), _MOST_PIVOTS
    while True:
        for row in range(size):
            basis[row], work[size, row] = row, belief[row]
            for column in range(size):
                work[row, column] = row == column
        _price(heights, basis, work, size)
        pivots = 0
        while pivots < most_pivots:
            entering, least = -1, -_LEAST_GAIN
            for point in range(len(heights)):
                gain = reduced_height(points[point], heights[point], work, size)
                entering, least = (point, gain) if gain < least else (entering, least)
            if entering < 0 or not _pivot(points[entering], entering, basis, work, size):
                break
            _price(heights, basis, work, size)
            pivots += 1
        if not pivots or _error(points, belief, basis, work) <= _EXACT:
            return
        most_pivots = pivots - 1  # rounding has spoilt the mix, as nearly equal points can


@loop_helper
def _error(points: Array, belief: Array, basis: Array, work: Array) -> float:
    size, error = len(belief), 0.0
    for level in range(size):
        total = -belief[level]
        for row in range(size):
            total += work[size, row] * points[basis[row], level]
        error = max(error, abs(total))
    return error


@loop_helper
def reduced_height(point: Array, its_height: float, work: Array, size: int) -> float:
    """By how much a point lies above the plane through the basis."""
    for level in range(size):
        its_height -= work[size + 1, level] * point[level]
    return its_height


@loop_helper
def _price(heights: Array, basis: Array, work: Array, size: int) -> None:
    for level in range(size):
        work[size + 1, level] = 0.0
        for row in range(size):
            work[size + 1, level] += heights[basis[row]] * work[row, level]


@loop_helper
def room_for(point: Array, work: Array, size: int) -> Any:
    """The greatest weight that a point can take in a mix, and the row that then drops out."""
    leaving, most = -1, np.inf
    for row in range(size):
        share = 0.0
        for level in range(size):
            share += work[row, level] * point[level]
        work[size + 2, row] = share
        if share > _LEAST_PIVOT and work[size, row] < most * share:
            leaving, most = row, work[size, row] / share
    return most, leaving


@loop_helper
def _pivot(point: Array, number: int, basis: Array, work: Array, size: int) -> bool:
    weight, leaving = room_for(point, work, size)
    if leaving < 0:
        return False
    for column in range(size):
        work[leaving, column] /= work[size + 2, leaving]
    for row in range(size):
        if row != leaving:
            for column in range(size):
                work[row, column] -= work[size + 2, row] * work[leaving, column]
            rest = work[size, row] - weight * work[size + 2, row]
            work[size, row] = rest if rest > _LEAST_WEIGHT else 0.0
    basis[leaving], work[size, leaving] = number, weight if weight > _LEAST_WEIGHT else 0.0
    return True


@loop_helper
def add_following(
    points: Array,
    heights: Array,
    belief: Array,
    moves: Array,
    readings: Array,
    weights: Array,
    basis: Array,
    work: Array,
) -> None:
    """Add to `weights` the chance of each point one period later. `work` has m + 5 rows here."""
    size = len(belief)
    ahead, posterior = work[size + 3, :size], work[size + 4, :size]
    for later in range(size):
        ahead[later] = 0.0
        for level in range(size):
            ahead[later] += belief[level] * moves[level, later]
    for reading in range(readings.shape[1]):
        likelihood = 0.0
        for later in range(size):
            likelihood += ahead[later] * readings[later, reading]
        if likelihood > 0:
            for later in range(size):
                posterior[later] = ahead[later] * readings[later, reading] / likelihood
            mix(points, heights, posterior, basis, work)
            for row in range(size):
                weights[basis[row]] += likelihood * work[size, row]
