"""The `ga` solver."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.config import Config, Count, Probability
from maintopt.search import Landscape, Penalty
from maintopt.spaces import Array, Continuous, Discrete, Permutation
from maintopt_plugins.solvers.search._deap import new_toolbox
from maintopt_plugins.solvers.search._operators import TOURNAMENT_ARGUMENTS, Operator, described

_PRICE_RATE = 1.3  # the factor by which a limit's price may change in a generation
_TOURNAMENT = 2

Operation = Annotated[Any, PlainSerializer(described, when_used="json")]


class GeneticOptions(Config):
    population: Annotated[int, Field(ge=2)] = 64
    crossover: Probability = 0.9
    """The chance that a child has two parents."""
    mutation: Probability = 0.7
    """The chance that a child makes one move."""
    tournament: Count | None = _TOURNAMENT
    """How many plans compete to be each parent."""
    patience: Count = 60
    """It starts afresh after this many generations with no gain, plus slots / 4."""
    select: Operation = None
    """An operator of `deap.tools` in place of the tournament: its name, or a block with `name`
    and its arguments. From Python it may be a function of the same form."""
    mate: Operation = None
    """Likewise, in place of the space's own crossover."""
    mutate: Operation = None
    """Likewise, in place of one move."""

    @property
    def rivals(self) -> int:
        """The size of a tournament. A null sets nothing."""
        return self.tournament or _TOURNAMENT

    def in_use(self) -> dict[str, Any]:
        """`tournament` has no effect beside a `select` that holds none, or has its own size."""
        keys = self.select if isinstance(self.select, Mapping) else {"name": self.select}
        name = keys.get("name")
        argument = TOURNAMENT_ARGUMENTS.get(name) if isinstance(name, str) else None
        is_used = self.select is None or (argument is not None and argument not in keys)
        return {"tournament": self.rivals if is_used else None}


class Genetic(Solver[GeneticOptions]):
    """A genetic algorithm on DEAP. Children are repaired, and scored in one batch."""

    name = "ga"
    papers = ("Holland (1975)", "Fortin et al. (2012), for DEAP")
    needs = (Discrete | Continuous | Permutation,)
    Options = GeneticOptions

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        given = {role: getattr(self.options, role) for role in ("select", "mate", "mutate")}
        self._operators = {role: Operator(role, x) for role, x in given.items() if x is not None}

    def unfit(self, problem: Problem) -> str | None:
        if reason := super().unfit(problem):
            return reason
        if self._operators.keys() - {"select"} and not _can_mix(problem):
            return "its own moves have no repair(), so `mate` and `mutate` cannot be replaced"
        reasons = (operator.unfit(problem.space) for operator in self._operators.values())
        return next(filter(None, reasons), None)

    def prepare(self, problem: Problem) -> None:
        Landscape.prepare(problem)
        new_toolbox()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        landscape, options = Landscape(problem, evaluator, rng), self.options
        is_priced = bool(problem.limits) and not landscape.model
        along_a_ridge = is_priced and problem.offers(Continuous) and landscape.can_mix
        toolbox = new_toolbox()
        toolbox.register("select", _tournaments, rng, options.rivals)
        toolbox.register(
            "mate", partial(_line_crossover, rng) if along_a_ridge else landscape.cross
        )
        toolbox.register("mutate", landscape.neighbours)
        for role, operator in self._operators.items():
            toolbox.register(role, operator.bound(problem.space, options.rivals, rng))

        def breed(mothers: Array, fathers: Array) -> Array:
            children = mothers.copy()
            crossed = (rng.random(len(children)) < options.crossover) & landscape.can_mix
            children[crossed] = toolbox.mate(mothers[crossed], fathers[crossed])
            children = landscape.repair(children)
            mutants = (rng.random(len(children)) < options.mutation) | (not landscape.can_mix)
            children[mutants] = toolbox.mutate(children[mutants])
            if "mutate" in self._operators:
                children[mutants] = landscape.repair(children[mutants])
            return children

        toolbox.register("breed", breed)
        patience = options.patience + problem.space.dimension // 4
        while True:
            rows = landscape.start(options.population)
            if along_a_ridge:
                _crowd(toolbox, rows, Penalty(problem.limits), evaluator, patience)
            elif is_priced:
                _evolve_priced(
                    toolbox, rows, Penalty(problem.limits, _PRICE_RATE), evaluator, patience
                )
            else:
                _evolve(toolbox, rows, landscape, patience)


