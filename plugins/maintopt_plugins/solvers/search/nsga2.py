"""The `nsga2` solver."""

from types import SimpleNamespace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from maintopt import Evaluator, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.config import Config, Probability
from maintopt.search import Landscape
from maintopt.spaces import Array, Continuous, Discrete, Permutation
from maintopt_plugins.solvers.search._deap import new_toolbox

_SPREAD = 15.0  # the distribution index of both operators on real numbers
_MOST_REMEMBERED = 1 << 26  # bytes
_CELLS_AT_ONCE = 400_000  # children times columns, bred between two looks at the clock


class _Population(NamedTuple):
    rows: Array
    objectives: Array
    score: Array
    violation: Array


class Nsga2Options(Config):
    population: Annotated[int, Field(ge=4)] = 100
    crossover: Probability = 0.9
    """The chance that a child has two parents."""
    mutation: Annotated[float, Field(gt=0)] = 1.0
    """How many of a child's columns mutate, on average."""


class Nsga2(Solver[Nsga2Options]):
    """NSGA-II (Deb et al. 2002) on DEAP, for fronts. With nothing traded it is an elitist GA."""

    name = "nsga2"
    papers = ("Deb, Pratap, Agarwal and Meyarivan (2002)",)
    needs = (Discrete | Continuous | Permutation,)
    trades = True
    Options = Nsga2Options

    def suitability(self, problem: Problem) -> float:
        return 0.2

    def prepare(self, problem: Problem) -> None:
        import moocore  # noqa: F401

        new_toolbox()
        if problem.offers(Moves):
            Landscape.prepare(problem)
        else:
            problem.warm_up()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        options, size, space = self.options, self.options.population, problem.space
        kind: Any = _Choices if isinstance(space, Discrete) else _Reals
        if problem.offers(Moves | Permutation):
            kind = _Neighbours
        moves: Any = kind(problem, evaluator, rng, min(options.mutation / space.dimension, 0.5))
        toolbox = new_toolbox()
        toolbox.register("evaluate", _evaluate, evaluator)
        toolbox.register("select", _survivors, size)
        toolbox.register("mate", moves.mate)
        toolbox.register("mutate", moves.mutate)
        rows, seen = moves.start(size), _Seen()
        if evaluator.start is not None:
            rows[0] = evaluator.start
        population = toolbox.select(toolbox.evaluate(seen.new(rows, size)))

        def breed(parents: Array, count: int) -> Array:
            evaluator.check_time()
            # The parents are in order, so the better of two is the one that comes first.
            rivals = rng.integers(len(parents), size=(2, 2, count))
            mothers, fathers = parents[rivals.min(axis=0)]
            crossed = rng.random((count, 1)) < options.crossover
            return toolbox.mutate(np.where(crossed, toolbox.mate(mothers, fathers), mothers))

        most = max(_CELLS_AT_ONCE // space.dimension, 1)
        broods = [min(most, 2 * size - first) for first in range(0, 2 * size, most)]
        while True:
            children = np.concatenate([breed(population.rows, count) for count in broods])
            both = zip(population, toolbox.evaluate(seen.new(children, size)), strict=True)
            population = toolbox.select(_Population(*map(np.concatenate, both)))


class _Seen:
    """The plans that have been scored, so that the budget goes on new ones."""

    def __init__(self) -> None:
        self._keys: set[bytes] = set()

    def new(self, rows: Array, most: int) -> Array:
        """Up to so many new rows. Where there are hardly any, old ones, so that the run ends."""
        if len(self._keys) * (rows[0].nbytes + 100) > _MOST_REMEMBERED:
            self._keys.clear()
        fresh: list[int] = []
        for index, row in enumerate(rows):
            if len(fresh) < most and (key := row.tobytes()) not in self._keys:
                self._keys.add(key)
                fresh.append(index)
        return rows[fresh] if len(fresh) > most // 20 else rows[sorted({*fresh, *range(most // 2)})]


def _evaluate(evaluator: Evaluator, rows: Array) -> _Population:
    verdict = evaluator.evaluate(rows)
    objectives = np.clip(evaluator.objectives(verdict), -1e300, 1e300)
    return _Population(rows, objectives, np.clip(verdict.score, -1e300, 1e300), verdict.violation)


def _survivors(size: int, population: _Population) -> _Population:
    """The best, in order: by violation, then by front, then by crowding distance."""
    from moocore import pareto_rank

    within = np.flatnonzero(population.violation == 0)
    rank, room = np.zeros((2, len(population.rows)))
    points = np.column_stack([-population.score, population.objectives[:, 1:]])[within]
    if points.shape[1] == 1 or not len(within):
        rank[within] = points[:, 0]
    else:
        rank[within] = fronts = pareto_rank(points)
        for front in np.unique(np.sort(fronts)[:size]):
            members = within[fronts == front]
            room[members] = _crowding(population.objectives[members])
    order = np.lexsort([-room, rank, population.violation])[:size]
    return _Population(*(part[order] for part in population))


def _crowding(points: Array) -> list[float]:
    from deap.tools.emo import assignCrowdingDist

    members = [SimpleNamespace(fitness=SimpleNamespace(values=point)) for point in points.tolist()]
    assignCrowdingDist(members)
    return [member.fitness.crowding_dist for member in members]


class _Choices:
    """Moves along each slot's ladder, on which the options stand in the order of their values."""

    def __init__(
        self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator, rate: float
    ) -> None:
        self._landscape, self._rng, self._rate = Landscape(problem, evaluator, rng), rng, rate
        self._first, self._sizes = (
            self._landscape.ladder.start[:-1],
            np.diff(self._landscape.ladder.start),
        )

    def start(self, count: int) -> Array:
        """Each plan has a height of its own, so that they spread from the cheapest to the best."""
        heights = self._rng.random((count, 1)) ** 2
        places = self._rng.beta(1 + 6 * heights, 7 - 6 * heights, (count, len(self._sizes)))
        places *= np.minimum(10 * heights, 1)
        return self._rows(np.floor(places * self._sizes))

    def mate(self, mothers: Array, fathers: Array) -> Array:
        return np.where(self._rng.random(mothers.shape) < 0.5, mothers, fathers)

    def mutate(self, rows: Array) -> Array:
        """Steps of every length, the short ones most often."""
        rng, places = self._rng, self._landscape.rungs(rows) - self._first
        steps = np.floor(self._sizes ** rng.random(rows.shape)) * rng.choice([-1, 1], rows.shape)
        moved = np.where((places + steps < 0) | (places + steps >= self._sizes), -steps, steps)
        return self._rows(places + moved * (rng.random(rows.shape) < self._rate))

    def _rows(self, places: Array) -> Array:
        rungs = self._first + np.clip(places, 0, self._sizes - 1).astype(np.int64)
        return self._landscape.ladder.option[rungs]


class _Neighbours:
    """The moves that every search has, for a sequence or a problem with moves of its own."""

    def __init__(
        self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator, rate: float
    ) -> None:
        self._landscape, self._rng = Landscape(problem, evaluator, rng), rng
        self._chance = -np.expm1(-rate * problem.space.dimension)
        self.start, self.mate = self._landscape.start, self._landscape.cross

    def mutate(self, rows: Array) -> Array:
        rows, mutants = self._landscape.repair(rows), self._rng.random(len(rows)) < self._chance
        rows[mutants] = self._landscape.neighbours(rows[mutants])
        return rows


class _Reals:
    """Simulated binary crossover and polynomial mutation. A whole column moves by at least 1."""

    def __init__(
        self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator, rate: float
    ) -> None:
        self._space, self._rng, self._rate = problem.get(Continuous), rng, rate

    def start(self, count: int) -> Array:
        return self._space.sample(self._rng, count)

    def mate(self, mothers: Array, fathers: Array) -> Array:
        draw, side, mixed = self._rng.random((3, *mothers.shape))
        spread = np.where(draw <= 0.5, 2 * draw, 0.5 / (1 - draw)) ** (1 / (_SPREAD + 1))
        child = (
            mothers + fathers + np.where(side < 0.5, spread, -spread) * (mothers - fathers)
        ) / 2
        return np.where(mixed < 0.5, child, mothers)

    def mutate(self, rows: Array) -> Array:
        space, (draw, side, chosen) = self._space, self._rng.random((3, *rows.shape))
        length = (1 - draw ** (1 / (_SPREAD + 1))) * (space.high - space.low)
        length = np.maximum(length, getattr(space, "integer", False))
        moved = rows + np.where(side < 0.5, length, -length) * (chosen < self._rate)
        return space.check(np.clip(moved, space.low, space.high))
