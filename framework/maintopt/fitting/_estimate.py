"""Maximum likelihood for one law, with right censoring and late entry.

log L = Σ over failures of log f(time) + Σ over the others of log R(time) − Σ log R(entry).
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from maintopt._laws import Exponential, Gamma, Law, Lognormal, Normal, Weibull
from maintopt.fitting._maximum import maximise
from maintopt.fitting._records import Records
from maintopt.spaces import Array

# Past this standard error of its logarithm, a parameter could be anything.
_MOST_ERROR = 10.0


class _Family(NamedTuple):
    """A kind of law. Its coordinates are its parameters or, for positive ones, their logarithms."""

    keys: tuple[str, ...]
    build: Callable[..., Law]
    start: Callable[[float, float], tuple[float, ...]]
    """Coordinates from the logarithm of a typical life, and the spread of such logarithms."""
    free: str | None = None
    """The parameter that may be negative."""

    def parameters(self, point: Array) -> list[Any]:
        return [
            x if key == self.free else np.exp(x) for key, x in zip(self.keys, point, strict=True)
        ]


FAMILIES = {
    "weibull": _Family(
        ("shape", "scale"), lambda a, b: Weibull(shape=a, scale=b), lambda m, s: (-np.log(s), m)
    ),
    "exponential": _Family(("rate",), lambda rate: Exponential(rate=rate), lambda m, s: (-m,)),
    "gamma": _Family(
        ("shape", "scale"),
        lambda a, b: Gamma(shape=a, scale=b),
        lambda m, s: (-2 * np.log(s), m + 2 * np.log(s)),
    ),
    "lognormal": _Family(
        ("mu", "sigma"), lambda a, b: Lognormal(mu=a, sigma=b), lambda m, s: (m, np.log(s)), "mu"
    ),
    "normal": _Family(
        ("mean", "sd"),
        lambda a, b: Normal(mu=a, sigma=b),
        lambda m, s: (np.exp(m), m + np.log(s)),
        "mean",
    ),
}


@dataclass(frozen=True)
class Estimate:
    """A fitted law. `point` and `covariance` are in its family's coordinates."""

    name: str
    point: Array
    covariance: Array
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * len(self.point) - 2 * self.log_likelihood

    @property
    def parameters(self) -> dict[str, float]:
        """To eight digits, so that a pasted block and a fit in place are the same law."""
        return {key: float(f"{value:.8g}") for key, value in self._at(self.point).items()}

    @property
    def block(self) -> dict[str, Any]:
        """The law as a config writes it."""
        return {"law": self.name, **self.parameters}

    def _at(self, point: Array) -> dict[str, float]:
        family = FAMILIES[self.name]
        return dict(zip(family.keys, map(float, family.parameters(point)), strict=True))

    def law(self, shift: Any = 0.0) -> Law:
        return FAMILIES[self.name].build(*self._at(self.point + shift).values())

    def standard_errors(self) -> dict[str, float]:
        pairs = zip(self._at(self.point).items(), np.sqrt(np.diag(self.covariance)), strict=True)
        free = FAMILIES[self.name].free
        return {key: float(error if key == free else error * x) for (key, x), error in pairs}

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        """Wald's, on the logarithm of each positive parameter."""
        reach = _quantile(confidence) * np.sqrt(np.diag(self.covariance))
        low, high = self._at(self.point - reach), self._at(self.point + reach)
        return {key: (low[key], high[key]) for key in low}

    @np.errstate(all="ignore")
    def band(self, times: Array, confidence: float) -> tuple[Array, Array]:
        """Pointwise bounds on log(−log R), by the delta method."""

        def height(shift: Any) -> Array:
            return np.log(-self.law(shift).log_survival(times))

        axes = 1e-3 * np.linalg.cholesky(self.covariance).T
        slopes = np.array([(height(axis) - height(-axis)) / 2e-3 for axis in axes])
        reach = _quantile(confidence) * np.linalg.norm(slopes, axis=0)
        return height(0.0) - reach, height(0.0) + reach


def _quantile(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


@np.errstate(all="ignore")
def estimate(name: str, records: Records) -> Estimate | None:
    """The likeliest law of this family, or None if the records single out none."""
    family = FAMILIES[name]
    logs = np.log(records.time[records.failed])
    unit = float(np.exp(logs.mean()))  # the search is then the same in any unit of time
    failed, failures = np.unique(records.time[records.failed] / unit, return_counts=True)
    # A unit's survival to its last sight counts for the law, and that to its entry against it.
    last, entries = records.time[~records.failed], records.entry
    ages, position = np.unique(np.concatenate([last, entries]) / unit, return_inverse=True)
    weights = np.bincount(position, np.repeat([1.0, -1.0], [len(last), len(entries)]))

    def log_likelihood(point: Array) -> float:
        law = family.build(*family.parameters(point))
        of_failures = (failures * law.log_density(failed)).sum()
        return float(of_failures + (weights * law.log_survival(ages)).sum())

    mean_life = (records.time - records.entry).sum() / unit / records.failures
    if name == "exponential":
        found: Any = np.array([-np.log(mean_life)]), np.array([[1 / records.failures]])
    else:
        guesses = [(0.0, float(logs.std())), (0.0, 1.0), (float(np.log(mean_life)), 1.0)]
        starts = [(np.array(family.start(*guess)), guess[1]) for guess in guesses]
        start, spread = max(starts, key=lambda s: np.nan_to_num(log_likelihood(s[0]), nan=-np.inf))
        found = maximise(log_likelihood, start, np.full(2, min(spread, 1.0) / 2))
    if found is None or not np.sqrt(np.diag(found[1])).max() < _MOST_ERROR:
        return None
    point, covariance = found
    best = log_likelihood(point) - records.failures * np.log(unit)
    stretch = np.array([unit if key == "mean" else 1.0 for key in family.keys])
    powers = np.array([{"scale": 1, "mu": 1, "sd": 1, "rate": -1}.get(k, 0) for k in family.keys])
    point, covariance = (
        point * stretch + powers * np.log(unit),
        covariance * np.outer(stretch, stretch),
    )
    usable = np.isfinite([best, *covariance.flat, *family.parameters(point)]).all()
    return Estimate(name, point, covariance, float(best)) if usable else None
