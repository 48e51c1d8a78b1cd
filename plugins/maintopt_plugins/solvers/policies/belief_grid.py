"""The `belief-grid` solver, which keeps the clock for the rounds of the grids, and its policy."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from maintopt import Budget, ConfigError, Evaluator, Problem, Solver
from maintopt.config import Config, Count, Positive, Probability, validate
from maintopt.markov import HiddenPlant, Policy
from maintopt.memory import memory_limit
from maintopt.spaces import Array
from maintopt_plugins.belief_grids.grid import Grid
from maintopt_plugins.belief_grids.rounds import Rounds, first_sizes, warm_up
from maintopt_plugins.belief_grids.sweep import work_of
from maintopt_plugins.belief_grids.values import GridValues, memory_of

_GROWTH, _HORIZON_GROWTH = 2.0, 4.0  # of a sweep's work, from one round to the next
_LEAST_GROWTH = 1.2  # that is worth another round
_LAST_SWEEPS = 12  # at least, for which the last round needs time
_MARGIN = 0.8  # of the time that is left, since larger grids fit the caches worse
_MOST_WORK, _EASY_WORK = 3e11, 1.5e9  # of the first round: a minute's, and what leaves room to grow
_USUAL_SWEEPS = 30


class BeliefGridOptions(Config):
    tolerance: Annotated[float, Field(ge=0, le=1)] = 5e-5
    """It ends early when the policy seems to lie within this share of the bound."""
    memory_mb: Positive = 4096
    """The most that the values may take. The memory at hand is a limit too."""


class BeliefGrid(Solver[BeliefGridOptions]):
    """For hidden wear: a lower bound from a grid of each part's beliefs, and a policy near it."""

    name = "belief-grid"
    papers = ("Lovejoy (1991)",)
    needs = (HiddenPlant,)
    default_budget = Budget(seconds=60)
    Options = BeliefGridOptions

    def _memory(self) -> float:
        return min(self.options.memory_mb * 2**20, 0.7 * memory_limit())

    def unfit(self, problem: Problem[Any]) -> str | None:
        if reason := super().unfit(problem):
            return reason
        plant = problem.get(HiddenPlant)
        if math.prod(part.costs.size for part in plant.parts) > _MOST_WORK or (
            _first_work(plant) > _MOST_WORK
        ):
            return "even the smallest grids would have too many states and actions"
        if (needed := memory_of(first_sizes(plant), plant)) > self._memory():
            return f"the smallest grids need {needed / 2**20:,.0f} MiB, which is more than it has"
        return None

    def suitability(self, problem: Problem[Any]) -> float:
        return 0.8 if _first_work(problem.get(HiddenPlant)) <= _EASY_WORK else 0.5

    def prepare(self, problem: Problem[Any]) -> None:
        warm_up(problem.get(HiddenPlant))

    def solve(self, problem: Problem[Any], evaluator: Evaluator, rng: np.random.Generator) -> None:
        plant, memory = problem.get(HiddenPlant), self._memory()
        rounds, is_last = Rounds(plant, rng, evaluator.check_time), False
        while True:
            began = evaluator.seconds
            self._solve_round(rounds, evaluator, is_last)
            pace = (evaluator.seconds - began) / (rounds.work * rounds.values.sweeps)
            if is_last:
                return
            began = evaluator.seconds
            rounds.simulate()
            if rounds.gap <= self.options.tolerance * abs(rounds.values.bound()):
                return
            seconds = _MARGIN * (evaluator.seconds_left - (evaluator.seconds - began))
            affordable = seconds / pace / (plant.horizon or max(rounds.values.sweeps, _LAST_SWEEPS))
            work, is_last = _next_work(rounds.work, affordable, bool(plant.horizon))
            if not _grown(rounds, work, affordable, memory):
                self._solve_round(rounds, evaluator, is_last=True)
                return

    def _solve_round(self, rounds: Rounds, evaluator: Evaluator, is_last: bool) -> None:
        values = rounds.values
        try:
            rounds.solve(is_last)
        finally:  # also when the time runs out, if the values give a policy by then
            if values.sweeps >= (values.plant.horizon or 1):
                evaluator.submit(GridPolicy(values))
                evaluator.report_bound(values.bound())
                evaluator.count("rounds")


def _first_work(plant: HiddenPlant) -> float:
    return work_of(first_sizes(plant), plant) * (plant.horizon or _USUAL_SWEEPS)


