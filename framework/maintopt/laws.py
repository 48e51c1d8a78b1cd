"""Lifetime laws, written in terms of log-survival so that the far tail keeps its digits.

Parameters may be arrays, which broadcast against the times. scipy.special is imported only by the
laws that need it, as it takes longer than solving a small problem.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from maintopt.logspace import complement
from maintopt.spaces import Array

__all__ = ["Exponential", "Gamma", "Law", "Lognormal", "Normal", "Uniform", "Weibull"]

_LOG_ROOT_2PI = 0.9189385332046727
_GAUSS_POINTS = (0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5)
# An infinity is the right answer at the ends of a law, so it is not worth a warning.
_quiet = np.errstate(divide="ignore", over="ignore", invalid="ignore")


def _special() -> Any:
    import scipy.special

    return scipy.special


@dataclass(frozen=True, kw_only=True)
class Law(ABC):
    """The law of a duration T ≥ 0.

    Times and ages are in the unit of the parameters. Each may be a number or an array, and the
    result has the shape to which it and the parameters broadcast.
    """

    @abstractmethod
    def log_survival(self, t: Any) -> Array:
        """The log of the reliability function.

        Args:
            t: The time since new.

        Returns:
            log P(T > t), which is minus the cumulative hazard.
        """

    @abstractmethod
    def log_density(self, t: Any) -> Array:
        """The log of the probability density.

        Args:
            t: The time since new.

        Returns:
            log f(t); −inf outside the support.
        """

    @abstractmethod
    def time_at(self, log_survival: Any) -> Array:
        """The inverse of `log_survival`.

        Args:
            log_survival: The log of a chance of surviving, so at most 0.

        Returns:
            The time t at which log P(T > t) has fallen to that.
        """

    @abstractmethod
    def mean_residual_life(self, age: Any) -> Array:
        """The mean life that is left to a survivor.

        Args:
            age: The time that it has survived.

        Returns:
            E[T − age | T > age].
        """

    def support(self) -> tuple[Any, Any]:
        """The least and the greatest possible duration. The law is smooth between them."""
        return 0.0, np.inf

    def survival(self, t: Any) -> Array:
        """The reliability function.

        Args:
            t: The time since new.

        Returns:
            P(T > t).
        """
        return np.exp(self.log_survival(t))

    def cdf(self, t: Any) -> Array:
        """The cumulative distribution function.

        Args:
            t: The time since new.

        Returns:
            P(T ≤ t).
        """
        return -np.expm1(self.log_survival(t))

    def mean(self) -> Array:
        """The mean duration, E[T]."""
        return self.mean_residual_life(0.0)

    @_quiet
    def log_survival_from(self, age: Any, t: Any) -> Array:
        """The log of the conditional reliability.

        Args:
            age: The time that has been survived.
            t: The further time to survive.

        Returns:
            log P(T > age + t | T > age); −inf for an age that cannot be reached.
        """
        start = self.log_survival(age)
        change = np.minimum(self.log_survival(age + t) - start, 0)
        cancels = change > np.maximum(1e-3 * start, -1.0)
        if np.any(cancels):
            # The difference has lost digits. But the hazard rate is nearly flat, so integrate it.
            ages = [age + t * point for point in _GAUSS_POINTS]
            rates = [np.exp(self.log_density(x) - self.log_survival(x)) for x in ages]
            integral = t * (5 * rates[0] + 8 * rates[1] + 5 * rates[2]) / 18
            change = np.where(cancels & (t < 0.01 * age), -integral, change)
        return np.where(start > -np.inf, change, -np.inf)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> Array:
        """Draw durations, by inversion.

        Args:
            rng: The source of the random numbers.
            size: How many to draw, or their shape.

        Returns:
            Independent durations, in that shape.
        """
        return self.time_at(-rng.standard_exponential(size))

    @staticmethod
    def stack(laws: Sequence[Law]) -> Iterator[tuple[Array, Law]]:
        """Group laws by their class, so that each group is evaluated in one call.

        Args:
            laws: Laws of any classes, whose parameters are numbers.

        Yields:
            For each class, the positions of its laws, and one law whose parameters have a row for
            each.
        """
        positions: dict[type[Law], list[int]] = {}
        for position, law in enumerate(laws):
            positions.setdefault(type(law), []).append(position)
        for kind, members in positions.items():
            columns = {
                field.name: np.array([getattr(laws[member], field.name) for member in members])
                for field in fields(kind)
            }
            yield np.array(members), kind(**{key: v[:, None] for key, v in columns.items()})


@dataclass(frozen=True, kw_only=True)
class Weibull(Law):
    """The Weibull law: R(t) = exp(−((t − location) / scale) ^ shape)."""

    shape: Any
    """The shape β, above 0. The hazard rate rises if it is above 1, and falls if it is below."""
    scale: Any
    """The characteristic life η, above 0: 63.2 % fail within this time after `location`."""
    location: Any = 0.0
    """The time before which none fails."""

    def _reduced(self, t: Any) -> Array:
        return np.maximum(t - self.location, 0.0) / self.scale

    def support(self) -> tuple[Any, Any]:
        return self.location, np.inf

    @_quiet
    def log_survival(self, t: Any) -> Array:
        return -(self._reduced(t) ** self.shape)

    @_quiet
    def log_survival_from(self, age: Any, t: Any) -> Array:
        # The hazard is taken as a share of the total, since a difference would cancel in old age.
        worn = np.maximum(age - self.location, 0.0)
        share = np.where(worn > 0, -np.expm1(-self.shape * np.log1p(t / worn)), 1.0)
        return np.where(share > 0, self.log_survival(age + t) * share, 0.0)

    @_quiet
    def log_density(self, t: Any) -> Array:
        x = self._reduced(t)
        power = np.where(self.shape == 1, 0.0, (self.shape - 1) * np.log(x))
        inside = (t >= self.location) & (x < np.inf)
        return np.where(inside, np.log(self.shape / self.scale) + power - x**self.shape, -np.inf)

    @_quiet
    def time_at(self, log_survival: Any) -> Array:
        return self.location + self.scale * np.abs(log_survival) ** (1 / self.shape)

    @_quiet
    def mean_residual_life(self, age: Any) -> Array:
        tail = np.exp(_log_scaled_upper_gamma(1 / self.shape, -self.log_survival(age)))
        return np.maximum(self.location - age, 0.0) + self.scale / self.shape * tail


@dataclass(frozen=True, kw_only=True)
class Exponential(Law):
    """The exponential law: R(t) = exp(−rate · t)."""

    rate: Any
    """The constant hazard rate, in failures per unit of time."""

    def log_survival(self, t: Any) -> Array:
        return -self.rate * np.maximum(t, 0.0)

    def log_survival_from(self, age: Any, t: Any) -> Array:
        return self.log_survival(t) + np.zeros_like(age)

    def log_density(self, t: Any) -> Array:
        return np.where(t >= 0, np.log(self.rate) - self.rate * t, -np.inf)

    def time_at(self, log_survival: Any) -> Array:
        return np.abs(log_survival) / self.rate

    def mean_residual_life(self, age: Any) -> Array:
        return np.ones_like(age) / self.rate


@dataclass(frozen=True, kw_only=True)
class Gamma(Law):
    """The gamma law, whose density is proportional to t ^ (shape − 1) · exp(−t / scale)."""

    shape: Any
    """The shape, above 0. The hazard rate rises if it is above 1, and falls if it is below."""
    scale: Any
    """The scale, which is a time above 0. The mean is shape · scale."""

    @_quiet
    def log_survival(self, t: Any) -> Array:
        x = np.maximum(t, 0.0) / self.scale
        failed = _special().gammainc(self.shape, x)
        tail = _log_scaled_upper_gamma(self.shape, x) - x - _special().gammaln(self.shape)
        return np.where(failed < 0.5, np.log1p(-failed), np.where(x < np.inf, tail, -np.inf))

    @_quiet
    def log_density(self, t: Any) -> Array:
        x, special = t / self.scale, _special()
        inner = special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape)
        return np.where((x >= 0) & (x < np.inf), inner - np.log(self.scale), -np.inf)

    def time_at(self, log_survival: Any) -> Array:
        early = _special().gammaincinv(self.shape, -np.expm1(log_survival))
        late = _special().gammainccinv(self.shape, np.exp(log_survival))
        return self.scale * np.where(np.greater(log_survival, -1), early, late)

    @_quiet
    def mean_residual_life(self, age: Any) -> Array:
        x = np.divide(age, self.scale)
        x_hazard = np.exp(self.shape * np.log(x) - _log_scaled_upper_gamma(self.shape, x))
        return self.scale * (self.shape - x + x_hazard)


@dataclass(frozen=True, kw_only=True)
class Lognormal(Law):
    """The lognormal law: log T is normal, with mean `mu` and standard deviation `sigma`."""

    mu: Any
    """The mean of log T, so the median life is exp(mu)."""
    sigma: Any
    """The standard deviation of log T, above 0."""

    @_quiet
    def _z(self, t: Any) -> Array:
        return (np.log(np.maximum(t, 0.0)) - self.mu) / self.sigma

    def log_survival(self, t: Any) -> Array:
        return _special().log_ndtr(-self._z(t))

    @_quiet
    def log_density(self, t: Any) -> Array:
        inner = -(self._z(t) ** 2) / 2 - _LOG_ROOT_2PI - np.log(self.sigma * t)
        return np.where(t > 0, inner, -np.inf)

    @_quiet
    def time_at(self, log_survival: Any) -> Array:
        return np.exp(self.mu - self.sigma * _special().ndtri_exp(log_survival))

    def mean_residual_life(self, age: Any) -> Array:
        share = _special().log_ndtr(self.sigma - self._z(age)) - self.log_survival(age)
        return np.exp(self.mu + self.sigma**2 / 2 + share) - age


@dataclass(frozen=True, kw_only=True)
class Normal(Law):
    """A normal law with mean `mu` and standard deviation `sigma`, given that it is positive."""

    mu: Any
    """The mean before the law is truncated at 0."""
    sigma: Any
    """The standard deviation before the law is truncated at 0. It is above 0."""

    def _log_tail(self, t: Any) -> Array:
        return _special().log_ndtr((self.mu - t) / self.sigma)

    def _log_bell(self, t: Any) -> Array:
        return -(np.divide(t - self.mu, self.sigma) ** 2) / 2 - _LOG_ROOT_2PI

    @_quiet
    def log_survival(self, t: Any) -> Array:
        t = np.maximum(t, 0.0)
        exact = self._log_tail(t) - self._log_tail(0.0)
        # Just after 0 that difference cancels, and Simpson's rule on the hazard has every digit.
        early = t * (np.abs(self.mu) + self.sigma) < 2e-3 * self.sigma**2
        if not np.any(early):
            return exact
        mean = (self._hazard(0.0) + 4 * self._hazard(t / 2) + self._hazard(t)) / 6
        return np.where(early, -t * mean, exact)

    def _hazard(self, t: Any) -> Array:
        return np.exp(self._log_bell(t) - self._log_tail(t)) / self.sigma

    @_quiet
    def log_density(self, t: Any) -> Array:
        inner = self._log_bell(t) - np.log(self.sigma) - self._log_tail(0.0)
        return np.where(t >= 0, inner, -np.inf)

    def time_at(self, log_survival: Any) -> Array:
        z = _special().ndtri_exp(log_survival + self._log_tail(0.0))
        return np.maximum(self.mu - self.sigma * z, 0.0)

    def mean_residual_life(self, age: Any) -> Array:
        return self.mu - age + self.sigma * np.exp(self._log_bell(age) - self._log_tail(age))


@dataclass(frozen=True, kw_only=True)
class Uniform(Law):
    """The uniform law: every duration from `low` to `high` is as likely."""

    low: Any
    """The shortest duration, from 0 up."""
    high: Any
    """The longest duration, above `low`."""

    def support(self) -> tuple[Any, Any]:
        return self.low, self.high

    @_quiet
    def log_survival(self, t: Any) -> Array:
        t, width = np.clip(t, self.low, self.high), self.high - self.low
        failed = (t - self.low) / width
        return np.where(failed < 0.5, np.log1p(-failed), np.log((self.high - t) / width))

    def log_density(self, t: Any) -> Array:
        return np.where((t >= self.low) & (t <= self.high), -np.log(self.high - self.low), -np.inf)

    def time_at(self, log_survival: Any) -> Array:
        return self.low + (self.high - self.low) * np.exp(complement(log_survival))

    def mean_residual_life(self, age: Any) -> Array:
        return np.maximum((np.maximum(age, self.low) + self.high) / 2 - age, 0.0)


@_quiet
def _log_scaled_upper_gamma(a: Any, x: Any) -> Array:
    """log(eˣ · Γ(a, x)), also where Γ(a, x) underflows."""
    a, x = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(x, dtype=float))
    result = np.array(np.log(_special().gammaincc(a, x)) + _special().gammaln(a) + x)
    far = x > a + 30 + 10 * np.sqrt(a)
    if far.any():
        a, x = a[far], x[far]
        fraction = np.zeros_like(x)  # Legendre's continued fraction, from its far end
        for n in range(40, 0, -1):
            fraction = n * (n - a) / (x + 2 * n + 1 - a - fraction)
        result[far] = a * np.log(x) - np.log(x + 1 - a - fraction)
    return result
