"""Problems whose objective comes from simulation."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Mapping
from time import perf_counter
from typing import NamedTuple, Self

import numpy as np

from maintopt.errors import ConfigError, PluginError
from maintopt.problem import ConfigType, Problem, Scores
from maintopt.simulation._interval import Z_95, Interval, interval_of
from maintopt.spaces import Array
from maintopt.support import waiting_for

__all__ = ["Estimate", "Simulation"]

_SEARCH, _PILOT, _FINAL = range(3)
_BATCH = 2000  # replications in one call of `simulate`, which bounds its memory
_MOST_FOR_A_PLAN = 10_000_000
_PATIENCE = 16  # times the planned work, in wait for rare events, if widening is safe
_FINAL_WORK = 10  # times a search's replications, for a final estimate with no `precision`
_LEAST_PILOT = 100  # replications, for a variance that is good enough to plan by
_VARIANCE_MARGIN = 1.25  # that variance is only an estimate, and falling short costs a round


class Estimate(NamedTuple):
    """A plan's figures on random numbers that no search has seen."""

    objective: float
    """The objective's mean over the replications."""
    standard_error: float
    """The standard error of that mean."""
    replications: int
    """How many replications were made."""
    means: dict[str, float]
    """The mean of each figure that `simulate` gives, by its name."""

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval of the objective. An end that the sample cannot give is infinite."""
        margin = Z_95 * self.standard_error
        return self.objective - margin, self.objective + margin

    @property
    def widened(self) -> bool:
        """Whether the sample was too lopsided or too small for ± 1.96 standard errors."""
        return False

    @property
    def caveat(self) -> str | None:
        """A sentence on why the interval is wider than the sample shows, or what it rests on."""
        return None


class _WidenedEstimate(Estimate):
    """Users unpack an Estimate, so its interval can be no field."""

    interval = (-math.inf, math.inf)
    widened = True
    caveat: str | None = None


def with_interval(
    estimate: Estimate, interval: tuple[float, float], caveat: str | None = None
) -> Estimate:
    """The same figures, with an interval that is not ± 1.96 standard errors."""
    widened = _WidenedEstimate(*estimate)
    widened.interval, widened.caveat = interval, caveat
    return widened


class Simulation(Problem[ConfigType]):
    """A problem that defines `simulate` in place of `evaluate`.

    Within a run, every plan gets the same random numbers. The chosen plan is estimated again
    on fresh ones, and is never called optimal.
    """

    replications: int = 200
    """How many replications are made of each plan that a search scores."""
    precision: float | None = None
    """The standard error wanted of the final estimate. By default it gets ten times the work."""
    most_replications: int = 200_000
    """The most replications of the final estimate, even if it has not reached `precision`."""
    most_seconds: float = math.inf
    """The most time that the final estimate may take. A run with a time limit sets it."""
    default_evaluations: int = 600
    """The budget of a run that is given none."""

    _seed = 0

    @abstractmethod
    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> Mapping[str, Array]:
        """Make independent replications of one plan.

        Draw the same numbers in the same order whatever the plan, so that rivals differ by their
        merits and not by luck.

        Args:
            row: One plan, as a row of the space.
            rng: The source of all randomness.
            count: How many replications to make.

        Returns:
            An array of `count` values for each figure: `objective_name`, each limit's name, and any
                others, whose means become metrics.
        """

    def objective_range(self, row: Array) -> tuple[float, float]:
        """The range of the objective in one replication. Override this if it is known.

        An interval then allows for events too rare to be seen.

        Args:
            row: One plan, as a row of the space.

        Returns:
            The least and the most that one replication can give.
        """
        return -math.inf, math.inf

    def exactly(self) -> Problem | None:
        """The exact form of the problem. Override this if one plan, but no search, can afford it.

        Returns:
            A problem with the same space and no simulation, which scores the chosen plan; or None.
        """
        return None

    def seeded(self, seed: int) -> Self:
        """This problem with the random numbers of one run. The evaluator asks for it.

        Args:
            seed: The run's seed.

        Returns:
            A copy that scores every plan on those numbers.
        """
        other = copy.copy(self)
        other._seed = seed
        return other

    def evaluate(self, rows: Array) -> Scores:
        names = [self.objective_name, *(limit.name for limit in self.limits)]
        means = np.empty((len(rows), len(names)))
        for index, row in enumerate(rows):
            found = self._sample(row, self.replications, self._seed, _SEARCH)
            means[index] = [found[name].mean() for name in names]
        return Scores(means[:, 0], means[:, 1:])

    def estimate(self, row: Array, seed: int = 0, replications: int | None = None) -> Estimate:
        """Score one plan on random numbers that no search has seen.

        Args:
            row: One plan, as a row of the space.
            seed: Chooses the numbers.
            replications: How many to make. By default it goes on until it is precise, and rare
                events have shown.

        Returns:
            The estimate, with its interval.
        """
        extremes = self.objective_range(row)
        if replications:
            found = self._sample(row, replications, seed, _FINAL)
        else:
            found = self._sample_enough(row, seed, extremes)
        values = found[self.objective_name]
        spread = interval_of(values, *extremes)
        means = {name: float(sample.mean()) for name, sample in found.items()}
        figures = means[self.objective_name], spread.standard_error, len(values), means
        estimate = Estimate(*figures)
        return estimate if spread.normal else with_interval(estimate, (spread.low, spread.high))

    def _sample_enough(
        self, row: Array, seed: int, extremes: tuple[float, float]
    ) -> dict[str, Array]:
        began, wanted = perf_counter(), self._planned(row, seed)
        bounded = math.isfinite(extremes[1] - extremes[0])
        patience = _PATIENCE * wanted if bounded else math.inf
        parts: list[Mapping[str, Array]] = []
        count = 0
        with waiting_for("Estimating the plan afresh") as task:
            while size := self._batch_size(count, wanted, perf_counter() - began):
                parts.append(self._batch(row, size, [seed, _FINAL, count, 1]))
                count += size
                if count == wanted:
                    values = np.concatenate([part[self.objective_name] for part in parts])
                    wanted = self._wanted(count, interval_of(values, *extremes), patience)
                task.share = count / wanted
        return _joined(parts)

    def _planned(self, row: Array, seed: int) -> int:
        """How many replications to make. A pilot decides, so that the sample's luck does not."""
        if not self.precision:
            return _FINAL_WORK * self.replications
        pilot_count = max(self.replications, _LEAST_PILOT)
        if self.most_seconds < math.inf:
            return pilot_count
        pilot = self._sample(row, pilot_count, seed, _PILOT)[self.objective_name]
        return max(self._for_precision(np.nan_to_num(pilot.var(ddof=1))), self.replications)

    def _wanted(self, count: int, spread: Interval, patience: float) -> int:
        """How many replications are wanted in all, now that `count` have given this interval."""
        imprecise = spread.standard_error > (self.precision or math.inf)
        if spread.normal:
            wanted = self._for_precision(count * spread.standard_error**2) if imprecise else count
        else:
            wanted = 2 * count if imprecise or count < patience else count
        return max(count, min(wanted, self.most_replications))

    def _for_precision(self, variance: float) -> int:
        assert self.precision
        needed = _VARIANCE_MARGIN * variance / self.precision**2
        return math.ceil(min(needed, self.most_replications))

    def _batch_size(self, count: int, wanted: int, seconds: float) -> int:
        """The next batch's size. Under a time limit, it starts small and fits the pace so far."""
        size = min(wanted - count, _BATCH)
        if self.most_seconds == math.inf:
            return size
        if not count:
            return min(size, max(self.replications, 2))
        in_time = count * (self.most_seconds / max(seconds, 1e-9) - 1)
        return max(int(min(size, count, in_time)), 0)

    def _sample(self, row: Array, count: int, seed: int, use: int) -> dict[str, Array]:
        return _joined(
            [
                self._batch(row, min(count - first, _BATCH), [seed, use, first, 1])
                for first in range(0, count, _BATCH)
            ]
        )

    def _batch(self, row: Array, size: int, stream: list[int]) -> Mapping[str, Array]:
        if self.replications > _MOST_FOR_A_PLAN:
            raise ConfigError(
                f"{self.replications:,} for each plan would never end. Give at most "
                f"{_MOST_FOR_A_PLAN:,}; a few hundred are usual.",
                ["replications"],
            )
        found = self.simulate(row, np.random.default_rng(stream), size)
        for name in (self.objective_name, *(limit.name for limit in self.limits), *found):
            if np.shape(found.get(name, ())) != (size,):
                raise PluginError(
                    f"simulate() of {self.name!r} must give {name!r} as an array with one "
                    f"value for each of the {size} replications."
                )
        return found


def _joined(parts: list[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
