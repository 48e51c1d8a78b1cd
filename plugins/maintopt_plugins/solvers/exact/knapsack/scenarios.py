"""Blocks in series under several scenarios, such as a mission's lengths or a demand's levels.

The value is Σ wₖ exp(Lₖ), where each Lₖ adds up over the blocks. Against a reference plan, with
Dₖ = Lₖ − L*ₖ and πₖ the scenario's share of its value, the value has grown by Σ πₖ (exp(Dₖ) − 1).

Each term is convex. So its tangent gives a knapsack whose plans are good, and its chord over a
range of Dₖ gives one that bounds every plan in that range. Linear programs narrow the ranges to
where a better plan can lie, which tightens the chords in turn; where that stalls, a range is split
(Falk and Soland 1969). Once the chords are close, the few choices that they leave are scored.
"""

from typing import NamedTuple

import numpy as np

from maintopt.logspace import DOWN, is_down, weighted_mean
from maintopt.spaces import Array
from maintopt_plugins.solvers.exact.knapsack.core import improving_choices
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.sweep import Relaxation

_NEGLIGIBLE = 60.0  # a scenario's log value this far below the reference's counts for nothing
_MOST_SPLITS = 24
_FEW_STATES = 10  # states beyond one for each block, which are quicker to try than to bound


class _Box(NamedTuple):
    """The states that are still of use, and the range of each scenario's D."""

    states: Array
    low: Array
    high: Array
    splits: int = 0


def solve_scenarios(goal: Goal, blocks: Blocks, max_states: int) -> bool:
    """Submit the best plan. True if that is done, or if there is none."""
    if not blocks.covered_by():
        return True
    reference = None
    if not goal.minimising or goal.model.log_floor > -np.inf:
        reference = _linearise(goal, blocks)
        if reference is None or is_down(reference).all():
            reference = _any_working_plan(goal, blocks)
    if reference is None:  # no plan is up, or none need be: the scenarios tell no plans apart
        return goal.solve(blocks._replace(values=np.full((len(blocks.group), 1), DOWN)))
    return _SpatialBranchAndBound(goal, blocks, reference, max_states).solve()


def _linearise(goal: Goal, blocks: Blocks) -> Array | None:
    """Submit good plans from tangents. Returns the best plan's log value in each scenario."""
    table, weights, evaluator = goal.model.table, goal.model.table.weights, goal.evaluator
    totals = np.maximum.reduceat(blocks.values, blocks.first).sum(axis=0)
    for exactly in (False, False, False, True, True):
        # log Σ w exp(L) is at least its tangent, by Jensen's inequality.
        value = float(weighted_mean(totals, weights))
        shares = weights * np.exp(totals - value)
        profit = blocks.values @ shares + (value - totals @ shares) / blocks.total
        knapsack = goal.knapsack(blocks, profit)
        if knapsack and exactly:
            goal.solve_knapsack(knapsack, evaluator)
        elif knapsack:
            choice = Relaxation(knapsack, evaluator).feasible_choice
            if choice is not None:
                knapsack.submit(choice)
        if evaluator.best is None:
            return None
        totals = goal.model.system.log_value(table.log_values[table.picks(evaluator.best)])
    return totals


def _any_working_plan(goal: Goal, blocks: Blocks) -> Array | None:
    """The log values of a plan that keeps the limits and works in some scenario, if one does."""
    for values in blocks.values.T:
        states = np.flatnonzero(~is_down(values))
        if not blocks.covered_by(states):
            continue
        group, uses = blocks.group[states], blocks.uses[states]
        knapsack = Knapsack(group, values[states], uses, goal.presolved.capacity)
        if goal.solve_knapsack(knapsack, goal.evaluator) is None:
            raise TooLarge
        if knapsack.solution is not None:
            return blocks.values[states[knapsack.solution]].sum(axis=0)
    return None


