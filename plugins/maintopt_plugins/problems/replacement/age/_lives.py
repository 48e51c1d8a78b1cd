"""The life of what is replaced: one unit, or a structure of independent parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from maintopt.logspace import DOWN
from maintopt.reliability import Exponential, Gamma, Law, Lognormal, Structure, Uniform, Weibull
from maintopt.spaces import Array
from maintopt_plugins.numerics.quadrature import Panels, PresentValues, knots_by_row
from maintopt_plugins.problems.replacement._policy import kinks_of, quantiles, quiet


class State(NamedTuple):
    """At an age T: F(T), R(T) and ∫R from 0 to T."""

    failed: Array
    working: Array
    uptime: Array


class Life(ABC):
    """Arrays have a row for each asset, or one row if all share the life."""

    median: Array
    kinks: Array

    @abstractmethod
    def scan(self) -> Array:
        """Ages close enough together to show every turn of the hazard."""

    def sparse_scan(self) -> Array:
        """Enough ages for a curve that has just one turn if the hazard rises from 0."""
        return self.scan()

    @abstractmethod
    def state(self, ages: Array) -> State: ...

    @abstractmethod
    def density(self, ages: Array) -> Array: ...

    @abstractmethod
    def residual(self, age: Array | None = None) -> "Residual":
        """What is left of the life at these ages, which it can reach. By default, all of it."""


class Residual(NamedTuple):
    """A remaining life."""

    log_survival: Callable[[Array], Array]
    start: Array
    """None fails sooner."""
    knots: Array
    """Times from `start`, between which it is smooth. Hardly any outlives the last."""


class Units(Life):
    """Single units whose laws are of one kind."""

    def __init__(self, law: Law) -> None:
        import scipy.special  # noqa: F401  (now, so that it is not on a solver's clock)

        self._law, self._mean = law, law.mean()
        self.median, self.kinks = law.time_at(np.log(0.5)), kinks_of(law)[:, :1]

    def scan(self) -> Array:
        # The slope of the cost turns only where the hazard does, and just one law's hazard turns.
        return quantiles(self._law, 96 if isinstance(self._law, Lognormal) else 24)

    def sparse_scan(self) -> Array:
        law = self._law
        if not isinstance(law, Weibull) or np.any(law.location) or np.any(law.shape < 1.1):
            return self.scan()
        return np.atleast_2d(law.time_at(-np.array([1e-8, 0.004, 0.06, 0.25, 1.0, 5.0, 35.0])))

    def state(self, ages: Array) -> State:
        log_working = self._law.log_survival(ages)
        failed, working = -np.expm1(log_working), np.exp(log_working)
        uptime = ages * working + self._failed_time(ages, failed, log_working)
        return State(failed, working, np.where(working > 0, uptime, self._mean))

    def _failed_time(self, ages: Array, failed: Array, log_working: Array) -> Array:
        """E[life; life ≤ age], in forms that do not cancel at small ages."""
        from scipy.special import gammainc, ndtr

        law = self._law
        if isinstance(law, Weibull):
            share = gammainc(1 + 1 / law.shape, -log_working)
            return law.location * failed + (self._mean - law.location) * share
        if isinstance(law, Exponential):
            return self._mean * gammainc(2, -log_working)
        if isinstance(law, Gamma):
            return self._mean * gammainc(law.shape + 1, ages / law.scale)
        if isinstance(law, Lognormal):
            return self._mean * ndtr((np.log(ages) - law.mu) / law.sigma - law.sigma)
        if isinstance(law, Uniform):
            return failed * (law.low + ages) / 2
        late = self._mean - np.exp(log_working) * (ages + law.mean_residual_life(ages))
        young = ages < 1e-5 * self._mean
        return np.where(young, failed * ages / 2, np.clip(late, 0, failed * ages))

    def density(self, ages: Array) -> Array:
        return np.exp(self._law.log_density(ages))

    def residual(self, age: Array | None = None) -> Residual:
        law, (start, knots) = self._law, knots_by_row(self._law)
        if age is None:
            return Residual(law.log_survival, start, knots)
        later = law.time_at(law.log_survival(age) + law.log_survival(start + knots))
        later = np.minimum(later, 1e300) - np.maximum(age, start)
        knots = np.hstack([knots * (age <= start), later])
        return Residual(partial(law.log_survival_from, age), np.maximum(start - age, 0.0), knots)


class Assembly(Life):
    """A life made of several laws, whose uptime has no closed form and is integrated once."""

    _batch = 256
    """How many ages are worked on at a time."""

    @quiet
    def __init__(self, laws: Sequence[Law], kinks: Array) -> None:
        self.kinks = np.unique(kinks)[None]
        stacks = [law for _, law in Law.stack(laws)]
        marks = np.vstack([law.time_at(np.array([-1e-17 / len(laws), -1, -200])) for law in stacks])
        first = max(marks[:, 0].min(), 1e-40 * marks[:, 1].min(), 1e-300)
        self._end = min(2 * marks[:, 2].max(), 1e300)
        edges = np.geomspace(first, self._end, 2 + int(np.log(self._end / first)))
        # T·R(T) is never above the mean life, and what lies past its fall to nothing is nothing.
        areas = edges * self._chances(edges)[1]
        edges = edges[: np.flatnonzero(areas > 1e-18 * areas.max())[-1] + 2]
        self._end = edges[-1]
        edges = np.union1d(edges, kinks[(kinks > first) & (kinks < self._end)])
        working = Panels.fit(lambda ages: self._chances(ages)[1], edges, areas.max())
        self._working, self._uptime = working, working.integral()

        # The panels are narrow wherever R has detail, so they also show where to scan.
        eighths = np.arange(0, len(working.series), 1 / 8)
        ages = np.interp(eighths, np.arange(len(working.edges)), working.edges)
        left = working(ages)
        self._scan = ages[(left < 1 - 1e-12) & (left > 1e-15)][None]
        self.median = np.interp([[-0.5]], -np.minimum.accumulate(left), ages)

    @abstractmethod
    def chances(self, ages: Array) -> tuple[Array, Array]:
        """F and R at some finite ages."""

    @abstractmethod
    def densities(self, ages: Array) -> Array:
        """f at some finite ages."""

    def _batches(self, ages: Array) -> list[Array]:
        ages = np.minimum(ages, self._end).ravel()
        return np.array_split(ages, 1 + len(ages) // self._batch)

    def _chances(self, ages: Array) -> Array:
        chances = np.hstack([np.array(self.chances(batch)) for batch in self._batches(ages)])
        return chances.reshape(2, *ages.shape)

    def scan(self) -> Array:
        return self._scan

    def state(self, ages: Array) -> State:
        (failed, working), over = self._chances(ages), ages >= self._end
        first = self._uptime.edges[0]  # R is 1 before it
        uptime = np.minimum(ages, first) + np.where(ages > first, self._uptime(ages), 0.0)
        failed = np.where(working < 0.5, 1 - working, failed)
        return State(np.where(over, 1.0, failed), np.where(over, 0.0, working), uptime)

    def density(self, ages: Array) -> Array:
        values = np.concatenate([self.densities(batch) for batch in self._batches(ages)])
        return np.where(ages < self._end, values.reshape(ages.shape), 0.0)

    def residual(self, age: Array | None = None) -> Residual:
        edges, start = self._working.edges[None], np.zeros((1, 1))
        if age is None:  # the panels are far quicker, and only lack digits where little is left
            return Residual(lambda t: np.log(np.clip(self._working(t), 0, 1)), start, edges)
        now = self.state(age).working
        return Residual(lambda t: np.log(self.state(age + t).working / now), start, edges - age)


class Parts(Assembly):
    """Independent parts in a structure, which are all replaced together."""

    def __init__(self, structure: Structure, laws: Sequence[Law]) -> None:
        self._structure, self._stacks, self._count = structure, list(Law.stack(laws)), len(laws)
        self._batch = max(1, 2**18 // len(laws))
        super().__init__(laws, np.concatenate([kinks_of(law).ravel() for _, law in self._stacks]))

    def _log_working(self, ages: Array) -> Array:
        values = np.empty((self._count, len(ages)))
        for rows, law in self._stacks:
            values[rows] = law.log_survival(ages)
        return np.maximum(values, DOWN)

    def chances(self, ages: Array) -> tuple[Array, Array]:
        log_working = self._structure.log_value(self._log_working(ages))
        return -np.expm1(log_working), np.exp(log_working)

    def densities(self, ages: Array) -> Array:
        slopes = self._structure.log_slopes(self._log_working(ages))
        for rows, law in self._stacks:
            slopes[rows] += law.log_density(ages)
        return np.exp(slopes).sum(axis=0)


class DiscountedLife:
    """A life under a discount rate δ.

    Up to an age T, the present values of 1 at a failure, of 1 at T, and of the uptime:

    ∫ e^(−δt) f = e^(−δT) F(T) + δ ∫ e^(−δt) F,   e^(−δT) R(T),   ∫ e^(−δt) R
    """

    @quiet
    def __init__(self, life: Residual, rate: Array) -> None:
        self._life, self.rate = life, rate
        end = np.maximum(life.knots.max(axis=1, keepdims=True), 1e-200)
        self._values = PresentValues(self._chances, rate, life.start, life.knots, end)

    def _chances(self, times: Array) -> Array:
        log_working = self._life.log_survival(times)
        return np.array([-np.expm1(log_working), np.exp(log_working)])

    def survival(self, ages: Array) -> Array:
        """R, with no discount."""
        return np.exp(self._life.log_survival(ages))

    def state(self, ages: Array) -> State:
        within = np.minimum(ages, self._values.end)
        (failed, working), (lost, uptime) = self._chances(within), self._values(within)
        discount = np.exp(-self.rate * within)
        working = np.where(ages > self._values.end, 0.0, discount * working)
        return State(discount * failed + self.rate * lost, working, uptime)
