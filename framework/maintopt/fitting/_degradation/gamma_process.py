"""A gamma process: a gap of t adds a gamma amount of shape a · t, whatever came before."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from maintopt.fitting._degradation.increments import Increments
from maintopt.spaces import Array

_LARGE = 1e4  # a shape past which two series keep the digits that a difference would lose
_LEAST_SPREAD = 1e-12  # of the increments about their mean, as a squared share of it


@dataclass(frozen=True, eq=False)
class GammaProcess:
    """A fitted process. The covariance is that of the logarithms of `shape` and `rate`."""

    shape: float
    """The shape of what a unit of time adds."""
    rate: float
    """The mean of what a unit of time adds."""
    covariance: Array
    gaps: int
    """How many increments it rests on."""
    log_likelihood: float | None
    """None where the fit is by no likelihood of the readings."""
    error: float = 0.0
    """The standard deviation of a reading's error, from noise or from rounding."""

    @property
    def scale(self) -> float:
        return self.rate / self.shape

    def _bounds(self, confidence: float) -> Array:
        """The ends of the intervals of log shape and log rate, less their estimates.

        Like a precision, the shape has a chi-square law with one degree of freedom lost to the
        mean, and the mean has Student's. Both are exact where the increments are nearly normal.
        Where they are not, the mean's ends are moved by the skewness of the total wear.
        """
        tails = np.array([1 - confidence, 1 + confidence]) / 2
        freedom = max(2 / self.covariance[0, 0], 1.2)
        lost = freedom / self.gaps if freedom > self.gaps else 1.0
        left = max(freedom - lost, 0.5)
        of_shape = np.log(2 * special.gammaincinv(left / 2, tails) / freedom)
        error = np.sqrt(self.covariance[1, 1] * self.gaps / (self.gaps - 1))
        quantiles = special.stdtrit(max(left, 1.0), tails)
        skew = min(error, 1.0) * (quantiles**2 + 2) / 6  # Cornish and Fisher's first term
        return np.array([of_shape, error * (quantiles + np.minimum(skew, quantiles[1] / 2))])

    def interval(
        self, figure: Callable[[float, float], float], confidence: float
    ) -> tuple[float, float]:
        """The interval of a positive function of shape and rate, from those of the two.

        Each parameter is moved to the ends of its own interval, and the changes in the figure's
        logarithm are added as errors are.
        """
        centre, (of_shape, of_rate) = figure(self.shape, self.rate), self._bounds(confidence)
        moved = [
            [figure(self.shape * np.exp(shift), self.rate) for shift in of_shape],
            [figure(self.shape, self.rate * np.exp(shift)) for shift in of_rate],
        ]
        changes = np.log(np.array(moved) / centre)
        correlation = self.covariance[0, 1] / np.sqrt(np.diag(self.covariance).prod())
        correlation *= np.sign(np.diff(changes)).prod()
        down, up = (
            np.sqrt(x @ x + 2 * correlation * x.prod())
            for x in (changes.min(axis=1), changes.max(axis=1))
        )
        return float(centre * np.exp(-down)), float(centre * np.exp(min(up, 600)))

    def standard_error(self, shape_power: float, rate_power: float) -> float:
        """That of shape ^ `shape_power` · rate ^ `rate_power`, as a share of it."""
        powers = np.array([shape_power, rate_power])
        return float(np.sqrt(powers @ self.covariance @ powers))


def mean_life(shape: float, rate: float, failure_wear: float) -> float:
    """The mean time until the wear reaches a level: the integral over t of P(wear(t) < level)."""
    from scipy.integrate import quad

    level = failure_wear * shape / rate  # in units of the scale
    if level > 40:  # the overshoot has then settled, to all digits, at half the scale
        return (level + 0.5) / shape
    end = level + 12 * np.sqrt(level) + 30
    return quad(special.gammainc, 0, end, (level,), points=[level, level + 1])[0] / shape


def fit_exact(increments: Increments) -> GammaProcess | None:
    """The likeliest process for increments above 0. None if they do not vary."""
    gap, added, rate = increments.gap, increments.added, increments.rate
    # The rate is the total wear over the total time, which leaves one equation for the shape.
    ratio = added / (rate * gap)
    spread = float(gap @ (ratio - 1 - np.log(ratio)))
    if not spread > _LEAST_SPREAD * gap.sum():
        return None
    lengths, counts = np.unique(gap, return_counts=True)

    def excess(log_shape: float) -> float:
        return counts * lengths @ _log_less_digamma(np.exp(log_shape) * lengths) - spread

    # log x − ψ(x) lies between 1 / 2x and 1 / x, which brackets the root.
    highest = np.log(len(gap) / spread)
    shape = float(np.exp(optimize.brentq(excess, highest - 0.7, highest + 0.01, xtol=1e-13)))
    shapes = shape * lengths
    information = [counts @ _shape_information(shapes), shape * gap.sum()]
    log_likelihood = (
        counts @ (shapes * np.log(shapes) - shapes - special.gammaln(shapes))
        - shape * spread
        - np.log(added).sum()
    )
    covariance = np.diag(1 / np.array(information))
    return GammaProcess(shape, rate, covariance, len(gap), float(log_likelihood))


def _log_less_digamma(x: Array) -> Array:
    return np.where(x > _LARGE, 1 / (2 * x) + 1 / (12 * x**2), np.log(x) - special.digamma(x))


def _shape_information(x: Array) -> Array:
    """What an increment of this shape says of the shape's logarithm, at a given mean."""
    return np.where(x > _LARGE, 0.5 + 1 / (6 * x), x**2 * special.zeta(2, x) - x)
