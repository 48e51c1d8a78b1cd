"""The `ga` solver."""

from operator import attrgetter
from typing import Annotated

import numpy as np
from deap import base, tools
from pydantic import Field

from maintopt import Evaluator, Problem, Solver
from maintopt.config import Config, Count, Probability
from maintopt.search import Landscape
from maintopt.spaces import Array, Continuous
from maintopt_plugins.solvers._deap import Choose, Individual, chooser


class Genetic(Solver):
    """A genetic algorithm on DEAP. Children are repaired, and scored in one batch."""

    name = "ga"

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

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        landscape, options = Landscape(problem, evaluator, rng), self.options
        toolbox = base.Toolbox()
        toolbox.register("select", _select, chooser(rng), options.tournament)
        toolbox.register("mate", _mate, rng, options.crossover, problem.offers(Continuous))
        toolbox.register("mutate", _mutate, landscape, rng, options.mutation)
        toolbox.register("evaluate", _evaluate, landscape)
        while True:
            self._evolve(toolbox, landscape, options.patience + problem.space.dimension // 4)

    def _evolve(self, toolbox: base.Toolbox, landscape: Landscape, patience: int) -> None:
        size, capacity = self.options.population, landscape.capacity.copy()
        population, idle = _survivors(toolbox.evaluate(landscape.start(size)), size), 0
        while idle < patience:
            if (landscape.capacity < capacity).any():  # a cheaper plan has lowered the capacity
                capacity = landscape.capacity.copy()
                population = _survivors(toolbox.evaluate(landscape.repair(_rows(population))), size)
            best = population[0].score
            children = toolbox.mutate(toolbox.mate(_rows(toolbox.select(population, 2 * size))))
            population = _survivors(population + toolbox.evaluate(children), size)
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


def _survivors(individuals: list[Individual], size: int) -> list[Individual]:
    """The best, with one for each score, so that copies do not crowd out the rest."""
    distinct = {individual.score: individual for individual in individuals}
    return tools.selBest(list(distinct.values()), size, fit_attr="score")
