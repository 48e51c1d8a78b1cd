"""The `annealing` solver."""

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.search import Landscape
from maintopt.spaces import Continuous, Discrete
from maintopt_plugins.solvers.search.annealing._chains import Chain, CompiledChain, ParallelChains
from maintopt_plugins.solvers.search.annealing._priced import PricedChains
from maintopt_plugins.solvers.search.annealing._schedules import AnnealingOptions, fitted, geometric

__all__ = ["Annealing"]


class Annealing(Solver):
    """Simulated annealing, which by default fits its temperatures to the problem and the budget."""

    name = "annealing"
    Options = AnnealingOptions
    needs = (Discrete | Continuous,)

    def suitability(self, problem: Problem) -> float:
        return 0.3

    def prepare(self, problem: Problem) -> None:
        if (landscape := Landscape.prepare(problem)).walk:
            CompiledChain.compile(landscape)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        landscape = Landscape(problem, evaluator, rng)
        chain: Chain
        if problem.offers(Continuous) and problem.limits:
            chain = PricedChains(landscape, evaluator, rng, problem.limits)
        else:
            chain = (CompiledChain if landscape.walk else ParallelChains)(landscape, evaluator, rng)
        if self.options.is_geometric:
            geometric(chain, self.options)
        else:
            fitted(chain, self.options, evaluator, problem.space.dimension)
