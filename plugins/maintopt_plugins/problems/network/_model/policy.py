"""One station's policy: PM every T, an overhaul every kT, and minimal repair between.

After the i-th PM of a cycle the failure intensity is max(0, λ(t) − i·relief), with λ Weibull.
"""

from typing import NamedTuple

import numpy as np

from maintopt.spaces import Array

# Infinities are the right answers for a station with no best interval; the callers sort them out.
_quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")


class Intensity(NamedTuple):
    """The rates of occurrence of failures (ROCOF) of some stations, as arrays of one length."""

    shape: Array
    scale: Array
    relief: Array

    def take(self, which: Array) -> "Intensity":
        return Intensity(*(column[which] for column in self))


@_quiet
def _unclipped(rocof: Intensity, k: int, interval: Array) -> tuple[Array, Array]:
    """The integrals of λ and of the relief, over the parts of a cycle in which λ is the larger."""
    done = np.arange(k)[:, None]
    start, end = done * interval / rocof.scale, (done + 1) * interval / rocof.scale
    relief = done * rocof.relief * rocof.scale
    # A constant intensity counts as falling: the power is then 0 or infinite, as is needed.
    power = np.where(rocof.shape == 1, -np.inf, 1 / (rocof.shape - 1))
    crossing = np.clip((relief / rocof.shape) ** power, start, end)
    rising = rocof.shape > 1
    start, end = np.where(rising, crossing, start), np.where(rising, end, crossing)
    hazard = end**rocof.shape - start**rocof.shape
    return hazard.sum(axis=0), (relief * (end - start)).sum(axis=0)


@_quiet
def rate(rocof: Intensity, prices: Array, k: int, interval: Array) -> Array:
    """What is spent per unit of time. `prices` has the rows PM, overhaul and repair.

    With costs as the prices this is the cost rate; with times, the share of time spent down.
    """
    hazard, relief = _unclipped(rocof, k, interval)
    repairs = np.where(prices[2] > 0, prices[2] * np.maximum(hazard - relief, 0.0), 0.0)
    return ((k - 1) * prices[0] + prices[1] + repairs) / (k * interval)


@_quiet
def best_interval(rocof: Intensity, prices: Array, k: int) -> Array:
    """The T of least `rate`: inf if longer is always better, 0 if shorter is, NaN if all are alike.

    The rate is least where (shape − 1) × the unclipped hazard = planned price ÷ repair price. The
    left side rises with T, and lies between what the first period gives and what k of them give.
    """
    planned, repair = (k - 1) * prices[0] + prices[1], prices[2]
    wanted = planned / (repair * (rocof.shape - 1))
    high = rocof.scale * wanted ** (1 / rocof.shape)
    low = high / k
    for _ in range(60):
        middle = low * np.sqrt(high / low)
        short = _unclipped(rocof, k, middle)[0] < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    wears = (rocof.shape > 1) & (repair > 0)
    alike = (planned == 0) & ((repair == 0) | (rocof.shape == 1))
    return np.select([alike, ~wears, planned == 0], [np.nan, np.inf, 0.0], high)
