"""The `de` solver."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from maintopt import Evaluator, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.config import Config, Probability
from maintopt.search import BlackBox
from maintopt.spaces import Continuous, Discrete, Mixed, Permutation
from maintopt_plugins.solvers.adapters._faults import shielded, unshielding

_MOST_COLUMNS = 100  # with more, a population takes too many evaluations to converge


class DifferentialEvolutionOptions(Config):
    population: Annotated[int, Field(ge=6)] | None = None
    """By default it grows with the number of columns and with the budget."""
    strategy: Literal[
        "rand1bin", "rand1exp", "best1bin", "best2bin", "randtobest1bin", "currenttobest1bin"
    ] = "rand1bin"
    mutation: Annotated[float, Field(gt=0, lt=2)] | None = 0.5
    """The weight F of a difference. If null, it is drawn each generation, from 0.5 to 1."""
    crossover: Probability = 0.9
    """The chance that a column comes from the mutant."""


class DifferentialEvolution(Solver[DifferentialEvolutionOptions]):
    """scipy's differential evolution (Storn and Price 1997), with each generation one batch."""

    name = "de"
    papers = ("Storn and Price (1997)", "Virtanen et al. (2020), for SciPy")
    needs = (Discrete | Continuous | Permutation,)
    Options = DifferentialEvolutionOptions

    def suitability(self, problem: Problem) -> float:
        awkward = problem.offers(Mixed) or (problem.offers(Continuous) and bool(problem.limits))
        suits = awkward and problem.space.dimension <= _MOST_COLUMNS and not problem.offers(Moves)
        return 0.4 if suits else 0.0

    def prepare(self, problem: Problem) -> None:
        import scipy.optimize  # noqa: F401

        problem.warm_up()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        from scipy.optimize import differential_evolution

        box, options = BlackBox(problem, evaluator), self.options
        size, start = options.population or _population(len(box.low), evaluator), box.start
        while True:  # a population that has converged starts afresh
            rows = box.sample(rng, size)
            if start is not None:
                rows[0], start = start, None
            with unshielding():  # scipy takes a ValueError or a TypeError for its own
                differential_evolution(
                    shielded(lambda columns: box.penalised(columns.T)),
                    box.bounds,
                    strategy=options.strategy,
                    mutation=options.mutation or (0.5, 1.0),
                    recombination=options.crossover,
                    init=rows,
                    integrality=box.integer,
                    rng=rng,
                    maxiter=2**62,
                    tol=1e-9,
                    polish=False,
                    updating="deferred",
                    vectorized=True,
                )


def _population(columns: int, evaluator: Evaluator) -> int:
    """As large as leaves enough generations to converge."""
    generations = 250 + 8 * columns
    return int(
        np.clip(min(evaluator.evaluations_left, 100_000) / generations, 20, 10 * columns + 10)
    )
