"""The `annealing` solver."""

import warnings
from typing import Any

import numpy as np

from maintopt import Budget, Evaluator, Notice, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.search import Landscape
from maintopt.spaces import Continuous, Discrete, Permutation
from maintopt_plugins.solvers.search.annealing._chains import BatchedChain, Chain, CompiledChain
from maintopt_plugins.solvers.search.annealing._option_chains import (
    HighestValueChain,
    LeastCostChain,
)
from maintopt_plugins.solvers.search.annealing._options import AnnealingOptions
from maintopt_plugins.solvers.search.annealing._priced import PricedChains
from maintopt_plugins.solvers.search.annealing._schedules import fitted, geometric

__all__ = ["Annealing"]


class Annealing(Solver[AnnealingOptions]):
    """Simulated annealing, which by default fits its temperatures to the problem and the budget."""

    name = "annealing"
    papers = ("Kirkpatrick, Gelatt and Vecchi (1983)",)
    Options = AnnealingOptions
    needs = (Discrete | Continuous | Permutation,)

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        in_use = self.options.in_use()
        for name in self.options.given():
            if in_use[name] is None:
                why = f"the schedule is `{in_use['schedule']}`"
                if name == "first_acceptance":
                    why = "`temperature` takes its place"
                warnings.warn(f"`{name}` has no effect on annealing: {why}.", Notice, stacklevel=2)

    def suitability(self, problem: Problem) -> float:
        return 0.3

    def prepare(self, problem: Problem) -> None:
        problem.warm_up()
        scratch = Evaluator(problem, Budget()), np.random.default_rng(0)
        chain = _chain(problem, Landscape(problem, *scratch), *scratch)
        if isinstance(chain, CompiledChain):  # its loop holds the moves
            chain.compile()
        else:
            Landscape.prepare(problem)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        chain = _chain(problem, Landscape(problem, evaluator, rng), evaluator, rng)
        options = self.options.in_use()
        if options["schedule"] == "thesis":
            geometric(chain, options)
        else:
            fitted(chain, options, evaluator, problem.space.dimension)


def _chain(
    problem: Problem, landscape: Landscape, evaluator: Evaluator, rng: np.random.Generator
) -> Chain:
    if problem.offers(Continuous) and problem.limits and not problem.offers(Moves):
        return PricedChains(landscape, evaluator, rng, problem.limits)
    if not landscape.incremental():
        return BatchedChain(landscape, evaluator, rng)
    if not landscape.model:
        return CompiledChain(landscape, evaluator, rng)
    kind = HighestValueChain if landscape.model.minimised is None else LeastCostChain
    return kind(landscape, evaluator, rng)
