"""The `dp` solver."""

from maintopt import Evaluator
from maintopt_plugins.solvers._exact.knapsack import Knapsack, KnapsackSolver
from maintopt_plugins.solvers.dp._core import solve_knapsack

__all__ = ["DynamicProgramming"]


class DynamicProgramming(KnapsackSolver):
    """Exact: merges non-dominated fronts up the structure, and cuts them with Lagrangian bounds."""

    name = "dp"

    def choose(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        return solve_knapsack(knapsack, evaluator, self.options.max_states)