def _can_mix(problem: Problem) -> bool:
    scratch = Evaluator(problem, Budget()), np.random.default_rng(0)
    return not problem.offers(Moves) or Landscape(problem, *scratch).can_mix


def _evolve(toolbox: Any, rows: Array, landscape: Landscape, patience: int) -> None:
    """The best of the parents and their children survive."""
    size, capacity, idle = len(rows), landscape.capacity.copy(), 0
    rows, scores = _survivors(size, rows, landscape.score(rows))
    while idle < patience:
        if (landscape.capacity < capacity).any():  # a cheaper plan has lowered the capacity
            capacity, rows = landscape.capacity.copy(), landscape.repair(rows)
            rows, scores = _survivors(size, rows, landscape.score(rows))
        children = toolbox.breed(*np.split(rows[toolbox.select(rows, scores, 2 * size)], 2))
        found = landscape.score(children)
        idle = 0 if found.max() > scores[0] else idle + 1
        rows, scores = _survivors(size, np.vstack([rows, children]), np.append(scores, found))


def _evolve_priced(
    toolbox: Any, rows: Array, penalty: Penalty, evaluator: Evaluator, patience: int
) -> None:
    """The same with broken limits at a price, which keeps the population at their edge."""
    size, terms, idle = len(rows), penalty.terms(evaluator.evaluate(rows)), 0
    while idle < patience:
        merit = penalty.merit(terms)
        children = toolbox.breed(*np.split(rows[toolbox.select(rows, merit, 2 * size)], 2))
        found = penalty.terms(evaluator.evaluate(children))
        idle = 0 if penalty.merit(found).max() > merit.max() else idle + 1
        rows, terms = np.vstack([rows, children]), np.vstack([terms, found])
        kept, _ = _survivors(size, np.arange(len(rows)), penalty.merit(terms))
        rows, terms = rows[kept], terms[kept]
        penalty.adapt(terms)


def _crowd(
    toolbox: Any, rows: Array, penalty: Penalty, evaluator: Evaluator, patience: int
) -> None:
    """A child can only take the place of its own mother.

    Otherwise the first plans to keep the limits would crowd out all the rest.
    """
    terms, idle = penalty.terms(evaluator.evaluate(rows)), 0
    while idle < patience:
        merit = penalty.merit(terms)
        children = toolbox.breed(rows, rows[toolbox.select(rows, merit, len(rows))])
        found = penalty.terms(evaluator.evaluate(children))
        better = penalty.merit(found) >= merit
        idle = 0 if penalty.merit(found).max() > merit.max() else idle + 1
        rows[better], terms[better] = children[better], found[better]
        penalty.adapt(terms)


def _tournaments(
    rng: np.random.Generator, rivals: int, rows: Array, merit: Array, count: int
) -> Array:
    """The positions of the winners of `count` tournaments."""
    entrants = rng.integers(len(rows), size=(count, rivals))
    return entrants[np.arange(count), merit[entrants].argmax(axis=1)]


def _line_crossover(rng: np.random.Generator, mothers: Array, fathers: Array) -> Array:
    """Along the line through both parents, and a little off it."""
    reach = rng.uniform(-0.6, 1.6, (len(mothers), 1)) + rng.uniform(-0.6, 0.6, mothers.shape)
    return mothers + reach * (fathers - mothers)


def _survivors(size: int, rows: Array, scores: Array) -> tuple[Array, Array]:
    """The best, in order, with the newest for each score, so that copies crowd out no others."""
    _, from_the_end = np.unique(-scores[::-1], return_index=True)
    kept = len(scores) - 1 - from_the_end[:size]
    return rows[kept], scores[kept]
