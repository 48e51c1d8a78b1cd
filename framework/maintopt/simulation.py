"""Problems whose objective comes from simulation."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np

from maintopt.errors import PluginError
from maintopt.problem import Problem, Scores
from maintopt.spaces import Array

__all__ = ["Estimate", "Simulation"]

_SEARCH, _PILOT, _FINAL = range(3)
_BATCH = 2000


class Estimate(NamedTuple):
    """A plan's figures on random numbers that no search has seen."""

    objective: float
    standard_error: float
    replications: int
    means: dict[str, float]
    """Of all that `simulate` gives."""


class Simulation(Problem):
    """A problem that defines `simulate` in place of `evaluate`.

    Within a run, every plan gets the same random numbers. The chosen plan is estimated again
    on fresh ones, and is never called optimal.
    """

    replications: int = 200
    """For each plan that a search scores."""
    precision: float | None = None
    """The standard error wanted of the final estimate. By default it gets ten times the work."""
    most_replications: int = 200_000
    """The final estimate stops here, even if it is not yet that precise."""
    default_evaluations: int = 600
    """The budget of a run that is given none."""

    _seed = 0

    @abstractmethod
    def simulate(self, row: Array, rng: np.random.Generator, count: int) -> Mapping[str, Array]:
        """`count` independent replications of one plan, as an array for each figure.

        The figures are `objective_name`, each limit's name, and any others, whose means become
        metrics. Draw the same numbers in the same order whatever the plan, so that rivals differ
        by their merits and not by luck.
        """

    def seeded(self, seed: int) -> Self:
        """This problem with the random numbers of one run. The evaluator asks for it."""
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
        """On fresh random numbers. By default a pilot, which is then dropped, sets how many."""
        count = replications or 10 * self.replications
        if self.precision and not replications:
            pilot = self._sample(row, max(self.replications, 100), seed, _PILOT)
            count = max(self._enough(pilot[self.objective_name]), self.replications)
        while True:
            found = self._sample(row, count, seed, _FINAL)
            values = found[self.objective_name]
            error = float(values.std(ddof=1) / math.sqrt(count))
            precise = replications or not error > (self.precision or math.inf)
            if precise or count >= self.most_replications:
                means = {name: float(own.mean()) for name, own in found.items()}
                return Estimate(means[self.objective_name], error, count, means)
            count = self._enough(values)

    def _enough(self, values: Array) -> int:
        assert self.precision
        needed = 1.25 * np.nan_to_num(values.var(ddof=1)) / self.precision**2
        return math.ceil(min(needed, self.most_replications))

    def _sample(self, row: Array, count: int, seed: int, use: int) -> dict[str, Array]:
        parts = []
        for first in range(0, count, _BATCH):
            size, rng = min(count - first, _BATCH), np.random.default_rng([seed, use, first, 1])
            parts.append(found := self.simulate(row, rng, size))
            for name in (self.objective_name, *(limit.name for limit in self.limits), *found):
                if np.shape(found.get(name, ())) != (size,):
                    raise PluginError(
                        f"simulate() of {self.name!r} must give {name!r} as an array with one "
                        f"value for each of the {size} replications."
                    )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
