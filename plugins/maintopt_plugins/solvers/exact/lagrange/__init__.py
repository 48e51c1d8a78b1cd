"""The `lagrange` solver."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import DiminishingReturns, LeastSpend
from maintopt.config import Config
from maintopt_plugins.solvers.exact.knapsack.knapsack import TooLarge
from maintopt_plugins.solvers.exact.lagrange._choices import Choices, in_series
from maintopt_plugins.solvers.exact.lagrange._goals import maximise_value, minimise_spend

__all__ = ["Lagrange"]


class Lagrange(Solver[Config]):
    """Exact, to 1e-9, for whole choices with a real spend on each: it prices the budget."""

    name = "lagrange"
    papers = ("Geoffrion (1974)",)
    needs = (DiminishingReturns | LeastSpend,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)

    def suitability(self, problem: Problem) -> float:
        return 0.8

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        try:
            if problem.offers(LeastSpend):
                goal = problem.get(LeastSpend)
                returns, proved = goal.returns, minimise_spend(goal, evaluator)
            else:
                returns = problem.get(DiminishingReturns)
                proved = maximise_value(Choices(returns, evaluator), evaluator)
        except TooLarge:
            evaluator.note("lagrange stopped at its limit of states.")
            return
        if proved:
            evaluator.prove()
        elif not in_series(returns.system):
            evaluator.note("Off a series, there are too many choices of units here for a proof.")
