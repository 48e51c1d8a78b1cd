"""The maximum of a log-likelihood in one or two parameters, and its curvature there."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.optimize import minimize

from maintopt.spaces import Array

_STEP = 2e-3  # of the differences, in standard errors
_NEWTON_ROUNDS = 30  # a proper peak takes a few, once the simplex has come near
_LEAST_CURVATURE = 1e-3  # so that an axis grows by a factor of at most about 30 in a round
_AT_THE_PEAK = 1e-4  # Newton's step is then shorter than this, in standard errors
_AXES_SETTLED = 0.02  # and the curvature along each axis is within this of 1


def maximise(
    log_likelihood: Callable[[Array], float], start: Array, steps: Array
) -> tuple[Array, Array] | None:
    """The best point and its covariance, or None if the likelihood has no proper peak.

    A simplex finds the peak from afar. Newton's method then makes sure of it, on axes that are
    one standard error long, so that its differences suit a narrow ridge as well as a broad hill.
    """

    def loss(point: Array) -> float:
        value = log_likelihood(point)
        return -value if np.isfinite(value) else np.inf

    simplex = np.vstack([start, start + np.diag(steps)])
    stop = {"xatol": 1e-3 * steps.min(), "fatol": 1e-5, "maxfev": 800}
    options = {"initial_simplex": simplex, **stop}
    point = minimize(loss, start, method="Nelder-Mead", options=options).x
    axes = np.diag(steps) / 10
    for _ in range(_NEWTON_ROUNDS):
        slope, curvature = _derivatives(loss, point, axes)
        if not np.isfinite(curvature).all():
            return None
        sizes, directions = np.linalg.eigh(curvature)
        # An axis far too short shows only rounding, of either sign. It grows, and is tried again.
        scaling = directions / np.sqrt(np.maximum(np.abs(sizes), _LEAST_CURVATURE))
        axes, move = axes @ scaling, -scaling.T @ slope
        length = float(np.linalg.norm(move))
        point = point + axes @ move / max(1.0, 2 * length)
        if length < _AT_THE_PEAK and np.abs(sizes - 1).max() < _AXES_SETTLED:
            return point, axes @ axes.T
    return None


def _derivatives(loss: Callable[[Array], float], point: Array, axes: Array) -> tuple[Array, Array]:
    moves, here = _STEP * axes.T, loss(point)
    up = np.array([loss(point + move) for move in moves])
    down = np.array([loss(point - move) for move in moves])
    bends = np.diag(up + down - 2 * here)
    for i, j in combinations(range(len(point)), 2):
        both = loss(point + moves[i] + moves[j]) + loss(point - moves[i] - moves[j]) - 2 * here
        bends[i, j] = bends[j, i] = (both - bends[i, i] - bends[j, j]) / 2
    return (up - down) / (2 * _STEP), bends / _STEP**2
