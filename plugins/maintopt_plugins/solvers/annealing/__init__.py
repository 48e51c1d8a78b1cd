"""The `annealing` solver."""

import numpy as np

from maintopt import Evaluator, Problem, Solver
from maintopt.search import Landscape
from maintopt_plugins.solvers.annealing._chains import Chain, CompiledChain, ParallelChains
from maintopt_plugins.solvers.annealing._schedules import AnnealingOptions, fitted, geometric

__all__ = ["Annealing"]


class Annealing(Solver):
    """Simulated annealing, which by default fits its temperatures to the problem and the budget."""

    name = "annealing"
    Options = AnnealingOptions

    def prepare(self, problem: Problem) -> None:
        if (landscape := Landscape.prepare(problem)).walk:
            CompiledChain.compile(landscape)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        landscape = Landscape(problem, evaluator, rng)
        chain: Chain = (CompiledChain if landscape.walk else ParallelChains)(
            landscape, evaluator, rng
        )
        if self.options.is_geometric:
            geometric(chain, self.options)
        else:
            fitted(chain, self.options, evaluator, problem.space.dimension)
