"""A gamma process from readings that each have an error of their own.

An increment then has the mean μ t and the variance v t + 2 σ², and two neighbours have the
covariance −σ². The normal likelihood with these moments gives consistent estimates
whatever the law of the increments. Their covariance is the sandwich, with the gamma's cumulants.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.linalg.lapack import dpttrf, dpttrs

from maintopt.fitting._degradation.gamma_process import GammaProcess
from maintopt.fitting._degradation.increments import Increments
from maintopt.spaces import Array

# The noise's variance is sought between these multiples of that of a mean gap's increment.
_RATIOS = 1e-6, 1e5
_GRID = 12  # points at which the search first looks, since there may be two peaks
_NUDGE = 1e-5  # of a variance, for derivatives
_MOST_ERROR = 3.0  # of the shape's logarithm. Past it, the shape could be anything


class _Moments(NamedTuple):
    """The tridiagonal covariance of the increments, as v · gap + σ² · (`ends`, −`linked`)."""

    gap: Array
    ends: Array
    """How many of a gap's ends have an error."""
    linked: Array
    """For each gap but the first, whether it shares a reading with the one before."""

    def bands(self, wear: float, noise: float) -> tuple[Array, Array]:
        return wear * self.gap + noise * self.ends, -noise * self.linked

    def inverse_diagonal(self, wear: float, noise: float) -> Array:
        diagonal, beside = self.bands(wear, noise)
        forward, backward = dpttrf(diagonal, beside)[0], dpttrf(diagonal[::-1], beside[::-1])[0]
        return 1 / (forward + backward[::-1] - diagonal)

    def log_determinant(self, wear: float, noise: float) -> float:
        return float(np.log(dpttrf(*self.bands(wear, noise))[0]).sum())


def fit_noisy(increments: Increments) -> GammaProcess | None:
    """The process and the noise. None if the noise hides how the wear varies."""
    typical, count = increments.gap.mean(), len(increments.gap)
    gap, added = increments.gap / typical, increments.added
    moments = _Moments(gap, 2.0 - increments.from_new, increments.follows[1:].astype(float))

    def profile(log_ratio: float) -> tuple[float, float, float]:
        """−2 log L at this σ² / v, and the best μ and v there."""
        pivots, multipliers, _ = dpttrf(*moments.bands(1.0, np.exp(log_ratio)))
        weights = dpttrs(pivots, multipliers, gap)[0]
        rate = weights @ added / (weights @ gap)
        residuals = added - rate * gap
        wear = max(residuals @ dpttrs(pivots, multipliers, residuals)[0] / count, 1e-300)
        return count * np.log(wear) + np.log(pivots).sum(), rate, wear

    grid = np.log(np.geomspace(*_RATIOS, _GRID))
    best = int(np.argmin([profile(point)[0] for point in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, _GRID - 1)]
    log_ratio = optimize.minimize_scalar(lambda x: profile(x)[0], bounds=around).x
    _, rate, wear = profile(log_ratio)
    if not rate > 0 or wear < (1e-7 * rate) ** 2:
        return None
    noise = wear * np.exp(log_ratio)
    covariance = _covariance(moments, rate, wear, noise)
    if covariance is None or not 0 < covariance[0, 0] < _MOST_ERROR**2:
        return None
    shape = rate**2 / wear / typical
    return GammaProcess(shape, rate / typical, covariance, count, None, float(np.sqrt(noise)))


def _covariance(moments: _Moments, rate: float, wear: float, noise: float) -> Array | None:
    """That of log shape and log rate. None if v and σ² cannot be told apart."""
    gap, scale = moments.gap, wear / rate
    weights = dpttrs(*dpttrf(*moments.bands(wear, noise))[:2], gap)[0]
    # The score of v or σ² is a quadratic form in the residuals. These are the forms' diagonals.
    here, by_wear, by_noise = moments.inverse_diagonal(wear, noise), wear, wear * gap.min() + noise
    forms = np.array(
        [
            (here - moments.inverse_diagonal(wear + _NUDGE * by_wear, noise)) / by_wear,
            (here - moments.inverse_diagonal(wear, noise + _NUDGE * by_noise)) / by_noise,
        ]
    ) / (2 * _NUDGE)
    step = 1e-3 * by_noise
    logs = [moments.log_determinant(wear, noise + k * step) for k in range(3)]
    information = np.zeros((3, 3))  # of μ, v and σ²
    information[0, 0] = weights @ gap
    information[1, 1:] = information[1:, 1] = forms @ gap
    information[2, 2] = -np.diff(logs, 2)[0] / (2 * step**2)
    if not information[1, 2] ** 2 < 0.99 * information[1, 1] * information[2, 2]:
        return None
    third, fourth = 2 * scale * wear * gap, 6 * scale**2 * wear * gap  # cumulants
    scores = information.copy()
    scores[0, 1:] = scores[1:, 0] = forms @ (third * weights)
    scores[1:, 1:] += forms * fourth @ forms.T
    units = np.array([rate, wear, wear])  # so that the inverse is of numbers near 1
    inverse = np.linalg.inv(information * np.outer(units, units))
    to_logs = np.array([[2.0, -1, 0], [1, 0, 0]]) @ inverse  # the shape is μ² / v
    return to_logs @ (scores * np.outer(units, units)) @ to_logs.T
