"""The `dp` solver."""

from contextlib import suppress

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.choices import Crews, OptionModel, non_dominated
from maintopt.reliability import Structure
from maintopt.spaces import Array, Discrete
from maintopt_plugins.solvers.exact.knapsack.aggregation import submit_aggregated
from maintopt_plugins.solvers.exact.knapsack.core import solve_knapsack
from maintopt_plugins.solvers.exact.knapsack.crews import SurrogateRelaxation
from maintopt_plugins.solvers.exact.knapsack.fronts import Fronts
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.nested import solve_nested
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved
from maintopt_plugins.solvers.exact.knapsack.scenarios import solve_scenarios
from maintopt_plugins.solvers.exact.knapsack.solver import KnapsackSolver
from maintopt_plugins.solvers.exact.knapsack.tree import ModuleTree

_FEW_PAIRS = 1_000_000  # in one merge. Past this, multipliers pay for the passes that find them
_FEW_PAIRS_OF_VECTORS = 100_000


class DynamicProgramming(KnapsackSolver):
    """Exact: merges non-dominated fronts up the structure, and cuts them with Lagrangian bounds."""

    name = "dp"
    papers = ("Nemhauser and Ullmann (1969)",)
    trades = True

    def suitability(self, problem: Problem) -> float:
        """Branch and bound is quicker on a lone bridge or vote whose inputs have many options."""
        system, space = problem.get(OptionModel).system, problem.get(Discrete)
        assert isinstance(system, Structure)
        one_module = bool(system.gates) and system.gates[-1].kind == "diagram"
        many_options = space.dimension <= 24 and space.log10_size > 6.5
        return 0.45 if one_module and many_options and not problem.offers(Crews) else 0.8

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        if problem.offers(Crews):
            with evaluator.within(seconds=0.7 * evaluator.seconds_left):
                if SurrogateRelaxation(problem.get(Crews), evaluator, self.attempt).solve():
                    evaluator.prove()
                    return
        else:
            with evaluator.within(seconds=0.8 * evaluator.seconds_left):
                submit_aggregated(problem.get(OptionModel), evaluator, self.attempt)
        super().solve(problem, evaluator, rng)

    def solve_knapsack(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        return solve_knapsack(knapsack, evaluator, self.options.max_states)

    def optimise(self, goal: Goal, tree: ModuleTree) -> bool:
        presolved, evaluator, most = goal.presolved, goal.evaluator, self.options.max_states
        if presolved.values.shape[1] > 1:
            fronts = Fronts(presolved, evaluator, most, _FEW_PAIRS_OF_VECTORS)
            return solve_scenarios(goal, fronts.blocks(tree), most)
        # With one resource in few amounts, a front is short however large its block.
        capacity = presolved.capacity
        short = len(capacity) == 1 and presolved.integral[0] and capacity[0] < 100_000
        series_parallel = not any(modules for _, modules in tree.levels)
        max_pairs = np.inf if short and series_parallel else _FEW_PAIRS
        try:
            blocks = Fronts(presolved, evaluator, most, max_pairs).blocks(tree)
        except TooLarge:
            with suppress(TooLarge):
                if solve_nested(goal, tree, most):
                    return True
            return super().optimise(goal, tree)
        return goal.solve(blocks)

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        """The front of the whole system, with nothing cut."""
        # With crews, the time that is traded is no sum, but the busiest crew's.
        if self.unfit(problem) or problem.offers(Crews):
            return None
        model = problem.get(OptionModel)
        if len(model.table.weights) > 1:
            return None
        assert isinstance(model.system, Structure)
        resources, slots = model.table.resources, len(model.table.slots)
        over = evaluator.over or (limit,)
        traded = [resources.index(name) for name in over if name in resources]
        presolved = Presolved(model, keep=traded)
        if not presolved.feasible:
            evaluator.prove()
            return np.zeros((0, slots), dtype=np.int64)
        fronts = Fronts(presolved, evaluator, self.options.max_states)
        try:
            _, states = fronts.build(ModuleTree(model.system, to_root=True))
        except TooLarge:
            return None
        states = states[fronts.values[states, 0] >= model.log_floor]
        # The minimised resource comes first, then the traded ones, then any that only bind.
        uses = fronts.uses[states, : len(traded) + (model.minimised is not None)]
        objective = fronts.values[states, 0]
        if model.minimised is not None and len(traded) == len(over):  # the floor is not traded
            uses, objective = uses[:, 1:], -uses[:, 0]
        if uses.shape[1] < fronts.uses.shape[1]:
            states = states[non_dominated(uses, objective, check_time=evaluator.check_time)]
        if len(states) * slots > 16 * self.options.max_states:
            return None  # the plans themselves would not fit in memory
        rows = fronts.compact_rows(states)
        evaluator.prove()
        return rows
