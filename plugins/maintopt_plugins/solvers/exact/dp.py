"""The `dp` solver."""

from contextlib import suppress

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.choices import Crews, OptionModel, non_dominated
from maintopt.reliability import Structure
from maintopt.spaces import Array, Discrete
from maintopt_plugins.solvers.exact.knapsack.aggregation import offer_aggregated
from maintopt_plugins.solvers.exact.knapsack.core import solve_knapsack
from maintopt_plugins.solvers.exact.knapsack.fronts import Fronts
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.inside import settle_by_prices
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.mixture import settle_mixture
from maintopt_plugins.solvers.exact.knapsack.pooling import Pooling
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced
from maintopt_plugins.solvers.exact.knapsack.schedule import Schedule
from maintopt_plugins.solvers.exact.knapsack.solver import KnapsackSolver

_FEW_PAIRS = 1_000_000  # in one merge. Past this, prices pay for the passes that find them
_FEW_PAIRS_OF_VECTORS = 100_000


class DynamicProgramming(KnapsackSolver):
    """Exact: merges non-dominated fronts up the structure, and cuts them with Lagrangian bounds."""

    name = "dp"
    trades = True

    def suitability(self, problem: Problem) -> float:
        """Branch and bound is quicker on a lone bridge or vote whose inputs have many options."""
        system, space = problem.get(OptionModel).system, problem.get(Discrete)
        assert isinstance(system, Structure)
        tangled = bool(system.gates) and system.gates[-1].kind == "diagram"
        return (
            0.45
            if tangled
            and not problem.offers(Crews)
            and space.dimension <= 24
            and space.log10_size > 6.5
            else 0.8
        )

    def solve(self, problem: Problem, evaluator: Evaluator, rng: np.random.Generator) -> None:
        if problem.offers(Crews):
            with evaluator.within(seconds=0.7 * evaluator.seconds_left):
                if Pooling(problem.get(Crews), evaluator, self.attempt).settle():
                    evaluator.prove()
                    return
        else:
            with evaluator.within(seconds=0.8 * evaluator.seconds_left):
                offer_aggregated(problem.get(OptionModel), evaluator, self.attempt)
        super().solve(problem, evaluator, rng)

    def choose(self, knapsack: Knapsack, evaluator: Evaluator) -> bool | None:
        return solve_knapsack(knapsack, evaluator, self.options.max_states)

    def settle(self, goal: Goal, schedule: Schedule) -> bool:
        reduced, evaluator, most = goal.reduced, goal.evaluator, self.options.max_states
        if reduced.values.shape[1] > 1:
            fronts = Fronts(reduced, evaluator, most, _FEW_PAIRS_OF_VECTORS)
            return settle_mixture(goal, fronts.blocks(schedule), most)
        # With one resource in few amounts, a front is short however large its block.
        short = len(reduced.room) == 1 and reduced.whole[0] and reduced.room[0] < 100_000
        tangled = any(tangles for _, tangles in schedule.levels)
        try:
            fronts = Fronts(
                reduced, evaluator, most, np.inf if short and not tangled else _FEW_PAIRS
            )
            blocks = fronts.blocks(schedule)
        except TooLarge:
            with suppress(TooLarge):
                if settle_by_prices(goal, schedule, most):
                    return True
            return super().settle(goal, schedule)
        return goal.settle(blocks)

    def trade_off(self, problem: Problem, limit: str, evaluator: Evaluator) -> Array | None:
        """The front of the whole system, with nothing cut."""
        if self.unfit(problem) or len((model := problem.get(OptionModel)).table.weights) > 1:
            return None
        if problem.offers(Crews):  # the time that is traded is no sum, but the busiest crew's
            return None
        assert isinstance(model.system, Structure)
        resources, slots = model.table.resources, len(model.table.slots)
        over = evaluator.over or (limit,)
        traded = [resources.index(name) for name in over if name in resources]
        reduced = Reduced(model, keep=traded)
        if not reduced.possible:
            evaluator.prove()
            return np.zeros((0, slots), dtype=np.int64)
        fronts = Fronts(reduced, evaluator, self.options.max_states)
        try:
            states = fronts.build(Schedule(model.system, whole=True))
        except TooLarge:
            return None
        states = states[fronts.values[states, 0] >= model.log_floor]
        # The minimised resource comes first, then the traded ones, then any that only bind.
        uses = fronts.uses[states, : len(traded) + (model.minimised is not None)]
        merit = fronts.values[states, 0]
        if model.minimised is not None and len(traded) == len(over):  # the floor is not traded
            uses, merit = uses[:, 1:], -uses[:, 0]
        if uses.shape[1] < fronts.uses.shape[1]:
            states = states[non_dominated(uses, merit, check_time=evaluator.check_time)]
        if len(states) * slots > 16 * self.options.max_states:
            return None  # the plans themselves would not fit in memory
        rows = np.empty((len(states), slots), dtype=np.min_scalar_type(-model.table.sizes.max()))
        step = max(1, (1 << 18) // slots)
        for first in range(0, len(states), step):
            evaluator.check_time()
            rows[first : first + step] = fronts.rows(states[first : first + step, None])
        evaluator.prove()
        return rows
