"""The solvers that tune a problem's simple rule, so that it meets others on one instance."""

from typing import Any

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.capabilities import Moves
from maintopt.markov import SimpleRule, Simulator
from maintopt.spaces import Discrete
from maintopt_plugins.solvers.exact.enumeration import score_all
from maintopt_plugins.solvers.search.annealing import Annealing


class _RuleSolver(Solver[Any]):
    needs = (SimpleRule,)
    default_budget = Budget(evaluations=50_000, seconds=30)

    def unfit(self, problem: Problem[Any]) -> str | None:
        if reason := super().unfit(problem):
            return reason
        offered = problem.get(SimpleRule).name
        return None if offered == self.name else f"the rule of this problem is `{offered}`"

    def suitability(self, problem: Problem[Any]) -> float:
        return 0.2 if problem.offers(Simulator) else 0.0

    def reformulate(self, problem: Problem[Any]) -> Problem[Any]:
        return problem.get(SimpleRule).problem()

    def prepare(self, problem: Problem[Any]) -> None:
        Annealing().prepare(problem)

    def solve(self, problem: Problem[Any], evaluator: Evaluator, rng: np.random.Generator) -> None:
        """It proves nothing, since the best setting of a rule is not the best of all policies."""
        is_few = problem.offers(Moves) and problem.get(Moves).enumerable
        if is_few and 10 ** problem.get(Discrete).log10_size <= evaluator.evaluations_left:
            score_all(problem, evaluator)
            evaluator.note("Every setting of the rule was tried.")
        else:
            Annealing().solve(problem, evaluator, rng)


class Thresholds(_RuleSolver):
    """The best thresholds: stop when a part reaches a level, and take others along from another."""

    name = "thresholds"


class InspectRepair(_RuleSolver):
    """The field's rule for hidden wear: when to inspect, how many parts, and when to replace."""

    name = "inspect-repair"
    default_budget = Budget(evaluations=3000, seconds=30)
