"""The `dp` solver."""

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.choices import OptionModel, non_dominated
from maintopt.spaces import Array
from maintopt_plugins.solvers._exact.core import solve_knapsack
from maintopt_plugins.solvers._exact.fronts import Fronts, TooLarge
from maintopt_plugins.solvers._exact.knapsack import Knapsack, KnapsackSolver
from maintopt_plugins.solvers._exact.reduced import Reduced

__all__ = ["DynamicProgramming"]


class DynamicProgramming(KnapsackSolver):
    """Exact: merges non-dominated fronts up the structure, and cuts them with Lagrangian bounds."""

    name = "dp"

    def suitability(self, problem: Problem) -> float:
        return 0.8

    def choose(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        return solve_knapsack(knapsack, evaluator, self.options.max_states)

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        """The front of the whole system, with nothing cut."""
        if self.unfit(problem):
            return None
        model = problem.get(OptionModel)
        resources, slots = model.table.resources, len(model.table.slots)
        reduced = Reduced(model, keep=resources.index(limit) if limit in resources else None)
        if not reduced.possible:
            evaluator.prove()
            return np.zeros((0, slots), dtype=np.int64)
        fronts = Fronts(reduced, evaluator, self.options.max_states)
        try:
            states, _ = fronts.of([fronts.root])
        except TooLarge:
            return None
        states = states[fronts.values[states] >= model.log_floor]
        uses, merit = fronts.uses[states], fronts.values[states]
        if model.minimised is not None and limit in resources:
            uses, merit = uses[:, 1:], -uses[:, 0]
        states = states[non_dominated(uses[:, :1], merit)]
        if len(states) * slots > 16 * self.options.max_states:
            return None  # the plans themselves would not fit in memory
        rows = np.empty((len(states), slots), dtype=np.min_scalar_type(-model.table.sizes.max()))
        step = max(1, (1 << 18) // slots)
        for first in range(0, len(states), step):
            evaluator.check_time()
            rows[first : first + step] = fronts.rows(states[first : first + step])
        evaluator.prove()
        return rows
