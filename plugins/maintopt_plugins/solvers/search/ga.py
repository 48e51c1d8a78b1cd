"""The `ga` solver."""

from operator import attrgetter
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintopt import Evaluator, Problem, Solver
from maintopt.config import Config, Count, Probability
from maintopt.search import Landscape, Penalty
from maintopt.spaces import Array, Continuous, Discrete
from maintopt_plugins.solvers.search._deap import Choose, Individual, chooser, new_toolbox


class Genetic(Solver):
    """A genetic algorithm on DEAP. Children are repaired, and scored in one batch."""

    name = "ga"
    needs = (Discrete | Continuous,)

    class Options(Config):
        population: Annotated[int, Field(ge=2)] = 64
        crossover: Probability = 0.9
        """The chance that a child has two parents."""
        mutation: Probability = 0.7
        """The chance that a child makes one move."""
        tournament: Count = 2
        """How many plans compete to be each parent."""
        patience: Count = 60
        """It starts afresh after this many generations with no gain, plus slots / 4."""

    def prepare(self, problem: Problem) -> None:
        Landscape.prepare(problem)
        new_toolbox()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        landscape, options = Landscape(problem, evaluator, rng), self.options
        toolbox = new_toolbox()
        toolbox.register("select", _select, chooser(rng), options.tournament)
        toolbox.register("mate", _mate, rng, options.crossover, problem.offers(Continuous))
        toolbox.register("mutate", _mutate, landscape, rng, options.mutation)
        toolbox.register("evaluate", _evaluate, landscape)
        toolbox.register("survive", _survivors, toolbox.best, options.population)
        patience = options.patience + problem.space.dimension // 4
        while True:
            if problem.offers(Continuous) and problem.limits:
                self._crowd(landscape, Penalty(problem.limits), evaluator, rng, patience)
            else:
                self._evolve(toolbox, landscape, patience)

    def _crowd(
        self,
        landscape: Landscape,
        penalty: Penalty,
        evaluator: Evaluator,
        rng: np.random.Generator,
        patience: int,
    ) -> None:
        """Among real numbers with limits, a child can only take the place of its own mother.

        Otherwise the first plans to keep the limits would crowd out all the rest.
        """
        options, size = self.options, self.options.population
        rows = landscape.start(size)
        terms, idle = penalty.terms(evaluator.evaluate(rows)), 0
        while idle < patience:
            merit, rivals = (
                penalty.merit(terms),
                rng.integers(size, size=(size, options.tournament)),
            )
            fathers = rows[rivals[np.arange(size), merit[rivals].argmax(axis=1)]]
            crossed = rng.random((size, 1)) < options.crossover
            # Along the line through both parents, and a little off it.
            reach = rng.uniform(-0.6, 1.6, (size, 1)) + rng.uniform(-0.6, 0.6, rows.shape)
            children = _mutate(
                landscape, rng, options.mutation, rows + crossed * reach * (fathers - rows)
            )
            found = penalty.terms(evaluator.evaluate(children))
            better = penalty.merit(found) >= merit
            idle = 0 if penalty.merit(found).max() > merit.max() else idle + 1
            rows[better], terms[better] = children[better], found[better]
            penalty.adapt(terms)

    def _evolve(self, toolbox: Any, landscape: Landscape, patience: int) -> None:
        size, capacity = self.options.population, landscape.capacity.copy()
        population, idle = toolbox.survive(toolbox.evaluate(landscape.start(size))), 0
        while idle < patience:
            if (landscape.capacity < capacity).any():  # a cheaper plan has lowered the capacity
                capacity = landscape.capacity.copy()
                population = toolbox.survive(toolbox.evaluate(landscape.repair(_rows(population))))
            best = population[0].score
            children = toolbox.mutate(toolbox.mate(_rows(toolbox.select(population, 2 * size))))
            population = toolbox.survive(population + toolbox.evaluate(children))
            idle = 0 if population[0].score > best else idle + 1


def _rows(individuals: list[Individual]) -> Array:
    return np.array([individual.row for individual in individuals])


def _select(
    choose: Choose, rivals: int, population: list[Individual], count: int
) -> list[Individual]:
    """The winners of `count` tournaments."""
    score = attrgetter("score")
    return [max([choose(population) for _ in range(rivals)], key=score) for _ in range(count)]


def _mate(rng: np.random.Generator, chance: float, blend: bool, parents: Array) -> Array:
    """Uniform crossover. Real numbers are blended, and may land a little beyond either parent."""
    mothers, fathers = np.split(parents, 2)
    crossed = rng.random((len(mothers), 1)) < chance
    if blend:
        return mothers + crossed * rng.uniform(-0.3, 1.3, mothers.shape) * (fathers - mothers)
    return np.where(crossed & rng.integers(0, 2, mothers.shape, dtype=bool), fathers, mothers)


def _mutate(
    landscape: Landscape, rng: np.random.Generator, chance: float, children: Array
) -> Array:
    children = landscape.repair(children)
    mutants = rng.random(len(children)) < chance
    children[mutants] = landscape.neighbours(children[mutants])
    return children


def _evaluate(landscape: Landscape, rows: Array) -> list[Individual]:
    return list(map(Individual, rows, landscape.score(rows).tolist()))


def _survivors(best: Any, size: int, individuals: list[Individual]) -> list[Individual]:
    """The best, with one for each score, so that copies do not crowd out the rest."""
    distinct = {individual.score: individual for individual in individuals}
    return best(list(distinct.values()), size)
