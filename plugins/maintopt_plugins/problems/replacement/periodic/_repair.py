"""Minimal repair: a failure leaves the unit as old as it was."""

import numpy as np

from maintopt.reliability import Exponential, Gamma, Law, Lognormal, Normal, Uniform, Weibull
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement import Policy, balance, kinks_of, quantiles, quiet

# With cheap repairs the best interval may be very many lives long.
_FAR = 10.0 ** np.array([0.25, 0.5, 1, 2, 3, 4, 6, 9, 12, 18, 30, 50])


class MinimalRepair(Policy):
    """The expected number of failures by T is the cumulative hazard Λ(T)."""

    @quiet
    def __init__(self, law: Law, preventive: Array, corrective: Array) -> None:
        self._law, self._preventive, self._corrective = law, preventive, corrective
        self.unit, self.kinks = law.time_at(np.log(0.5)), kinks_of(law)
        self.last_hazard = _last_hazard(law)

    def scan(self) -> Array:
        # T·λ − Λ turns only where the hazard does. The lognormal's turns, but then falls to 0, so
        # that T = ∞ is best whatever lies before. So a few times are enough.
        times = quantiles(self._law, 16)
        return np.hstack([times, times[:, -1:] * _FAR])

    def loss(self, times: Array) -> Array:
        repairs = np.where(times < np.inf, -self._law.log_survival(times) / times, self.last_hazard)
        repairs = np.where(times > 0, repairs, np.where(self._preventive > 0, 0.0, np.nan))
        free = self._corrective == 0
        return self._preventive / times + np.where(free, 0.0, self._corrective * repairs)

    def loss_and_slope(self, times: Array) -> tuple[Array, Array]:
        wear = np.clip(_wear(self._law, times), -1e150, 1e150)
        return self.loss(times), balance(self._corrective * wear, self._preventive)


class Hazard:
    """Λ and λ, as the failures of a discounted policy."""

    def __init__(self, law: Law) -> None:
        self._law = law

    def __call__(self, times: Array) -> Array:
        return -self._law.log_survival(times)

    def density(self, times: Array) -> Array:
        return (_wear(self._law, times) + self(times)) / times


def _last_hazard(law: Law) -> Array:
    """The limit of the hazard in old age."""
    if isinstance(law, Weibull):
        return np.inf ** (law.shape - 1) / law.scale
    if isinstance(law, Exponential):
        return law.rate
    if isinstance(law, Gamma):
        return 1 / law.scale
    return np.array(0.0 if isinstance(law, Lognormal) else np.inf)


def _wear(law: Law, t: Array) -> Array:
    """T·λ(T) − Λ(T), in forms that keep their digits where both terms are huge."""
    total = -law.log_survival(t)
    if isinstance(law, Weibull):
        return np.where(total > 0, total * (law.shape / (1 - law.location / t) - 1), 0.0)
    if isinstance(law, Exponential):
        return np.zeros_like(total)
    if isinstance(law, Uniform):
        return np.where(t >= law.high, np.inf, (t >= law.low) * t / (law.high - t) - total)
    wear = t * np.exp(law.log_density(t) + total) - total
    if isinstance(law, Gamma):
        from scipy.special import gammaln

        # Γ(a, x) = x^(a − 1) · e^−x · (1 + (a − 1)/x + (a − 1)(a − 2)/x² + ...)
        a, x = law.shape, t / law.scale
        series = np.zeros_like(x)
        for n in range(12, 1, -1):
            series = (a - n) / x * (1 + series)
        first = (a - 1) * (1 + series)
        late = (a - 1) * np.log(x) - gammaln(a) + np.log1p(first / x) - first / (1 + first / x)
        return np.where(x > 30 * a + 100, late, wear)
    if isinstance(law, Normal):
        z = (t - law.mu) / law.sigma
        return np.where(z > 300, t * (z + 1 / z - 2 / z**3) / law.sigma - total, wear)
    return wear
