"""Present values: ∫ e^(−δt) g(t) dt from 0 to any T, with a row for each asset."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature._convolution import from_start, knots_of

_NODES, _WEIGHTS = leggauss(12)
_DISCOUNTS = np.array([0.3, 1.2, 3, 6, 11, 18, 27, 39, 55, 75, 100, 135, 180, 240])  # δt
_SHARES = np.exp(-3.0 * np.arange(1, 21))


class PresentValues:
    """The integrals are kept at some knots, and taken on from there by Gauss's rule in log time.

    `g` gives several functions at once, along a new first axis. They are constant up to `start`
    plus the first of the `knots`, and smooth between these. Past `start` + `end` they do not count.
    """

    def __init__(
        self, g: Callable[[Array], Array], rate: Array, start: Array, knots: Array, end: Array
    ) -> None:
        self._g, self._rate, self._start = g, rate, start
        end = np.minimum(end, _DISCOUNTS[-1] / rate)
        first = np.clip(knots.min(axis=1, keepdims=True), end * _SHARES[-1], end * _SHARES[0])
        parts = (first, end, knots, _DISCOUNTS / rate, end * _SHARES)
        edges = np.hstack([np.broadcast_to(x, (len(end), x.shape[1])) for x in parts])
        edges = np.sort(np.clip(edges, first, end), axis=1)
        self._edges = edges = edges[:, np.append(True, (np.diff(edges, axis=1) > 0).any(axis=0))]
        self._early = g(start + first / 2)
        self.end: Array = start + end
        panels = self._between(edges[:, :-1], edges[:, 1:])
        before = self._early * annuity(rate, start + first)
        self._sums = np.concatenate([before, panels], axis=2).cumsum(axis=2)

    def __call__(self, times: Array) -> Array:
        edges = self._edges
        since = np.clip(times - self._start, edges[:, :1], edges[:, -1:])
        panel = (since[:, :, None] >= edges[:, None, 1:]).sum(axis=2)
        sums = np.take_along_axis(self._sums, panel[None], axis=2)
        sums = sums + self._between(np.take_along_axis(edges, panel, axis=1), since)
        return np.where(since > edges[:, :1], sums, self._early * annuity(self._rate, times))

    def _between(self, low: Array, high: Array) -> Array:
        half = np.log(high / low)[..., None] / 2
        since = (low[..., None] * np.exp(half * (_NODES + 1))).reshape(len(low), -1)
        times = self._start + since
        values = self._g(times) * (since * np.exp(-self._rate * times))
        sums = values.reshape(len(values), *low.shape, len(_NODES)) @ _WEIGHTS
        return np.where(high > low, sums * half[..., 0], 0.0)


def annuity(rate: Array, times: Array) -> Array:
    """The present value of 1 a unit of time, for so long."""
    return -np.expm1(-rate * times) / rate


def knots_by_row(law: Law) -> tuple[Array, Array]:
    """A stacked law's least durations, and its knots counted from there."""
    start, rest = from_start(law)
    return np.atleast_2d(start), np.atleast_2d(knots_of(rest))
