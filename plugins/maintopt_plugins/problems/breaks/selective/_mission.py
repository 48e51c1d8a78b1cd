"""A random mission as a few weighted lengths, chosen to suit the curves that are averaged."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from maintopt.errors import ConfigError
from maintopt.logspace import DOWN, complement
from maintopt.reliability import Law
from maintopt.spaces import Array

Curves = Callable[[Array], Array]
"""From mission lengths to a row of log probabilities for each curve."""

_TOLERANCE, _TOLERANCE_AMONG_KINKS = 1e-11, 2e-9
_MOST_PANELS = 4000
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# In the cumulative hazard. The first crowd towards 0, where all the survival of a very old part
# lies. The last reach the longest missions, which may hold all the risk of a very safe system.
_EDGES = (0.0, 1e-12, 1e-9, 1e-6, 1e-3, 1, 4, 12, 36, 72, 144, 300, 650)


class _Panel(NamedTuple):
    """A span of the mission's cumulative hazard, with its Gauss–Legendre rule."""

    low: float
    high: float
    lengths: Array
    weights: Array
    log_shares: Array
    """What it adds to each curve's mean."""


def mission_rule(
    mission: Law, curves: Curves, kinks: Array, log_negligible: Array, slight: bool = False
) -> tuple[Array, Array]:
    """Lengths and weights that give each curve's mean, and 1 less that, to about 11 digits.

    `kinks` are the lengths at which a curve is not smooth. Digits are not sought in a chance below
    its curve's entry in `log_negligible`. With `slight`, most kinks get no panel of their own,
    and the means have about 7 digits.
    """
    tolerance = _TOLERANCE_AMONG_KINKS if slight else _TOLERANCE

    def both_sides(lengths: Array) -> Array:
        values = curves(lengths)
        return np.vstack([values, complement(values)])

    floors = np.maximum(np.tile(log_negligible, 2), DOWN / 4)
    panels = _panels(mission, both_sides, kinks, floors, tolerance, slight)
    lengths = np.concatenate([panel.lengths for panel in panels])
    weights = np.concatenate([panel.weights for panel in panels])
    weights /= weights.sum()
    means = _log_total(panels)
    # Every length costs each solver a whole evaluation, so look for a shorter rule that agrees.
    for count in (4, 6, 8, 12, 16, 24, 32, 48, 64):
        if 2 * count > len(lengths):
            break
        few, shares = _gauss_rule(lengths, weights, count)
        if _agree(_log_mean(both_sides(few), shares), means, np.maximum(means, floors), tolerance):
            return few, shares
    return lengths, weights


def _log_mean(log_values: Array, weights: Array) -> Array:
    terms = log_values + np.log(np.maximum(weights, 1e-320))
    top = terms.max(axis=1)
    return top + np.log(np.exp(terms - top[:, None]).sum(axis=1))


def _log_total(panels: list[_Panel]) -> Array:
    return np.logaddexp.reduce([panel.log_shares for panel in panels])


def _agree(first: Array, second: Array, scale: Array, tolerance: float) -> bool:
    """Whether they differ by less than this share of the scale. All three are logarithms."""
    first, second = (np.exp(np.minimum(side - scale, 50.0)) for side in (first, second))
    rounding = 1e-14 * np.abs(scale)  # a large logarithm has fewer digits after its point
    return bool((np.abs(first - second) <= tolerance + rounding).all())


def _panels(
    mission: Law, curves: Curves, kinks: Array, floors: Array, tolerance: float, slight: bool
) -> list[_Panel]:
    """Adaptive Gauss–Legendre over the cumulative hazard, whose law is a unit exponential."""

    def panel(low: float, high: float) -> _Panel:
        hazard = low + (high - low) * (_POINTS + 1) / 2
        lengths = np.minimum(mission.time_at(-hazard), 1e150)
        weights = (high - low) / 2 * _WEIGHTS * np.exp(-hazard)
        return _Panel(low, high, lengths, weights, _log_mean(curves(lengths), weights))

    bends = -mission.log_survival(kinks)
    bends = bends[bends < _EDGES[-1]]
    edges = np.unique([*_EDGES, *([] if slight else bends)])
    todo = [panel(low, high) for low, high in pairwise(edges)]
    done: list[_Panel] = []
    while todo:
        scale, split = np.maximum(_log_total(todo + done), floors), []
        for whole in todo:
            middle = _cut(whole, bends)
            halves = [panel(whole.low, middle), panel(middle, whole.high)]
            finer = _log_total(halves)
            if whole.low >= 36 and (finer < scale + np.log(1e-3 * _TOLERANCE)).all():
                continue  # missions as long as these are too rare to show in any mean
            if _agree(finer, whole.log_shares, scale, 0.1 * tolerance) or whole.high < 1e-40:
                done.append(whole)
            else:
                split += halves
        todo = split
        if len(done) + len(todo) > _MOST_PANELS + len(bends):
            raise ConfigError(
                "the components' laws are too sharp to average over this mission precisely. "
                "Check that they use the mission's time unit, or give a fixed length.",
                ["mission"],
            )
    return done


def _cut(panel: _Panel, bends: Array) -> float:
    """Where to split a panel: at a kink near its middle, or else in the middle."""
    middle = (panel.low + panel.high) / 2
    near = bends[np.abs(bends - middle) < (panel.high - panel.low) / 4]
    return float(near[np.abs(near - middle).argmin()]) if len(near) else middle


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
