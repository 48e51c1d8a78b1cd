"""The renewal function M(t): the expected number of failures when each brings a new unit.

M = F + W, where W = (F + W) ∗ f counts the failures after the first. Taking F out leaves W smooth
enough for polynomials. It is solved panel by panel, by collocation, and only as far as it is asked
for. The panels do not depend on what is asked, so neither do the values.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from maintopt.reliability import Law
from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import Convolution, Panels, from_start, knots_of

_TOLERANCE = 1e-11
_MOST_PANELS = 500  # for following the swings of a very regular life
_SIZE = len(Panels.NODES)


class RenewalFunction:
    def __init__(self, law: Law) -> None:
        self._law, self.mean = law, float(law.mean())
        self._start, self._rest = from_start(law)
        self._knots = knots_of(self._rest)
        # The k-th failure cannot come before k·start. Each such end leaves a kink, ever fainter.
        span = self._rest.support()[1]
        kinks = [k * self._start + (j and j * span) for k in range(2, 7) for j in range(k + 1)]
        self._kinks = np.unique([*kinks, np.inf])
        # Until 1e-9 of the units have failed, W is nothing beside F.
        self._width = max(float(self._rest.time_at(-1e-9)), 1e-12 * self._start, 1e-290)
        self._later = Panels(np.array([0, 2 * self._start + self._width]), np.zeros((1, _SIZE)))
        self._slope: Panels | None = None
        self._offset: float | None = None
        """M − t/μ past the last panel, once there will be no more."""
        self._settled = False

    def __call__(self, times: Array) -> Array:
        self.extend(times.max())
        values = self._law.cdf(times) + np.maximum(self._later(times), 0.0)
        if self._offset is None:
            return values
        return np.where(times > self._end, times / self.mean + self._offset, values)

    def density(self, times: Array) -> Array:
        """The derivative."""
        self.extend(times.max())
        self._slope = self._slope or self._later.derivative()
        values = np.exp(self._law.log_density(times)) + self._slope(times)
        return np.where(times > self._end, 1 / self.mean, values)

    def knots(self, until: float) -> Array:
        """The ends of the panels up to this time, and the middles, as a row."""
        self.extend(until)
        edges = self._later.edges
        return np.union1d(edges[1:], (edges[1:] + edges[:-1]) / 2)[None]

    def is_rough_at(self, times: Array) -> bool:
        """Whether a finite time lies past the last panel, although M still swings there."""
        return not self._settled and bool(((times > self._end) & (times < np.inf)).any())

    @property
    def _end(self) -> float:
        return self._later.edges[-1]

    def extend(self, until: float) -> None:
        """Add panels up to this time, or until M follows its long-run line."""
        while self._end < until and self._offset is None:
            self._add_panel()
            if self._end > 4 * self.mean:
                self._try_asymptote()

    def _add_panel(self) -> None:
        low = self._end
        kink = self._kinks[np.searchsorted(self._kinks, low * (1 + 1e-13))]
        while True:
            high = min(low + self._width, kink)
            series = self._solve(low, high)
            # Each life in the panel adds its rounding, which no narrower panel would avoid.
            share = _TOLERANCE + 1e-15 * high / self.mean
            allowed = share * (self._law.cdf(high) + series.sum())
            error = Panels.error(series)
            if error <= allowed or high - low < 1e-12 * low:
                break
            self._width = (high - low) / 3
        growth = 4 if error < allowed / 300 else 2 if error < allowed / 10 else 1
        self._width = (high - low) * growth
        if high == kink:
            self._width = max(self._width, (self._knots[6] - self._knots[0]) / 16)
        edges = np.append(self._later.edges, high)
        self._later, self._slope = Panels(edges, np.vstack([self._later.series, series])), None

    def _solve(self, low: float, high: float) -> Array:
        """The series that satisfies the equation at the panel's nodes."""
        times, start = low + (high - low) * Panels.NODES, self._start
        edges = self._later.edges[1:] - start
        # Panels that the law no longer reaches, or on which W is still nothing, need no knots.
        needed = edges > low - 2 * start - self._knots[-1]
        needed[:-1] &= self._later.series[1:].sum(axis=1) > 1e-9 * self._later.series[-1].sum()
        knots = np.concatenate([self._knots, edges[needed]])
        rule = Convolution(times - 2 * start, self._knots, knots)
        density, earlier = np.exp(self._rest.log_density(rule.u)), start + rule.v
        inside = earlier > low
        known = self._rest.cdf(rule.v)
        known[~inside] += self._later(earlier[~inside])

        share = (earlier[inside] - low) / (high - low)
        spread = np.zeros((_SIZE, len(share)))
        spread[rule.owner[inside], np.arange(len(share))] = (rule.weights * density)[inside]
        within_panel = spread @ chebvander(2 * share - 1, _SIZE - 1)
        return np.linalg.solve(Panels.BASIS - within_panel, rule.integrate(density * known))

    def _try_asymptote(self) -> None:
        """Stop if M has run along a line of slope 1/μ for long, or if the work is too much."""
        end = self._end
        times = np.append(end * np.linspace(0.5, 1, 97), end - self.mean * np.arange(256) / 256)
        offsets = self._law.cdf(times) + self._later(times) - times / self.mean
        lives = end / self.mean
        # Rounding grows with the count of lives, so only a very long tail is followed past 1e7.
        far = lives > 1e10 or (lives > 1e7 and end > self._knots[-1])
        self._settled = bool(far or np.ptp(offsets) < 1e-9 * lives)
        swings = (np.diff(self._later.edges) < self.mean) & (self._later.edges[1:] > 4 * self.mean)
        if self._settled or swings.sum() >= _MOST_PANELS:
            self._offset = float(offsets[97:].mean())
