"""A random mission as a few weighted lengths, chosen to suit the curves that are averaged."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from maintopt.errors import ConfigError
from maintopt.reliability import Law
from maintopt.spaces import Array

Curves = Callable[[Array], Array]
"""From mission lengths to a row of probabilities for each curve."""

_TOLERANCE = 1e-11
_NEGLIGIBLE = 1e-25
_MOST_PANELS = 4000
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def mission_rule(mission: Law, curves: Curves, kinks: Array) -> tuple[Array, Array]:
    """Lengths and weights that give each curve's mean over the mission to about 11 digits.

    `kinks` are the lengths at which a curve is not smooth.
    """
    lengths, weights, means = _panels(mission, curves, kinks)
    # Every length costs each solver a whole evaluation, so look for a shorter rule that agrees.
    for count in (4, 6, 8, 12, 16, 24, 32, 48, 64):
        if 2 * count > len(lengths):
            break
        few, shares = _gauss_rule(lengths, weights, count)
        if (np.abs(curves(few) @ shares - means) <= _TOLERANCE * (means + _NEGLIGIBLE)).all():
            return few, shares
    return lengths, weights


def _panels(mission: Law, curves: Curves, kinks: Array) -> tuple[Array, Array, Array]:
    """Adaptive Gauss–Legendre over the cumulative hazard, whose law is a unit exponential."""

    def panel(low: float, high: float) -> tuple[Array, Array, Array]:
        hazard = low + (high - low) * (_POINTS + 1) / 2
        lengths, weights = mission.time_at(-hazard), (high - low) / 2 * _WEIGHTS * np.exp(-hazard)
        return lengths, weights, curves(lengths) @ weights

    # The first edges crowd towards 0, where all the survival of a very old part lies.
    inner = -mission.log_survival(kinks)
    edges = np.unique([0.0, *10.0 ** np.arange(-12, 1, 3), 4, 12, 36, *inner[inner < 36]])
    todo = [(low, high, panel(low, high)) for low, high in pairwise(edges)]
    means = np.sum([whole[2] for _, _, whole in todo], axis=0)
    done = []
    while todo:
        low, high, whole = todo.pop()
        middle = (low + high) / 2
        left, right = panel(low, middle), panel(middle, high)
        change = left[2] + right[2] - whole[2]
        means = means + change
        if (np.abs(change) <= 0.1 * _TOLERANCE * (means + _NEGLIGIBLE)).all() or high < 1e-40:
            done.append(whole[:2])
        else:
            todo += [(low, middle, left), (middle, high, right)]
        if len(done) > _MOST_PANELS + len(edges):
            raise ConfigError(
                "the components' laws are too sharp to average over this mission precisely. "
                "Check that they use the mission's time unit, or give a fixed length.",
                ["mission"],
            )
    lengths, weights = (np.concatenate(column) for column in zip(*done, strict=True))
    return lengths, weights / weights.sum(), means


def _gauss_rule(lengths: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The Gauss rule of a discrete law, by Lanczos's method (Golub and Welsch 1969)."""
    basis = np.sqrt(weights)[None]
    for _ in range(count - 1):
        vector = lengths * basis[-1]
        for _ in range(2):
            vector -= (basis @ vector) @ basis
        basis = np.vstack([basis, vector / (np.linalg.norm(vector) or 1.0)])
    points, vectors = np.linalg.eigh((basis * lengths) @ basis.T)
    return np.clip(points, lengths.min(), lengths.max()), vectors[0] ** 2
