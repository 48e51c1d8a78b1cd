"""Integrals over the ways in which two durations u and v can add up to a given time.

Either density may be infinite at 0. So the range is cut in the middle, and each half is integrated
in the logarithm of the duration that is small there, in which such a density is smooth.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import leggauss

from maintopt.reliability import Law, Uniform, Weibull
from maintopt.spaces import Array

_NODES, _WEIGHTS = leggauss(16)
_LOG_SURVIVALS = -np.exp([-36, -24, -15, -9, -5, -2.5, -0.7, 0.7, 1.8, 2.7, 3.3, 3.75])
_SHARES = np.exp([-1.0, -3.0, -7.0, -15.0, -30.0])


def from_start(law: Law) -> tuple[float, Law]:
    """A law's least duration, and the law of what comes on top, whose start keeps its digits."""
    if isinstance(law, Weibull):
        return law.location, replace(law, location=0.0)
    if isinstance(law, Uniform):
        return law.low, Uniform(low=0.0, high=law.high - law.low)
    return 0.0, law


def knots_of(law: Law) -> Array:
    """Rising times, between which the law is smooth in log time. Little lies beyond them."""
    knots, start = law.time_at(_LOG_SURVIVALS), law.support()[0]
    if start > 0:
        knots = np.append(knots, start + (knots[-1] - start) * 0.25 ** np.arange(1, 26))
    return np.sort(knots)


class Convolution:
    """A rule for ∫ g(u, v) du along u + v = s, for each s in `sums`.

    g is smooth between the knots in u and those in v, and as good as 0 past the last knot in u.
    With `beyond`, u runs on that far past s, where v is negative.
    """

    def __init__(self, sums: Array, u_knots: Array, v_knots: Array, beyond: float = 0.0) -> None:
        s = sums[:, None]
        half, last = np.maximum(s, 0.0) / 2, u_knots.max()
        in_u = np.hstack([np.tile(u_knots, (len(s), 1)), s - v_knots, half * _SHARES])
        in_v = np.hstack([np.tile(v_knots, (len(s), 1)), s - u_knots, half * _SHARES])
        parts = [
            _in_logs(_floor(half, u_knots), np.minimum(half, last), in_u),
            _in_logs(np.maximum(_floor(half, v_knots), s - last), half, in_v),
        ]
        if beyond:
            end = np.clip(s + beyond, 0.0, last)
            parts.append(_in_logs(np.maximum(s, _floor(end, u_knots)), end, in_u))
        self._count = len(sums)
        self.owner, small, self.weights = map(np.concatenate, zip(*parts, strict=True))
        is_v = np.repeat(np.arange(len(parts)) == 1, [len(part[0]) for part in parts])
        rest = sums[self.owner] - small
        self.u, self.v = np.where(is_v, rest, small), np.where(is_v, small, rest)

    def integrate(self, values: Array) -> Array:
        """The integrals, from the integrand at `u` and `v`."""
        return np.bincount(self.owner, self.weights * values, self._count)


def _floor(end: Array, knots: Array) -> Array:
    """A duration below which nothing counts."""
    return np.maximum(np.minimum(end * 1e-17, knots[knots > 0].min(initial=np.inf)), 1e-300)


def _in_logs(low: Array, high: Array, knots: Array) -> tuple[Array, Array, Array]:
    """Gauss–Legendre between the knots in each row's range: each node's row, place and weight."""
    edges = np.sort(np.hstack([low, np.clip(knots, low, np.maximum(low, high)), high]), axis=1)
    row, panel = np.nonzero((np.diff(edges, axis=1) > 0) & (high > low))
    start = edges[row, panel, None]
    half = np.log1p((edges[row, panel + 1, None] - start) / start) / 2
    places = start * np.exp(half * (_NODES + 1))
    return np.repeat(row, len(_NODES)), places.ravel(), (places * half * _WEIGHTS).ravel()
