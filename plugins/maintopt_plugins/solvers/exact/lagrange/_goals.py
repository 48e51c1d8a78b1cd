"""The highest value within a budget, and the least spend that reaches a floor.

The second is a parametric search on the first, which never falls as the budget grows. So each trial
budget either has a plan that reaches the floor, whose spend is then cut until it only just does, or
is a lower bound. Trials just below the incumbent, which end the search if they fail, take turns
with bisection.
"""

import copy
import math

import numpy as np

from maintopt import Evaluator, Limit
from maintopt.choices import DiminishingReturns, LeastSpend
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.lagrange._allocation import (
    Bounds,
    allocations,
    ascend,
    equalise,
    root,
)
from maintopt_plugins.solvers.exact.lagrange._boxes import prove_by_boxes
from maintopt_plugins.solvers.exact.lagrange._choices import TOLERANCE, Choices
from maintopt_plugins.solvers.exact.lagrange._local_search import local_search
from maintopt_plugins.solvers.exact.lagrange._series import prove_in_series

_MOST_ROUNDS = 20


def maximise_value(choices: Choices, evaluator: Evaluator) -> bool:
    """Submit the best plan. True if it is proved that no other reaches `choices.cutoff`."""
    if choices.in_series:
        return prove_in_series(choices, evaluator)
    all_choices = choices.all_choices()
    if all_choices is None:
        return local_search(choices, evaluator)
    return prove_by_boxes(choices, all_choices, evaluator)


def minimise_spend(goal: LeastSpend, evaluator: Evaluator) -> bool:
    """Submit the cheapest plan. True if that is proved, or that none reaches the floor."""
    returns = goal.returns
    log_floor, log_edge = map(_log, (goal.floor, Limit("", goal.floor, at_least=True).edge))
    first = np.flatnonzero(np.diff(returns.slot_of, prepend=-1))
    low, high = float(np.minimum.reduceat(returns.least, first).sum()), returns.budget
    evaluator.report_bound(low)
    bisecting, delivered = False, True
    while True:
        budget = math.sqrt(low * high) if bisecting else high
        trial = _Trial(_with_budget(returns, budget), evaluator, log_edge)
        proved = maximise_value(trial, evaluator)
        if trial.reached is not None:
            choice, log_spend = trial.reached
            cheapest = _cheapest(trial, choice, log_spend, log_floor)
            delivered = _submit(trial, choice, cheapest, evaluator)
            # A floor is met within rounding, so this choice would pass for a little less too.
            high = float(np.exp(_scaled_to(trial, choice, cheapest, log_edge)).sum())
            high = min(high, budget) * (1 - TOLERANCE)
        elif not bisecting:
            return proved and delivered
        else:
            low = budget
            if proved:
                evaluator.report_bound(low)
        bisecting = not bisecting and high > low


class _Trial(Choices):
    """The search under one budget, which asks only whether any plan reaches the floor."""

    def __init__(self, returns: DiminishingReturns, evaluator: Evaluator, log_floor: float) -> None:
        super().__init__(returns, evaluator)
        self.cutoff = log_floor
        self.reached: tuple[Array, Array] | None = None
        """The choice and the log spends of the best plan that does."""

    @property
    def satisfied(self) -> bool:
        return self.reached is not None

    def submit(self, choice: Array, log_spend: Array, log_value: float) -> bool:
        if log_value <= self.incumbent:
            return False
        self.incumbent = log_value
        if log_value >= self.cutoff:
            self.reached = choice, log_spend
        return True

    def report_bound(self, value: float) -> None:
        if value < math.exp(self.cutoff) * (1 - 1e-12):
            self._evaluator.report_bound(self.returns.budget)


def _cheapest(choices: Choices, choice: Array, log_spend: Array, target: float) -> Array:
    """The log spends at which a choice has this log value: scale down, share out anew, repeat."""
    bounds = choices.bounds(choice[None])
    log_spend = _scaled_to(choices, choice, log_spend, target)
    for _ in range(_MOST_ROUNDS):
        total = float(np.exp(log_spend).sum())
        returns = _with_budget(choices.returns, total)
        if choices.in_series:
            shared, _ = equalise(returns, choice, choices.bounds(choice))
        else:
            shared = ascend(returns, choice[None], bounds, log_spend[None], steps=30).log_spend[0]
        cheaper = _scaled_to(choices, choice, shared, target)
        if np.exp(cheaper).sum() > total * (1 - TOLERANCE / 100):
            break
        log_spend = cheaper
    return log_spend


def _scaled_to(choices: Choices, choice: Array, log_spend: Array, target: float) -> Array:
    """Every spend scaled alike, within its bounds, so that the choice has this log value."""
    bounds = choices.bounds(choice)
    if choices.log_value(choice, bounds.low) >= target:
        return bounds.low

    def shortfall(shift: Array) -> tuple[Array, Array]:
        """On the scale log(−log value), which is close to linear in the shift."""
        moved = log_spend + shift
        plan = allocations(choices.returns, choice[None], np.clip(moved, *bounds)[None])
        log_risk = np.log(max(-plan.log_system[0], 1e-300))
        slopes = np.exp(plan.log_margins[0] + moved - plan.log_system[0] - log_risk)
        free = (moved >= bounds.low) & (moved <= bounds.high)
        return log_risk - np.log(max(-target, 1e-300)), -slopes[free].sum()

    ends = Bounds((bounds.low - log_spend).min(), (bounds.high - log_spend).max())
    return np.clip(log_spend + root(shortfall, ends, np.zeros(())), *bounds)


def _submit(choices: Choices, choice: Array, log_spend: Array, evaluator: Evaluator) -> bool:
    """With the least extra spend that makes up for rounding in the row. False if none does."""
    for extra in (0.0, *10.0 ** np.arange(-15, -5)):
        spend = np.exp(np.minimum(log_spend + extra, choices.bounds(choice).high))
        if evaluator.evaluate(choices.returns.row(choice, spend)).feasible[0]:
            return True
    return False


def _with_budget(returns: DiminishingReturns, budget: float) -> DiminishingReturns:
    other = copy.copy(returns)
    other.budget = budget
    return other


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf
