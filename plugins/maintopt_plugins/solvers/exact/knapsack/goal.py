"""The states of the blocks under the top gate, posed as a knapsack for the model's goal."""

from collections.abc import Callable

import numpy as np

from maintopt import Evaluator
from maintopt.logspace import complement, is_down
from maintopt.search import cheapest_plan
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved

SolveKnapsack = Callable[[Knapsack, Evaluator], bool | None]


class Goal:
    """Either goal asks the same of a better plan: that it reach a `cutoff`, within a `capacity`."""

    def __init__(
        self, presolved: Presolved, evaluator: Evaluator, in_parallel: bool, solver: SolveKnapsack
    ) -> None:
        self.presolved, self.model, self.evaluator = presolved, presolved.model, evaluator
        self.minimising = self.model.minimised is not None
        self._in_parallel, self.solve_knapsack = in_parallel, solver

    def profit(self, log_value: Array) -> Array:
        """What adds up over blocks: log reliability in series, −log unreliability in parallel."""
        return -np.maximum(complement(log_value), -1e3) if self._in_parallel else log_value

    def cutoff(self) -> float:
        """The profit that a plan needs so as to replace the incumbent."""
        if self.minimising:
            return float(self.profit(np.array(self.model.log_floor)))
        if self.evaluator.best is None:
            return -np.inf
        value = self.model.log_value(self.model.table.picks(self.evaluator.best[None]))[0]
        return -np.inf if is_down(value) else float(self.profit(value))

    def capacity(self) -> Array:
        """What a plan may use if it is to replace the incumbent."""
        capacity = self.presolved.capacity.copy()
        if self.minimising and self.evaluator.best is not None:
            capacity[0] = self.presolved.just_below(self.presolved.count(self.evaluator.best))
        return capacity

    def report_bound(self, total: float) -> None:
        """Claim that no plan has a higher profit or, for the least cost, a higher −cost."""
        if self.minimising:
            self.evaluator.report_bound(self.presolved.amount(-total))
        else:
            # A total below 0 in parallel says that no plan is up, and those that are down are 0.
            value = -np.expm1(-max(total, 0.0)) if self._in_parallel else np.exp(min(total, 0.0))
            self.evaluator.report_bound(value)

    def submit(self, row: Array) -> bool:
        """Hand a plan to the evaluator, and say whether it keeps the limits."""
        return bool(self.evaluator.evaluate(row).feasible[0])

    def submit_best(self, blocks: Blocks, choices: Array, values: Array) -> None:
        """Of some choices of states with these log values, submit the best, if it may be wanted."""
        wanted = np.flatnonzero(self.profit(values) >= self.cutoff())
        keys = blocks.uses[choices[wanted], 0].sum(axis=1) if self.minimising else -values[wanted]
        for choice in choices[wanted[np.argsort(keys)]]:
            if self.submit(blocks.row(choice)):
                return

    def solve(self, blocks: Blocks, complete: bool = True) -> bool:
        """Submit the best plan of these states. True if that is done, or if there is none.

        Unless the states are `complete`, no bound is claimed.
        """
        profit = self.profit(blocks.values[:, 0])
        if self.minimising:
            return self._solve(self.knapsack(blocks, profit), complete) is not None
        if not is_down(blocks.values[:, 0]).all():
            if self._in_parallel and profit.max() < 1e-200:  # so small that reliabilities add up
                shares = np.exp(blocks.values[:, 0] - blocks.values.max())
                return self._solve(self._restricted(blocks, shares), False) is not None
            knapsack = self.knapsack(blocks, profit)
            found = self._solve(knapsack, complete)
            if found is not False or (knapsack and knapsack.incumbent > -np.inf):
                return found is not None
        # Every plan leaves the system down, so any that keeps the limits is as good as another.
        if not complete or self.submit(cheapest_plan(self.model)):
            return True
        return self._solve(self._restricted(blocks, 0 * profit), False) is not None

    def _solve(self, knapsack: Knapsack | None, reports_bounds: bool) -> bool | None:
        if knapsack is None:
            return False
        if reports_bounds:
            knapsack.report_bound = self.report_bound
        return self.solve_knapsack(knapsack, self.evaluator)

    def knapsack(self, blocks: Blocks, profit: Array, every_limit: bool = False) -> Knapsack | None:
        """None if some block has no state that could be part of a plan that is wanted."""
        if not blocks.covered_by():
            return None
        if not self.minimising:
            allowed = self._in_parallel | ~is_down(profit)
            return self._restricted(blocks, profit, allowed, self.cutoff())
        # The roles swap: −cost is the profit, and falling short of the best value is a resource.
        presolved, first, row = self.presolved, blocks.first, self.evaluator.best
        best = np.maximum.reduceat(profit, first)
        slack = min(best.sum() - self.cutoff(), 1e300)
        uses = np.column_stack([blocks.uses, best[blocks.group] - profit])
        capacity = np.append(presolved.capacity, slack)
        binds = (np.maximum.reduceat(uses, first).sum(axis=0) > capacity) | every_limit
        binds[-1] |= not binds.any()
        incumbent = -np.inf if row is None else -presolved.count(row)
        swapped = blocks._replace(uses=uses[:, binds])
        knapsack = self._restricted(swapped, -blocks.uses[:, 0], uses[:, -1] <= slack, incumbent)
        if knapsack:
            knapsack.capacity, knapsack.step = capacity[binds], float(presolved.integral[0])
        return knapsack

    def _restricted(
        self, blocks: Blocks, profit: Array, mask: Array | None = None, incumbent: float = -np.inf
    ) -> Knapsack | None:
        """The knapsack of the states that the mask keeps."""
        states = np.arange(len(profit)) if mask is None else np.flatnonzero(mask)
        if not blocks.covered_by(states):
            return None
        group, uses, capacity = blocks.group[states], blocks.uses[states], self.presolved.capacity
        knapsack = Knapsack(group, profit[states], uses, capacity, incumbent)
        knapsack.accept = lambda items: self.submit(blocks.row(states[items]))
        return knapsack
