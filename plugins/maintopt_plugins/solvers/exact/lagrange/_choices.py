"""The options as a knapsack's items, and the incumbent."""

from collections.abc import Sequence

import numpy as np

from maintopt import Evaluator, Limit
from maintopt.choices import DiminishingReturns, System
from maintopt.reliability import Structure
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import solve_dual
from maintopt_plugins.solvers.exact.knapsack.core import solve_knapsack
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack
from maintopt_plugins.solvers.exact.lagrange._allocation import Bounds

TOLERANCE = 1e-9
"""A proof rules out any plan that is better by this share of the value, or of 1 less the value."""

_MOST_STATES = 8_000_000
_MOST_LISTED = 30_000


def in_series(system: System) -> bool:
    return isinstance(system, Structure) and [gate.kind for gate in system.gates] == ["series"]


class Choices:
    """A choice is one option for each slot. It fits if its uses do, and its least spends too."""

    def __init__(self, returns: DiminishingReturns, evaluator: Evaluator) -> None:
        self.returns, self._evaluator = returns, evaluator
        self.slot_of = returns.slot_of
        self.first: Array = np.flatnonzero(np.diff(self.slot_of, prepend=-1))
        uses = np.column_stack([returns.least, returns.uses])
        capacity = np.append(Limit("", returns.budget).edge, returns.capacity)
        binds = np.maximum.reduceat(uses, self.first).sum(axis=0) > capacity
        binds[0] |= not binds.any()
        self.uses, self.capacity = uses[:, binds], capacity[binds]
        most = np.clip(returns.budget, returns.least, returns.most)
        self._bounds = Bounds(np.log(returns.least), np.log(most))
        self.incumbent = -np.inf
        """The log value of the best plan."""
        self.cutoff = -np.inf
        """The log value from which a plan counts as better."""
        self.in_series = in_series(returns.system)

    @property
    def satisfied(self) -> bool:
        """Whether the plan in hand is good enough, so that the search may end without a proof."""
        return False

    def report_bound(self, value: float) -> None:
        """Claim that no plan has a higher value."""
        self._evaluator.report_bound(value)

    def log_value(self, choice: Array, log_spend: Array) -> float:
        values, _ = self.returns.measure(choice, np.exp(log_spend))
        return float(self.returns.system.log_value(values[:, None])[0])

    def bounds(self, options: Array | slice = slice(None)) -> Bounds:
        return Bounds(self._bounds.low[options], self._bounds.high[options])

    def fit(self, choices: Array) -> Array:
        return np.logical_and.reduce(self.uses[choices].sum(axis=-2) <= self.capacity, axis=-1)

    def even_spend(self) -> Array:
        """For each option, the log of an equal share of the budget, kept within its bounds."""
        return np.clip(np.log(self.returns.budget / len(self.first)), *self.bounds())

    def start(self) -> Array | None:
        """The choice of the evaluator's best plan, or else a good one. None if none fits."""
        best = self._evaluator.best
        if best is not None and self.fit(self.returns.options_of(best)):
            return self.returns.options_of(best)
        options = np.arange(len(self.slot_of))
        return self.good_choice(self.returns.measure(options, np.exp(self.even_spend()))[0])

    def submit(self, choice: Array, log_spend: Array, log_value: float) -> bool:
        """Hand a plan to the evaluator if it is the best so far. Returns whether it was."""
        if log_value <= self.incumbent:
            return False
        if not self._evaluator.evaluate(self.returns.row(choice, np.exp(log_spend))).feasible[0]:
            return False
        self.incumbent = log_value
        self.cutoff = log_value + TOLERANCE * min(max(-log_value, 1e-290), 1.0)
        return True

    def good_choice(self, profit: Array) -> Array | None:
        """A choice that fits, with a high total profit. None if none fits."""
        tick = self._evaluator.check_time if self._evaluator.evaluations else lambda: None
        _, found = solve_dual(profit, self.uses, self.capacity, self.slot_of, self.first, tick)
        return self.best_choice(profit) if found is None else found

    def best_choice(
        self, profit: Array, cutoff: float = -np.inf, cuts: Sequence[Array] = ()
    ) -> Array | None:
        """The most profitable choice that passes the cutoff, in profit and in each of the cuts."""
        uses, capacity = self.uses, self.capacity
        if cuts:  # each becomes a resource: how far a choice falls short of the most
            columns = np.column_stack(cuts)
            top = np.maximum.reduceat(columns, self.first)
            uses = np.hstack([uses, top[self.slot_of] - columns])
            capacity = np.append(capacity, top.sum(axis=0) - cutoff)
        knapsack = Knapsack(self.slot_of, profit, uses, capacity, cutoff)
        solve_knapsack(knapsack, self._evaluator, _MOST_STATES)
        return knapsack.solution

    def all_choices(self) -> Array | None:
        """Every choice that fits; None if they are too many."""
        least = np.minimum.reduceat(self.uses, self.first)
        choices, slack = np.zeros((1, 0), dtype=np.int64), (self.capacity - least.sum(axis=0))[None]
        for slot, its_options in enumerate(np.split(np.arange(len(self.slot_of)), self.first[1:])):
            after = slack[:, None] - (self.uses[its_options] - least[slot])
            kept, option = np.nonzero((after >= 0).all(axis=2))
            if len(kept) > _MOST_LISTED:
                return None
            choices, slack = (
                np.column_stack([choices[kept], its_options[option]]),
                after[kept, option],
            )
        return choices
