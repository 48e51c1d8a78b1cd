"""The `lagrange` solver."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import DiminishingReturns
from maintopt.reliability import Structure
from maintopt_plugins.solvers._exact.knapsack import TooLarge
from maintopt_plugins.solvers.lagrange._boxes import prove_by_boxes
from maintopt_plugins.solvers.lagrange._choices import Choices
from maintopt_plugins.solvers.lagrange._climb import climb
from maintopt_plugins.solvers.lagrange._series import prove_in_series

__all__ = ["Lagrange"]


class Lagrange(Solver):
    """Exact, to 1e-9, for whole choices with a real spend on each: it prices the budget."""

    name = "lagrange"
    needs = (DiminishingReturns,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)

    def suitability(self, problem: Problem) -> float:
        return 0.8

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        returns = problem.get(DiminishingReturns)  # type: ignore[type-abstract]
        choices, system = Choices(returns, evaluator), returns.system
        try:
            if isinstance(system, Structure) and [g.kind for g in system.gates] == ["series"]:
                prove_in_series(choices, evaluator)
            elif (listed := choices.listed()) is not None:
                prove_by_boxes(choices, listed, evaluator)
            else:
                climb(choices, evaluator)
                evaluator.note(
                    "Off a series, there are too many choices of units here for a proof."
                )
        except TooLarge:
            evaluator.note("lagrange stopped at its limit of states.")
