"""The `auto` solver."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver, registry


class Auto(Solver):
    """The best solver that fits. It proves the optimum where that is practical."""

    name = "auto"
    default_budget = Budget(seconds=30)

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        for name in ("dp", "bnb-dfs", "enumerate"):
            solver = registry.solver_class(name)()
            if not solver.unfit(problem):
                evaluator.credit(name)
                solver.solve(problem, evaluator, rng)
                return