class _SpatialBranchAndBound:
    def __init__(self, goal: Goal, blocks: Blocks, reference: Array, max_states: int) -> None:
        self._goal, self._blocks, self._max_states = goal, blocks, max_states
        self._weights = goal.model.table.weights
        top = np.maximum.reduceat(blocks.values, blocks.first)
        self._value = float(weighted_mean(reference, self._weights))
        # A scenario in which the reference is down has no D, so it is measured from elsewhere.
        self._reference = np.maximum(reference, self._value - _NEGLIGIBLE)
        self._log_shares = np.log(np.maximum(self._weights, 1e-320)) + self._reference - self._value
        deepest = np.maximum(top.sum(axis=0) - self._value, 0.0) + _NEGLIGIBLE
        clipped = np.maximum(blocks.values, top[blocks.group] - deepest)
        self._rises = clipped - self._reference / blocks.total
        """What each state adds to each D."""

    def solve(self) -> bool:
        low = np.minimum.reduceat(self._rises, self._blocks.first).sum(axis=0)
        high = np.maximum.reduceat(self._rises, self._blocks.first).sum(axis=0)
        root = _Box(np.arange(len(self._rises)), low, high)
        if (high > 300 - self._log_shares).any():  # the chords would overflow
            root = self._tightened(root, None)
        if (root.high + self._log_shares > 300).any():
            return False  # the reference is too poor to measure from
        boxes = [root]
        while boxes:
            boxes += self._explore(boxes.pop(), alone=not boxes)
        return True

    def _chords(self, box: _Box) -> tuple[Array, float, Array]:
        """The slope of each chord, the sum of their heights at 0, and each one's greatest error."""
        width, peak = box.high - box.low, np.exp(self._log_shares + box.high)
        slopes = peak * np.where(width > 0, -np.expm1(-width) / np.maximum(width, 1e-300), 1.0)
        shares = np.exp(self._log_shares)
        at_peak = np.where(box.high < 1, shares * np.expm1(np.minimum(box.high, 1)), peak - shares)
        height = float((at_peak - slopes * box.high).sum())
        return slopes, height, peak * np.minimum(width**2 / 8, 1)

    def _knapsack(self, box: _Box, slopes: Array, height: float) -> Knapsack | None:
        """The choices whose chords reach the cutoff are those that beat its incumbent."""
        blocks, states = self._blocks, box.states
        if not blocks.covered_by(states):
            return None
        growth = np.expm1(min(self._goal.cutoff() - self._value, 700.0))
        # Far below the reference, every value rounds to a growth of −1, and none may be lost.
        incumbent = growth - height - 1e-14 * (abs(growth) + abs(height))
        profit, uses = self._rises[states] @ slopes, blocks.uses[states]
        return Knapsack(blocks.group[states], profit, uses, self._goal.capacity(), float(incumbent))

    def _explore(self, box: _Box, alone: bool) -> list[_Box]:
        """Search a box, or return its halves."""
        goal, error = self._goal, np.inf
        while True:
            slopes, height, errors = self._chords(box)
            knapsack = self._knapsack(box, slopes, height)
            if knapsack is None or (box.low > box.high).any():
                return []
            relaxation = Relaxation(knapsack, goal.evaluator)
            gap = relaxation.gap + relaxation.roundoff
            if gap < 0:
                return []
            if alone and not (box.splits or goal.minimising):
                goal.report_bound(self._value + np.log1p(max(relaxation.dual_bound + height, 0.0)))
            near = relaxation.reduced_cost <= gap
            close = errors.sum() <= gap / 8 or near.sum() <= self._blocks.total + _FEW_STATES
            if close or box.splits >= _MOST_SPLITS:
                self._search(box, relaxation, errors.sum())
                return []
            if errors.sum() > 0.7 * error:
                break
            error = errors.sum()
            box = self._tightened(box._replace(states=box.states[near]), (slopes, height), errors)
        worst = errors == errors.max()
        middle = np.maximum((box.low + box.high) / 2, box.high - 2)
        box = box._replace(splits=box.splits + 1)
        lower = box._replace(high=np.where(worst, middle, box.high))
        return [lower, box._replace(low=np.where(worst, middle, box.low))]

    def _tightened(
        self, box: _Box, chords: tuple[Array, float] | None, errors: Array | None = None
    ) -> _Box:
        """The least and the most that each D can be, within the capacity and above the cutoff."""
        knapsack = self._knapsack(box, *(chords or (0 * box.low, np.inf)))
        assert knapsack
        group, uses, capacity = knapsack.group, knapsack.uses, knapsack.capacity
        if chords:
            top = np.maximum.reduceat(knapsack.profit, knapsack.first)
            uses = np.column_stack([uses, top[group] - knapsack.profit])
            slack = top.sum() - knapsack.incumbent + 1e-14 * np.abs(top).sum()
            capacity = np.append(capacity, slack)

        def most(rises: Array) -> float:
            relaxation = Relaxation(Knapsack(group, rises, uses, capacity), self._goal.evaluator)
            return relaxation.dual_bound + relaxation.roundoff

        low, high = box.low.copy(), box.high.copy()
        matters = errors > 1e-3 * errors.max() if errors is not None else np.ones(len(low), bool)
        for scenario in np.flatnonzero(matters):
            rises = self._rises[box.states, scenario]
            high[scenario] = min(high[scenario], most(rises))
            low[scenario] = max(low[scenario], -most(-rises))
        return box._replace(low=low, high=high)

    def _search(self, box: _Box, relaxation: Relaxation, error: float) -> None:
        """Score every choice that the chords cannot rule out, and submit the best."""
        goal, values = self._goal, self._blocks.values[box.states]
        evaluator, margin = goal.evaluator, error + relaxation.roundoff
        for choices in improving_choices(relaxation, evaluator, self._max_states, margin, values):
            totals = np.column_stack([column[choices].sum(axis=1) for column in values.T])
            value = weighted_mean(totals, self._weights)
            goal.submit_best(self._blocks, box.states[choices], value)
