"""The renewal functions of many laws at once, each up to a time of its own.

As in `_renewal`, M = F + W and W = (F + W) ∗ f. With time as a share of each law's range, all have
the same nodes and the same rule, so their collocation equations are one batch of matrices.
"""

from dataclasses import fields, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.periodic._renewal import RenewalFunction

_SIZE = 56
_POWER = 3  # time is the cube of the polynomials' variable, which smooths a start like t^β
_TOLERANCE = 2e-10
_BATCH = 200


@cache
def _rule() -> tuple[Array, ...]:
    """The nodes; the shares of a node's time at which the first failure is sampled, their
    complements and their weights (tanh-sinh); and the polynomials at the nodes and at the rests."""
    nodes = (1 - np.cos(np.pi * (np.arange(_SIZE) + 0.5) / _SIZE)) / 2
    x = np.linspace(-2.9, 2.9, 81)
    first, rest = 1 / (1 + np.exp(np.outer([-np.pi, np.pi], np.sinh(x))))
    weights = np.pi * np.cosh(x) * first * rest * (x[1] - x[0])
    at_rests = chebyshev.chebvander(2 * np.outer(nodes, rest ** (1 / _POWER)) - 1, _SIZE - 1)
    at_nodes = chebyshev.chebvander(2 * nodes - 1, _SIZE - 1)
    return nodes**_POWER, first, rest, weights, at_nodes, at_rests


def _rows_of(law: Law, which: Any) -> Law:
    return replace(law, **{field.name: getattr(law, field.name)[which] for field in fields(law)})


class RenewalFunctions:
    """A law that this cannot resolve, or a time past its range, gets a `RenewalFunction`."""

    def __init__(self, law: Law, ends: Array) -> None:
        self._law, self._series = law, np.zeros((len(ends), _SIZE))
        self._ends = np.where(law.support()[0] == 0, ends, 0.0)
        self._alone: dict[int, RenewalFunction] = {}
        wanted = np.flatnonzero(self._ends)
        for first in range(0, len(wanted), _BATCH):
            self._solve(wanted[first : first + _BATCH])
        for row in np.flatnonzero(self._ends < ends).tolist():
            self._of(row).extend(ends[row, 0])
        self._slopes = chebyshev.chebder(self._series, axis=1)

    def _solve(self, rows: Array) -> None:
        nodes, first, rest, weights, at_nodes, at_rests = _rule()
        law, times = _rows_of(self._law, rows[:, None]), (self._ends[rows] * nodes)[..., None]
        mass = np.exp(law.log_density(times * first)) * times * weights
        known = (mass * law.cdf(times * rest)).sum(axis=2)
        convolved = (mass.transpose(1, 0, 2) @ at_rests).transpose(1, 0, 2)
        matrices = at_nodes - np.nan_to_num(convolved)
        series = np.linalg.solve(matrices, np.nan_to_num(known)[..., None])[..., 0]
        self._series[rows] = series
        missed = np.abs(mass.sum(axis=2) - law.cdf(times)[..., 0]).max(axis=1)
        resolved = np.maximum(np.abs(series[:, -4:]).max(axis=1), missed) < _TOLERANCE
        self._ends[rows[~resolved]] = 0

    def _of(self, row: int) -> RenewalFunction:
        if row not in self._alone:
            self._alone[row] = RenewalFunction(_rows_of(self._law, (row, 0)))
        return self._alone[row]

    def _sum(self, series: Array, times: Array) -> tuple[Array, Array]:
        place = np.nan_to_num(np.clip(times / self._ends, 0, 1)) ** (1 / _POWER)
        return chebyshev.chebval(2 * place - 1, series.T[..., None], tensor=False), place

    def _beyond(self, times: Array, values: Array, slope: bool) -> Array:
        # Before 1e-12 have failed, W is nothing beside F.
        outside = (times > self._ends * (1 + 1e-9)) & (self._law.cdf(times) > 1e-12)
        for row in np.flatnonzero(outside.any(axis=1)).tolist():
            alone, later_times = self._of(row), times[row, outside[row]]
            values[row, outside[row]] = alone.density(later_times) if slope else alone(later_times)
        return values

    def __call__(self, times: Array) -> Array:
        failed = self._law.cdf(times)
        later = np.clip(self._sum(self._series, times)[0], 0, failed**2 / (1 - failed))
        return self._beyond(times, failed + later, slope=False)

    def density(self, times: Array) -> Array:
        slope, place = self._sum(self._slopes, times)
        later = np.where(self._law.cdf(times) > 1e-6, 2 * slope * place / (_POWER * times), 0.0)
        return self._beyond(times, np.exp(self._law.log_density(times)) + later, slope=True)

    def is_rough_at(self, times: Array) -> bool:
        return any(alone.is_rough_at(times[row : row + 1]) for row, alone in self._alone.items())
