"""Maximum likelihood for one law."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from maintopt.fitting._estimation.likelihood import likelihood
from maintopt.fitting._estimation.maximum import maximise
from maintopt.fitting._records import Records
from maintopt.laws import Exponential, Gamma, Law, Lognormal, Normal, Weibull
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


def _family(name: str, shape: float | None) -> _Family:
    """The family of this name. With a known shape, the scale alone is left."""
    if shape is None:
        return FAMILIES[name]
    offset = np.log(shape) if name == "gamma" else 0.0
    return _Family(("scale",), partial(FAMILIES[name].build, shape), lambda m, s: (m - offset,))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted law. `point` and `covariance` are in its family's coordinates."""

    name: str
    point: Array
    covariance: Array
    log_likelihood: float
    shape: float | None = None
    """The shape, if it was known, and so is no part of `point`."""

    @property
    def _kind(self) -> _Family:
        return _family(self.name, self.shape)

    @property
    def aic(self) -> float:
        return 2 * len(self.point) - 2 * self.log_likelihood

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters to eight digits, so that a pasted block is the same law as the fit."""
        return {key: float(f"{value:.8g}") for key, value in self._at(self.point).items()}

    @property
    def block(self) -> dict[str, Any]:
        """The law as a config writes it."""
        return {"law": self.name} | ({"shape": self.shape} if self.shape else {}) | self.parameters

    def ellipse(self, confidence: float) -> list[dict[str, Any]]:
        """Laws round Wald's ellipse. Any one figure's range over them is its interval."""
        angles = np.linspace(0, 2 * np.pi, 32 if len(self.point) > 1 else 2, endpoint=False)
        circle = np.array([np.cos(angles), np.sin(angles)])[: len(self.point)]
        shifts = _quantile(confidence) * np.linalg.cholesky(self.covariance) @ circle
        return [self.block | self._at(self.point + shift) for shift in shifts.T]

    def _at(self, point: Array) -> dict[str, float]:
        family = self._kind
        with np.errstate(over="ignore"):
            values = np.minimum(family.parameters(point), 1e300).tolist()
        return dict(zip(family.keys, values, strict=True))

    def law(self, shift: Any = 0.0) -> Law:
        return self._kind.build(*self._at(self.point + shift).values())

    def standard_errors(self) -> dict[str, float]:
        pairs = zip(self._at(self.point).items(), np.sqrt(np.diag(self.covariance)), strict=True)
        free = self._kind.free
        return {key: float(error if key == free else error * x) for (key, x), error in pairs}

    def intervals(self, confidence: float) -> dict[str, tuple[float, float]]:
        """Wald's intervals, on the logarithm of each positive parameter."""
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
def estimate(name: str, records: Records, shape: float | None = None) -> Estimate | None:
    """The likeliest law of this family, or None if the records single out none."""
    family, failed = _family(name, shape), records.failed
    logs, weights = np.log((records.time + records.last_good)[failed] / 2), records.count[failed]
    centre = np.average(logs, weights=weights)
    unit = float(np.exp(centre))  # the search is then the same in any unit of time
    of_law = likelihood(records, unit)

    def log_likelihood(point: Array) -> float:
        return of_law(family.build(*family.parameters(point)))

    mean_life = (records.time - records.entry) @ records.count / unit / records.failures
    if name == "exponential" and not (records.between | records.truncated).any():
        found: Any = np.array([-np.log(mean_life)]), np.array([[1 / records.failures]])
    else:
        spread = float(np.sqrt(np.average((logs - centre) ** 2, weights=weights))) or 1.0
        guesses = [(0.0, spread), (0.0, 1.0), (float(np.log(mean_life)), 1.0)]
        starts = [(np.array(family.start(*guess)), guess[1]) for guess in guesses]
        start, spread = max(starts, key=lambda s: np.nan_to_num(log_likelihood(s[0]), nan=-np.inf))
        found = maximise(log_likelihood, start, np.full(len(start), min(spread, 1.0) / 2))
    if found is None or not _is_determined(name, family, *found):
        return None
    best = log_likelihood(found[0]) - records.count[failed & ~records.between].sum() * np.log(unit)
    point, covariance = _rescaled(family, unit, *found)
    usable = np.isfinite([best, *covariance.flat, *family.parameters(point)]).all()
    return Estimate(name, point, covariance, float(best), shape) if usable else None


def _rescaled(family: _Family, unit: float, point: Array, covariance: Array) -> tuple[Array, Array]:
    """From a fit to the ages over `unit`, the fit to the ages themselves."""
    stretch = np.array([unit if key == "mean" else 1.0 for key in family.keys])
    powers = np.array([{"scale": 1, "mu": 1, "sd": 1, "rate": -1}.get(k, 0) for k in family.keys])
    return point * stretch + powers * np.log(unit), covariance * np.outer(stretch, stretch)


def _is_determined(name: str, family: _Family, point: Array, covariance: Array) -> bool:
    """Whether the records settle the law.

    Lives that spread over many powers of ten do so, though they leave the scale loose.
    """
    values = dict(zip(family.keys, family.parameters(point), strict=True))
    spread = values["sigma"] if name == "lognormal" else 1 / values.get("shape", 1.0)
    leeway = [max(spread, 1.0) if key in ("scale", "mu") else 1.0 for key in family.keys]
    return bool((np.sqrt(np.diag(covariance)) < _MOST_ERROR * np.array(leeway)).all())