def _next_work(work: float, affordable: float, has_horizon: bool) -> tuple[float, bool]:
    """That of the next round's sweeps, and whether it is the last, which ends with the time."""
    growth = _HORIZON_GROWTH if has_horizon else _GROWTH
    if affordable <= (growth + 1.5) * work:
        return (affordable if affordable >= _LEAST_GROWTH * work else 0.0), True
    return min(growth * work, max(affordable / (growth + 1), 1.5 * work)), False


def _grown(rounds: Rounds, work: float, affordable: float, memory: float) -> bool:
    """With many parts, or tiny grids, even one more point may take more work than was meant."""
    while work and not rounds.grow(work, memory):
        work = min(2 * work, affordable) if work < min(affordable, 8 * rounds.work) else 0.0
    return bool(work)


class _Plan(Config):
    policy: Literal["belief-grid"]
    format: int
    beliefs: dict[str, list[list[Probability]]]
    rounds: Annotated[list[tuple[list[Count], Count]], Field(min_length=1)]


class GridPolicy(Policy):
    """Looks one period ahead on the values of the grids.

    Its plan holds each part's further beliefs, and each round's sizes and sweeps. The values are
    far larger, so they are worked out again from those.
    """

    name = "belief-grid"

    def __init__(self, values: GridValues) -> None:
        self._values = values

    def __call__(self, observations: Array) -> Array:
        return self.look_ahead(observations)[0]

    def look_ahead(self, observations: Array) -> tuple[Array, Array, Array]:
        values, count = self._values, len(observations)
        beliefs, periods = np.asarray(observations, float), np.zeros(count, int)
        if values.plant.horizon:
            beliefs, periods = beliefs[:, :-1], beliefs[:, -1].astype(int)
            periods = np.clip(periods, 0, values.plant.horizon - 1)
        actions, now, ahead = np.empty((count, len(values.grids)), np.int64), *np.empty((2, count))
        for period in np.unique(periods):
            some = periods == period
            actions[some], now[some], ahead[some], _ = values.outlook(beliefs[some], period)
        return actions, now, ahead

    def to_plan(self) -> dict[str, Any]:
        values = self._values
        rounds = [
            [sizes, sweeps] for sizes, sweeps in (*values.earlier, (values.sizes, values.sweeps))
        ]
        beliefs = {grid.part.name: grid.further.tolist() for grid in values.grids}
        return {"policy": self.name, "format": 1, "beliefs": beliefs, "rounds": rounds}

    @classmethod
    def from_plan(cls, problem: Problem[Any], plan: Mapping[str, Any]) -> Self:
        if plan.get("format") != 1:
            raise ConfigError("a later maintopt wrote this plan. Upgrade to it.", ["format"])
        if not problem.offers(HiddenPlant):
            raise ConfigError("this policy is for hidden wear. Give the config that it came from.")
        given, plant, values = validate(_Plan, plan), problem.get(HiddenPlant), None
        points = _checked_points(given, plant)
        for sizes, sweeps in given.rounds:
            triples = zip(plant.parts, points, sizes, strict=True)
            grids = [Grid(part, rows[: size - part.levels]) for part, rows, size in triples]
            values = GridValues(plant, grids, values)
            for _ in range(plant.horizon or sweeps):
                values.sweep()
            values.rest()
        assert values
        return cls(values)


def _checked_points(given: _Plan, plant: HiddenPlant) -> list[Array]:
    remedy, points = "Give the config that it came from.", []
    if list(given.beliefs) != [part.name for part in plant.parts]:
        raise ConfigError(f"this policy is for other parts. {remedy}", ["beliefs"])
    for part, rows in zip(plant.parts, given.beliefs.values(), strict=True):
        if any(len(row) != part.levels or abs(math.fsum(row) - 1) > 1e-9 for row in rows):
            fault = f"these are no beliefs over {part.levels} levels"
            raise ConfigError(f"{fault}. {remedy}", ["beliefs", part.name])
        points.append(np.reshape(rows, (-1, part.levels)))
    most = [part.levels + len(rows) for part, rows in zip(plant.parts, points, strict=True)]
    for sizes, _ in given.rounds:
        if len(sizes) != len(most) or not all(
            part.levels <= size <= top
            for part, size, top in zip(plant.parts, sizes, most, strict=True)
        ):
            raise ConfigError("the sizes do not fit the beliefs. Copy the plan again.", ["rounds"])
    if (needed := memory_of(most, plant)) > memory_limit():
        raise ConfigError(f"its values need {needed / 2**30:,.1f} GiB. Score it with more memory.")
    return points
