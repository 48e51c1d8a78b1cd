"""The hazard λ and the cumulative hazard Λ, which counts the failures under minimal repair."""

import numpy as np

from maintopt.reliability import Exponential, Gamma, Law, Lognormal, Normal, Uniform, Weibull
from maintopt.spaces import Array


class Hazard:
    """Called, it gives Λ. Its `density` is λ, as that of a renewal function is its derivative."""

    def __init__(self, law: Law) -> None:
        self._law = law

    def __call__(self, times: Array) -> Array:
        return -self._law.log_survival(times)

    def density(self, times: Array) -> Array:
        return (self.excess(times) + self(times)) / times

    def limit(self) -> Array:
        """The limit of the hazard in old age."""
        law = self._law
        if isinstance(law, Weibull):
            return np.inf ** (law.shape - 1) / law.scale
        if isinstance(law, Exponential):
            return law.rate
        if isinstance(law, Gamma):
            return 1 / law.scale
        return np.array(0.0 if isinstance(law, Lognormal) else np.inf)

    def excess(self, t: Array) -> Array:
        """T·λ(T) − Λ(T), in forms that keep their digits where both terms are huge."""
        law, cumulative = self._law, self(t)
        if isinstance(law, Weibull):
            return np.where(
                cumulative > 0, cumulative * (law.shape / (1 - law.location / t) - 1), 0.0
            )
        if isinstance(law, Exponential):
            return np.zeros_like(cumulative)
        if isinstance(law, Uniform):
            return np.where(t >= law.high, np.inf, (t >= law.low) * t / (law.high - t) - cumulative)
        excess = t * np.exp(law.log_density(t) + cumulative) - cumulative
        if isinstance(law, Gamma):
            from scipy.special import gammaln

            # Γ(a, x) = x^(a − 1) · e^−x · (1 + (a − 1)/x + (a − 1)(a − 2)/x² + ...)
            a, x = law.shape, t / law.scale
            series = np.zeros_like(x)
            for n in range(12, 1, -1):
                series = (a - n) / x * (1 + series)
            first = (a - 1) * (1 + series)
            late = (a - 1) * np.log(x) - gammaln(a) + np.log1p(first / x) - first / (1 + first / x)
            return np.where(x > 30 * a + 100, late, excess)
        if isinstance(law, Normal):
            z = (t - law.mu) / law.sigma
            return np.where(z > 300, t * (z + 1 / z - 2 / z**3) / law.sigma - cumulative, excess)
        return excess
