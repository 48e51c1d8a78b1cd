"""What `dp` and `milp` share: a structure's top gate as a multiple-choice knapsack."""

import numpy as np

from maintopt import Budget, Evaluator, Problem, Solver
from maintopt.choices import OptionModel
from maintopt.config import Config, Count
from maintopt.reliability import Structure
from maintopt_plugins.solvers.exact.knapsack.fronts import Fronts
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced
from maintopt_plugins.solvers.exact.knapsack.schedule import Schedule
from maintopt_plugins.solvers.search._ratio import offer_heuristic


class KnapsackSolver(Solver):
    """Builds the fronts of the blocks under the top gate. A subclass chooses among them."""

    needs = (OptionModel,)
    exact = deterministic = True
    default_budget = Budget(seconds=60)

    class Options(Config):
        max_states: Count = 8_000_000
        """With more states than this, about 0.6 GiB, it gives up and returns an unproved plan."""

    def unfit(self, problem: Problem) -> str | None:
        if reason := super().unfit(problem):
            return reason
        if not isinstance(problem.get(OptionModel).system, Structure):
            return "it needs a structure of independent blocks"
        return None

    def choose(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        """Offer the best choice. True if so, False if none beats `known`, None if unsure."""
        raise NotImplementedError

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        model = problem.get(OptionModel)
        # The last tenth of the time is for the heuristic, so that there is a fair plan to return.
        with evaluator.within(seconds=0.9 * evaluator.seconds_left):
            if not self.attempt(model, evaluator):
                most = self.options.max_states
                evaluator.note(
                    f"{self.name} stopped at its limit of {most:,} states (`max_states`)."
                )
        if not evaluator.proved:
            offer_heuristic(model, evaluator)

    def attempt(self, model: OptionModel, evaluator: Evaluator) -> bool:
        """Try to prove the optimum, with nothing to fall back on. False if states ran out."""
        reduced = Reduced(model, prune=False)  # the first merge does that anyway
        structure = model.system
        assert isinstance(structure, Structure)
        # Under several scenarios, nothing adds up over blocks in parallel.
        whole = len(model.table.weights) > 1 and structure.gates[-1].kind != "series"
        schedule = Schedule(structure, whole)
        goal = Goal(reduced, evaluator, schedule.in_parallel, self.choose)
        try:
            if not reduced.possible or self.settle(goal, schedule):
                evaluator.prove()
        except TooLarge:
            return False
        finally:
            if not evaluator.proved:
                evaluator.report_bound(reduced.free_bound())
        return True

    def settle(self, goal: Goal, schedule: Schedule) -> bool:
        """Offer the best plan. True if that is done, or if there is no plan."""
        fronts = Fronts(goal.reduced, goal.evaluator, self.options.max_states)
        return goal.settle(fronts.blocks(schedule))
