"""What `dp` and `milp` share: a structure's top gate as a multiple-choice knapsack."""

from types import UnionType
from typing import ClassVar

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import OptionModel
from maintopt.config import Config, Count
from maintopt.reliability import Structure
from maintopt_plugins.solvers.exact.knapsack.fronts import Fronts
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved
from maintopt_plugins.solvers.exact.knapsack.tree import ModuleTree
from maintopt_plugins.solvers.search.ratio import offer_heuristic


class KnapsackOptions(Config):
    max_states: Count = 8_000_000
    """With more states than this, about 0.6 GiB, it gives up and returns an unproved plan."""


class KnapsackSolver(Solver[KnapsackOptions]):
    """Builds the fronts of the blocks under the top gate. A subclass solves their knapsack."""

    needs: ClassVar[tuple[type | UnionType, ...]] = (OptionModel,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)
    Options = KnapsackOptions

    def unfit(self, problem: Problem) -> str | None:
        if reason := super().unfit(problem):
            return reason
        if not isinstance(problem.get(OptionModel).system, Structure):
            return "it needs a structure of independent blocks"
        return None

    def solve_knapsack(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        """Submit the best choice. True if so, False if none beats the incumbent, else None."""
        raise NotImplementedError

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        model = problem.get(OptionModel)
        # The last tenth of the time is for the heuristic, so that there is a fair plan to return.
        with evaluator.within(seconds=0.9 * evaluator.seconds_left):
            if not self.attempt(model, evaluator):
                limit = f"{self.options.max_states:,} states (`max_states`)"
                evaluator.note(f"{self.name} stopped at its limit of {limit}.")
        if not evaluator.proved:
            offer_heuristic(model, evaluator)

    def attempt(self, model: OptionModel, evaluator: Evaluator) -> bool:
        """Try to prove the optimum, with nothing to fall back on. False if states ran out."""
        presolved = Presolved(model, prune=False)  # the first merge does that anyway
        structure = model.system
        assert isinstance(structure, Structure)
        # Under several scenarios, nothing adds up over blocks in parallel.
        to_root = len(model.table.weights) > 1 and structure.gates[-1].kind != "series"
        tree = ModuleTree(structure, to_root)
        goal = Goal(presolved, evaluator, tree.in_parallel, self.solve_knapsack)
        try:
            if not presolved.feasible or self.optimise(goal, tree):
                evaluator.prove()
        except TooLarge:
            return False
        finally:
            if not evaluator.proved:
                evaluator.report_bound(presolved.unconstrained_bound())
        return True

    def optimise(self, goal: Goal, tree: ModuleTree) -> bool:
        """Submit the best plan. True if that is done, or if there is no plan."""
        fronts = Fronts(goal.presolved, goal.evaluator, self.options.max_states)
        return goal.solve(fronts.blocks(tree))
