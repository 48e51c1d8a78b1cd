"""Each station's options, with their cost rates and own availabilities."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintopt.errors import ConfigError, Notice
from maintopt.spaces import Array
from maintopt.wording import listed, with_article
from maintopt_plugins.numerics.ragged import concatenate
from maintopt_plugins.problems.network._model.config import COSTS, TIMES, NetworkConfig, Station
from maintopt_plugins.problems.network._model.policy import Intensity, best_interval, rate


class Options(NamedTuple):
    """By station, and then by falling availability. A fixed station has one, with 0 periods."""

    station: Array
    periods: Array
    interval: Array
    cost_rate: Array
    log_up: Array
    """The log of the own availability; −inf for none."""

    def take(self, which: Array) -> "Options":
        return Options(*(column[which] for column in self))

    def among(self, plan: "Options | None") -> Array:
        """Whether each is the one that a plan gives its station."""
        if plan is None:
            return np.zeros(len(self.station), dtype=bool)
        same = self.periods == plan.periods[self.station]
        return same & (self.interval == plan.interval[self.station])

    def joined(self, plan: "Options") -> "Options":
        """These options, and those of a plan that are not among them."""
        new = plan.take(~np.isin(plan.station, self.station[self.among(plan)]))
        return concatenate([self, new]).sorted()

    def sorted(self) -> "Options":
        return self.take(np.lexsort([self.cost_rate, -self.log_up, self.station]))

    @property
    def first(self) -> Array:
        """Where each station's options start."""
        return np.flatnonzero(np.diff(self.station, prepend=-1))


class StationData:
    """The stations' data as arrays, from which any policy can be priced."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self._stations = stations
        self.planned: Array = np.flatnonzero([row.availability is None for row in stations])
        """The stations that have something to choose."""
        rows = [stations[index] for index in self.planned.tolist()]
        data = [
            (*row.weibull(), row.pm_relief, *(getattr(row, key) for key in COSTS + TIMES))
            for row in rows
        ]
        rocof, self._costs, self._times = np.split(np.reshape(data, (-1, 9)).T, 3)
        self._rocof = Intensity(*rocof)

    def offered(self, config: NetworkConfig) -> Options:
        """For each k, intervals evenly spaced from the cheapest to the most available."""
        caps = [self._stations[i].max_interval or config.max_interval for i in self.planned]
        cap = np.array([most or np.inf for most in caps])
        policies = []
        for k in sorted(set(config.periods)):
            cheapest = np.minimum(best_interval(self._rocof, self._costs, k), cap)
            safest = np.minimum(best_interval(self._rocof, self._times, k), cap)
            # Where one criterion is the same at every interval, the other decides.
            cheapest = np.where(np.isnan(cheapest), np.fmin(safest, cap), cheapest)
            safest = np.where(np.isnan(safest), cheapest, safest)
            self._check(cheapest, "cheapest", COSTS)
            if config.interval_choices == 1:
                safest = cheapest
            self._check(safest, "most available", TIMES)
            for interval in np.linspace(cheapest, safest, config.interval_choices):
                policies.append([np.arange(len(cap)), np.full(len(cap), k), interval])
        which, periods, interval = np.unique(np.hstack(policies), axis=1)
        return self.priced(which.astype(int), periods.astype(int), interval)

    def _check(self, intervals: Array, best: str, keys: tuple[str, ...]) -> None:
        for index in np.flatnonzero((intervals == 0) | (intervals == np.inf))[:1]:
            row = int(self.planned[index])
            start = f"{self._stations[row].name!r} has no {best} interval"
            if intervals[index] == 0:
                cause = f"no `{keys[0]}` or `{keys[1]}` to pay, shorter is always better"
                remedy = with_article(f"`{keys[1]}`")
            else:
                wears = self._rocof.shape[index] > 1
                lacks = f"no `{keys[2]}`" if wears else "a `shape` of at most 1"
                cause, remedy = f"{lacks}, longer is never worse", "a `max_interval`"
            raise ConfigError(f"{start}: with {cause}. Give it {remedy}.", ["stations", row])

    def priced(self, which: Array, periods: Array, interval: Array) -> Options:
        """These policies, and the fixed stations. `which` counts along `planned`."""
        cost, down = np.empty((2, len(which)))
        for k in np.unique(periods).tolist():
            same = np.flatnonzero(periods == k)
            rocof = self._rocof.take(which[same])
            cost[same] = rate(rocof, self._costs[:, which[same]], k, interval[same])
            down[same] = rate(rocof, self._times[:, which[same]], k, interval[same])
        station = self.planned[which]
        for index in np.flatnonzero(~np.isfinite(cost + down))[:1]:
            raise ConfigError(
                f"the rates of {self._stations[station[index]].name!r} overflow at an interval of "
                f"{interval[index]:.6g}. Check that all its times are in one unit."
            )
        warn_of(
            [self._stations[index].name for index in np.unique(station[down > 1])],
            "under some policy the downtime is longer than the cycle, which counts as an own "
            "availability of 0. Check that all times are in one unit.",
        )
        fixed = np.setdiff1d(np.arange(len(self._stations)), self.planned)
        given = np.array([self._stations[index].availability for index in fixed], dtype=float)
        with np.errstate(divide="ignore"):
            log_up, log_given = np.log1p(-np.minimum(down, 1.0)), np.log(given)
        none = np.zeros_like(fixed)
        planned = Options(station, periods, interval, cost, log_up)
        return concatenate([planned, Options(fixed, none, none, none, log_given)]).sorted()


def some(names: Sequence[str]) -> str:
    """A few of the names, for a message."""
    return listed([repr(name) for name in names])


def warn_of(names: Sequence[str], text: str) -> None:
    """A notice about these stations or links, if there are any."""
    if names:
        warnings.warn(f"{some(names)}: {text}", Notice, 3)
