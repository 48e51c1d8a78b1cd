"""The replacements to expect in each coming year.

A planned replacement brings a new unit too, so the time from one failure to the next outlasts t
with S(t) = R(T)^k · R(t − kT), where k = ⌊t/T⌋. The failures are therefore a renewal process. All
that comes before the first is exact; what follows it is summed on a lattice, by FFT.
"""

import numpy as np

from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.age._lives import Life

_CELLS = 400_000
_WITHIN = (np.arange(4) + 0.5) / 4  # where a step of the lattice is sampled


def forecast(life: Life, ages: Array, times: Array, year: float, years: int, fleet: int) -> Array:
    """The planned replacements and the failures, for each asset and year. Downtime is left out."""
    each = int(np.clip(_CELLS / (fleet * years), 8, 400))
    step, size = year / each, each * years + 1
    edges = step * np.arange(size + 1)[None]
    process = _Process(life, ages, times)
    # The chance of each lattice point, chosen so that the mean time between failures is kept.
    gaps = -np.diff(np.diff(process.time_to_failure(edges), axis=1) / step, prepend=1.0, axis=1)
    waiting = np.mean([process.first(edges[:, :-1] + step * x)[0] for x in _WITHIN], axis=0)
    first = -np.diff(waiting, prepend=1.0, axis=1)
    around = (np.maximum(edges[:, :-1] + step * (x - 0.5), 0) for x in _WITHIN)
    planned = np.mean([process.planned(t) for t in around], axis=0)

    tilt = 1e-3 ** (np.arange(size) / size)  # so that nothing wraps round from the far future
    of_first, of_gaps, of_planned = np.fft.rfft(np.array([first, gaps, planned]) * tilt, 4 * size)
    of_failures = of_first / (1 - of_gaps)
    convolved = np.fft.irfft([of_failures * of_gaps, of_failures * of_planned])
    later, replaced = convolved[..., :size] / tilt
    later = later.cumsum(axis=1) - later / 2  # half of a lattice point lies before it
    ends = np.arange(each, size, each)
    unfailed, before = process.first(year * np.arange(1, years + 1)[None])
    totals = np.array([before + replaced[:, ends], 1 - unfailed + later[:, ends]])
    return np.maximum(np.diff(totals, prepend=0.0, axis=2), 0.0)


class _Process:
    def __init__(self, life: Life, ages: Array, times: Array) -> None:
        self._life, self._times, self._due = life, times, np.maximum(times - ages, 0.0)
        failed, _, self._uptime = life.state(times)
        self._log_lasts = np.clip(np.log1p(-failed), -700, -1e-300)
        self._new, self._old = life.residual(), life.residual(np.where(ages < times, ages, 0.0))

    def _cycles(self, t: Array) -> tuple[Array, Array, Array]:
        """For a new unit: R(T)^k, the sum of the powers below k, and t − kT."""
        k = np.floor(t / self._times)
        powers = np.expm1(k * self._log_lasts) / np.expm1(self._log_lasts)
        return np.exp(k * self._log_lasts), powers, t - np.where(k, k * self._times, 0.0)

    def time_to_failure(self, t: Array) -> Array:
        """∫S from 0 to t."""
        reached, powers, since = self._cycles(t)
        return powers * self._uptime + reached * self._life.state(np.maximum(since, 0.0)).uptime

    def planned(self, t: Array) -> Array:
        """The planned replacements of a new unit by t, before any failure."""
        return self._cycles(t)[1] * np.exp(self._log_lasts)

    def first(self, t: Array) -> tuple[Array, Array]:
        """From now: the chance of no failure by t, and the planned replacements before one."""
        after, begun = np.maximum(t - self._due, 0.0), t >= self._due
        present = np.exp(self._old.log_survival(np.minimum(t, self._due)))
        reached, _, since = self._cycles(after)
        unfailed = present * reached * np.exp(self._new.log_survival(np.maximum(since, 0.0)))
        return unfailed, begun * present * (1 + self.planned(after))
