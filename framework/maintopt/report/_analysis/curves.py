"""What the runs' traces say: progress, time to a target, and profiles."""

import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from maintopt.campaign import Run
from maintopt.report._analysis.instance_runs import InstanceRuns
from maintopt.report._analysis.study import Scores
from maintopt.report._values import SAME, failed, value
from maintopt.spaces import Array

EVALUATIONS, SECONDS, GAP, VALUE = range(4)  # the columns of a run's steps
TICK = 1e-6  # no clock is trusted below this


class Curves:
    """The traces as arrays, each made once."""

    def __init__(self) -> None:
        self._steps: dict[int, Array] = {}

    def steps(self, instance: InstanceRuns, run: Run) -> Array:
        """A run's rows of evaluations, seconds, gap and value. It has none without a plan."""
        if id(run) not in self._steps:
            objective = value(run)
            steps = np.empty((0, 4))
            if objective is not None and not run.imported:
                flat = chain(*run.trace, (run.evaluations, run.seconds, objective))
                steps = np.fromiter(flat, float).reshape(-1, 3)[:, [0, 1, 2, 2]]
                steps[:, :GAP] = np.maximum.accumulate(np.maximum(steps[:, :GAP], (1, TICK)))
                # The final plan alone was scored afresh, so no step may claim more than it.
                steps[:, GAP] = np.maximum(instance.gaps(steps[:, VALUE]), instance.gap(run))
                steps[-1, GAP] = instance.gap(run)
                worse = np.minimum if instance.sense == "max" else np.maximum
                steps[:, VALUE] = worse(steps[:, VALUE], objective)
            self._steps[id(run)] = steps
        return self._steps[id(run)]

    def span(
        self, instances: Sequence[InstanceRuns], solvers: Sequence[str], axis: int
    ) -> tuple[float, float] | None:
        """An axis' range, from the first plan to the end of the last run that has one."""
        ends = [
            (steps[0, axis], steps[-1, axis])
            for instance in instances
            for solver in solvers
            for run in instance.by_solver[solver]
            if len(steps := self.steps(instance, run))
        ]
        return (float(np.min(ends)), float(np.max(ends))) if ends else None

    def quartiles(
        self, instances: Sequence[InstanceRuns], solver: str, axis: int, grid: Array
    ) -> Array:
        """The quartiles of the gap at each point. It is infinite before a run's first plan."""
        gaps = [
            _at(grid, self.steps(instance, run), axis, GAP)
            for instance in instances
            for run in instance.by_solver[solver]
        ]
        return _quartiles(np.array(gaps), _weights(instances, solver))

    def values(self, instance: InstanceRuns, solver: str, axis: int, grid: Array) -> Array:
        """The quartiles of the objective on one instance: NaN before so many runs have a plan."""
        signs = np.array([1, 1, 1, -1 if instance.sense == "max" else 1])
        runs = instance.by_solver[solver]
        losses = [_at(grid, self.steps(instance, run) * signs, axis, VALUE) for run in runs]
        quartiles = _quartiles(np.array(losses), _weights([instance], solver))
        return np.where(np.isinf(quartiles), np.nan, signs[VALUE] * quartiles)

    def time_to(self, instance: InstanceRuns, run: Run, gap: float) -> float:
        """When the run first came within this gap; infinite if it never did."""
        steps = self.steps(instance, run)
        if instance.reaches(run):  # perhaps but for noise
            gap = max(gap, instance.gap(run))
        within = np.flatnonzero(steps[:, GAP] <= gap * (1 + SAME))
        return float(steps[within[0], SECONDS]) if len(within) else math.inf

    def reached(
        self, instances: Sequence[InstanceRuns], solver: str, gap: float, grid: Array
    ) -> Array:
        """The share of runs that are within the gap at each time."""
        times = [self.time_to(i, run, gap) for i in instances for run in i.by_solver[solver]]
        return ecdf(np.array(times), grid, _weights(instances, solver))

    def times_to_best(self, instances: Sequence[InstanceRuns]) -> Scores:
        return _expected_times(instances, lambda instance, run: self.time_to(instance, run, 0))


def _at(grid: Array, steps: Array, axis: int, column: int) -> Array:
    """A column's value at each point of the grid. It is infinite before the first step."""
    return np.append(np.inf, steps[:, column])[np.searchsorted(steps[:, axis], grid, side="right")]


def _quartiles(rows: Array, weights: Array) -> Array:
    """For each column, the least values that those shares of the rows have reached."""
    order = np.argsort(rows, axis=0)
    below = np.cumsum(weights[order], axis=0)
    ordered, columns = np.take_along_axis(rows, order, axis=0), np.arange(rows.shape[1])
    return np.array([ordered[(below < x - SAME).sum(axis=0), columns] for x in (0.25, 0.5, 0.75)])


def times_to_proof(instances: Sequence[InstanceRuns]) -> Scores:
    return _expected_times(instances, lambda i, run: run.seconds if i.proves(run) else math.inf)


def _expected_times(
    instances: Sequence[InstanceRuns], time_to: Callable[[InstanceRuns, Run], float]
) -> Scores:
    """The time that a solver's runs spent on a goal, over the number that got there."""
    table: dict[str, dict[str, float]] = {}
    for instance in instances:
        # A quick crash must not come cheap.
        longest = max((run.seconds for run in instance.runs if not run.imported), default=0)
        table[instance.name] = {}
        for solver, runs in instance.by_solver.items():
            if runs[0].imported:
                continue
            times = [time_to(instance, run) for run in runs]
            hits = sum(map(math.isfinite, times))
            lengths = (longest if failed(run) else run.seconds for run in runs)
            spent = math.fsum(
                time if math.isfinite(time) else length
                for time, length in zip(times, lengths, strict=True)
            )
            table[instance.name][solver] = max(spent / hits, TICK) if hits else math.inf
    return table


def ratios(times: Scores, solvers: Sequence[str]) -> Array:
    """Each time over the least on its instance, with a column for each solver."""
    table = np.array([[row[solver] for solver in solvers] for row in times.values()])
    least = table.min(axis=1, keepdims=True)
    return table / np.where(np.isfinite(least), least, 1.0)


def ecdf(values: Array, grid: Array, weights: Array | None = None) -> Array:
    """The share of the values that are at most each point of the grid."""
    weights = np.full(len(values), 1 / len(values)) if weights is None else weights
    order = np.argsort(values)
    return np.append(0, np.cumsum(weights[order]))[np.searchsorted(values[order], grid, "right")]


def _weights(instances: Sequence[InstanceRuns], solver: str) -> Array:
    """Each instance weighs the same, however many seeds it had."""
    counts = np.array([len(instance.by_solver[solver]) for instance in instances])
    return np.repeat(1 / (counts * len(counts)), counts)
