"""The `annealing` solver."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.search import Landscape
from maintopt.spaces import Continuous, Discrete, Permutation
from maintopt_plugins.solvers.search.annealing._chains import BatchedChain, Chain, CompiledChain
from maintopt_plugins.solvers.search.annealing._priced import PricedChains
from maintopt_plugins.solvers.search.annealing._schedules import AnnealingOptions, fitted, geometric

__all__ = ["Annealing"]


class Annealing(Solver):
    """Simulated annealing, which by default fits its temperatures to the problem and the budget."""

    name = "annealing"
    Options = AnnealingOptions
    needs = (Discrete | Continuous | Permutation,)

    def suitability(self, problem: Problem) -> float:
        return 0.3

    def prepare(self, problem: Problem) -> None:
        landscape = Landscape.prepare(problem)
        if landscape.incremental():
            scratch = Evaluator(problem, Budget()), np.random.default_rng(0)
            CompiledChain(landscape, *scratch).compile()

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        landscape = Landscape(problem, evaluator, rng)
        chain: Chain
        if problem.offers(Continuous) and problem.limits and not problem.offers(Moves):
            chain = PricedChains(landscape, evaluator, rng, problem.limits)
        else:
            kind = CompiledChain if landscape.incremental() else BatchedChain
            chain = kind(landscape, evaluator, rng)
        if self.options.is_geometric:
            geometric(chain, self.options)
        else:
            fitted(chain, self.options, evaluator, problem.space.dimension)
