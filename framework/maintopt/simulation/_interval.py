"""The 95 % interval of a mean over replications, which must hold for rare events too."""

import math
from typing import NamedTuple

import numpy as np

from maintopt.spaces import Array

Z_95 = 1.96
_FEWEST = 30  # replications, below which a mean is never taken to be normal
_EVENTS = 50  # twice what Cochran (1977) asks, since a sample understates its own skew


class Interval(NamedTuple):
    low: float
    high: float
    standard_error: float
    """The mean's standard error or, if widened, the longer side divided by 1.96."""
    normal: bool
    """Whether it is the mean ± 1.96 standard errors."""


def interval_of(values: Array, lowest: float, highest: float) -> Interval:
    """The interval of the mean. Values lie from `lowest` to `highest`, which may be infinite."""
    values = np.asarray(values, dtype=float)
    mean, count = float(values.mean()), len(values)
    if lowest == highest:
        return Interval(mean, mean, 0.0, True)
    if not math.isfinite(mean) or _is_nearly_normal(values):
        error = float(values.std(ddof=1) / math.sqrt(count))
        return Interval(mean - Z_95 * error, mean + Z_95 * error, error, True)
    usual = float(np.median(values))
    largest = float(np.abs(values - usual).max())
    if not largest and not math.isfinite(highest - lowest):
        return Interval(lowest, highest, 0.0, False)  # nothing gives a scale to what was not seen
    # The next event may be as large as the range allows or, without one, as the largest so far.
    below, above = (x if x < math.inf else largest for x in (usual - lowest, highest - usual))
    least_fall, most_fall = _gamma_limits(np.maximum(usual - values, 0.0), below)
    least_rise, most_rise = _gamma_limits(np.maximum(values - usual, 0.0), above)
    low = max(usual + (least_rise - most_fall) / count, lowest)
    high = min(usual + (most_rise - least_fall) / count, highest)
    return Interval(low, high, max(mean - low, high - mean) / Z_95, False)


def _is_nearly_normal(values: Array) -> bool:
    """Whether the mean is nearly normal. A rare event was seen about count / skewness² times."""
    if len(values) < _FEWEST or values.min() == values.max():
        return False
    deviations = values - values.mean()
    deviations /= np.abs(deviations).max()
    skewness = np.mean(deviations**3) / np.mean(deviations**2) ** 1.5
    return bool(len(values) >= _EVENTS * skewness**2)


def _gamma_limits(sizes: Array, next_size: float) -> tuple[float, float]:
    """The limits of the expected sum of rare events' sizes (Fay and Feuer 1997)."""
    from scipy.special import gammaincinv

    def quantile(events: Array, chance: float) -> float:
        unit = events.max()
        if unit <= 0:
            return 0.0
        total, variance = (events / unit).sum(), ((events / unit) ** 2).sum()
        return float(unit * gammaincinv(total**2 / variance, chance) * variance / total)

    return quantile(sizes, 0.025), quantile(np.append(sizes, next_size), 0.975)
