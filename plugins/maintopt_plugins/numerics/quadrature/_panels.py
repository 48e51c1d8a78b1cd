"""A function of time, kept as Chebyshev series on adjoining panels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.polynomial import chebyshev

from maintopt.spaces import Array

_DEGREE = 16
_POINTS = -np.cos(np.linspace(0, np.pi, _DEGREE + 1))
_MOST_PANELS = 20_000


@dataclass(frozen=True)
class Panels:
    """Series i holds from `edges[i]` to `edges[i + 1]`, which it sees as −1 to 1."""

    edges: Array
    series: Array
    """A row of coefficients for each panel."""

    NODES: ClassVar[Array] = (_POINTS + 1) / 2
    """Where a panel is sampled, as shares of its width. With both ends, no step is missed."""
    BASIS: ClassVar[Array] = chebyshev.chebvander(_POINTS, _DEGREE)
    """Each polynomial's value at the nodes, in a column."""

    @staticmethod
    def error(series: Array) -> Array:
        """About how far a series is from the function that was sampled."""
        return np.abs(series[..., -3:]).max(axis=-1)

    @classmethod
    def fit(
        cls,
        function: Callable[[Array], Array],
        edges: Array,
        area: float,
        harmless: Callable[[Array], Array] = np.zeros_like,
    ) -> "Panels":
        """Halve the panels until each one's integral is right to 1e-12 of `area` or of its end.

        `harmless` gives, for a panel's greatest value, an error that is good enough in any case.
        """
        low, high, starts, kept = edges[:-1], edges[1:], [], []
        while len(low):
            times = low[:, None] + (high - low)[:, None] * cls.NODES
            values = function(times.ravel()).reshape(times.shape)
            series = np.linalg.solve(cls.BASIS, values.T).T
            error = cls.error(series)
            rough = error * (high - low) > 1e-12 * np.minimum(high, area)
            rough &= (error > harmless(values.max(axis=1))) & (len(low) < _MOST_PANELS)
            starts.append(low[~rough])
            kept.append(series[~rough])
            middle = (low + high)[rough] / 2
            low, high = np.append(low[rough], middle), np.append(middle, high[rough])
        start = np.concatenate(starts)
        order = np.argsort(start)
        return cls(np.append(start[order], edges[-1]), np.vstack(kept)[order])

    def __call__(self, times: Array) -> Array:
        """The values. Beyond either end they stay as they are there."""
        times = np.clip(times, self.edges[0], self.edges[-1])
        panel = np.searchsorted(self.edges[1:-1], times)
        twice_x = 4 * (times - self.edges[panel]) / np.diff(self.edges)[panel] - 2
        # Clenshaw's recurrence. numpy's would first copy all the coefficients for each time.
        current, later = np.zeros_like(twice_x), np.zeros_like(twice_x)
        for coefficients in self.series.T[:0:-1].copy():
            current, later = twice_x * current - later + coefficients.take(panel), current
        return twice_x / 2 * current - later + self.series[panel, 0]

    def integral(self) -> "Panels":
        """The integral from the first edge."""
        series = chebyshev.chebint(self.series, lbnd=-1, axis=1) * np.diff(self.edges)[:, None] / 2
        series[1:, 0] += np.cumsum(series.sum(axis=1))[:-1]
        return Panels(self.edges, series)

    def derivative(self) -> "Panels":
        """The derivative."""
        series = chebyshev.chebder(self.series, axis=1)
        return Panels(self.edges, series * 2 / np.diff(self.edges)[:, None])
