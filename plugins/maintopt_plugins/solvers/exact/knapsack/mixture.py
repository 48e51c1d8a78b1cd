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
from maintopt_plugins.numerics.dual import best_items, prices
from maintopt_plugins.solvers.exact.knapsack.core import rivals
from maintopt_plugins.solvers.exact.knapsack.fronts import Blocks
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge
from maintopt_plugins.solvers.exact.knapsack.sweep import Priced

_NEGLIGIBLE = 60.0  # a scenario's log value this far below the reference's counts for nothing
_MOST_SPLITS = 24
_FEW_RIVALS = 10  # states beyond one for each block, which are quicker to try than to bound


class _Box(NamedTuple):
    """The states that are still of use, and the range of each scenario's D."""

    states: Array
    low: Array
    high: Array
    splits: int = 0


def settle_mixture(goal: Goal, blocks: Blocks, most_states: int) -> bool:
    """Offer the best plan. True if that is done, or if there is none."""
    if not np.bincount(blocks.group, minlength=blocks.total).all():
        return True
    reference = None
    if not goal.minimising or goal.reduced.model.log_floor > -np.inf:
        reference = _ascend(goal, blocks)
        if reference is None or is_down(reference).all():
            reference = _any_that_works(goal, blocks)
    if reference is None:  # no plan is up, or none need be: the scenarios tell no plans apart
        return goal.settle(blocks._replace(values=np.full((len(blocks.group), 1), DOWN)))
    return _Chords(goal, blocks, reference, most_states).settle()


def _ascend(goal: Goal, blocks: Blocks) -> Array | None:
    """Offer good plans from tangents. Returns the best plan's log value in each scenario."""
    weights, evaluator = goal.reduced.model.table.weights, goal.evaluator
    first = blocks.group.searchsorted(np.arange(blocks.total))
    totals = np.maximum.reduceat(blocks.values, first).sum(axis=0)
    for exactly in (False, False, False, True, True):
        # log Σ w exp(L) is at least its tangent, by Jensen's inequality.
        value = float(weighted_mean(totals, weights))
        shares = weights * np.exp(totals - value)
        gain = blocks.values @ shares + (value - totals @ shares) / blocks.total
        knapsack = goal.knapsack(blocks, gain)
        if knapsack and exactly:
            goal.choose(knapsack, evaluator)
        elif knapsack and (fitting := Priced(knapsack, evaluator).fitting) is not None:
            knapsack.offer(fitting)
        if (row := evaluator.best) is None:
            break
        model = goal.reduced.model
        totals = model.system.log_value(model.table.log_values[model.table.picks(row)])
    return None if evaluator.best is None else totals


def _any_that_works(goal: Goal, blocks: Blocks) -> Array | None:
    """The log values of a plan that keeps the limits and works in some scenario, if one does."""
    found: list[Array] = []
    for values in blocks.values.T:
        states = np.flatnonzero(~is_down(values))
        if not np.bincount(blocks.group[states], minlength=blocks.total).all():
            continue

        def keep(items: Array, states: Array = states) -> bool:
            found.append(blocks.values[states[items]].sum(axis=0))
            return True

        posed = blocks.group[states], values[states], blocks.uses[states], goal.reduced.room
        if goal.choose(Knapsack(*posed, offer=keep), goal.evaluator) is None:
            raise TooLarge
        if found:
            return found[-1]
    return None


class _Chords:
    def __init__(self, goal: Goal, blocks: Blocks, reference: Array, most_states: int) -> None:
        self._goal, self._blocks, self._most_states = goal, blocks, most_states
        self._weights = goal.reduced.model.table.weights
        first = blocks.group.searchsorted(np.arange(blocks.total))
        top = np.maximum.reduceat(blocks.values, first)
        self._value = float(weighted_mean(reference, self._weights))
        # A scenario in which the reference is down has no D, so it is measured from elsewhere.
        self._reference = np.maximum(reference, self._value - _NEGLIGIBLE)
        self._log_shares = np.log(np.maximum(self._weights, 1e-320)) + self._reference - self._value
        deepest = np.maximum(top.sum(axis=0) - self._value, 0.0) + _NEGLIGIBLE
        clipped = np.maximum(blocks.values, top[blocks.group] - deepest)
        self._rises = clipped - self._reference / blocks.total
        """What each state adds to each D."""

    def settle(self) -> bool:
        states = np.arange(len(self._rises))
        first = self._blocks.group.searchsorted(np.arange(self._blocks.total))
        ends = [end.reduceat(self._rises, first).sum(axis=0) for end in (np.minimum, np.maximum)]
        boxes = [_Box(states, ends[0], np.minimum(ends[1], 300 - self._log_shares))]
        if (ends[1] > boxes[0].high).any():
            boxes = [self._narrowed(boxes[0]._replace(high=ends[1]), None)]
        if (boxes[0].high + self._log_shares > 300).any():
            return False  # the reference is too poor to measure from
        while boxes:
            boxes += self._explore(boxes.pop(), alone=not boxes)
        return True

    def _chords(self, box: _Box) -> tuple[Array, float, Array]:
        """The slope of each chord, the sum of their heights at 0, and each one's greatest error."""
        width, peak = box.high - box.low, np.exp(self._log_shares + box.high)
        slopes = peak * np.where(width > 0, -np.expm1(-width) / np.maximum(width, 1e-300), 1.0)
        shares = np.exp(self._log_shares)
        at_peak = np.where(box.high < 1, shares * np.expm1(np.minimum(box.high, 1)), peak - shares)
        return (
            slopes,
            float((at_peak - slopes * box.high).sum()),
            peak * np.minimum(width**2 / 8, 1),
        )

    def _knapsack(self, box: _Box, slopes: Array, height: float) -> Knapsack | None:
        """The choices whose chords reach what a better plan needs are those that beat `known`."""
        blocks, states, (needed, room) = self._blocks, box.states, self._goal.to_beat()
        if not np.bincount(blocks.group[states], minlength=blocks.total).all():
            return None
        growth = np.expm1(min(needed - self._value, 700.0))
        # Far below the reference, every value rounds to a growth of −1, and none may be lost.
        known = growth - height - 1e-14 * (abs(growth) + abs(height))
        gain, uses = self._rises[states] @ slopes, blocks.uses[states]
        return Knapsack(blocks.group[states], gain, uses, room, known=float(known))

    def _explore(self, box: _Box, alone: bool) -> list[_Box]:
        """Search a box, or return its halves."""
        goal, error = self._goal, np.inf
        while True:
            slopes, height, errors = self._chords(box)
            if (box.low > box.high).any() or not (knapsack := self._knapsack(box, slopes, height)):
                return []
            priced = Priced(knapsack, goal.evaluator)
            if (gap := priced.ceiling - knapsack.known + priced.noise) < 0:
                return []
            if alone and not (box.splits or goal.minimising):
                goal.report_bound(self._value + np.log1p(max(priced.ceiling + height, 0.0)))
            near = priced.loss <= gap
            close = errors.sum() <= gap / 8 or near.sum() <= self._blocks.total + _FEW_RIVALS
            if close or box.splits >= _MOST_SPLITS:
                self._search(box, priced, errors.sum())
                return []
            if errors.sum() > 0.7 * error:
                break
            error = errors.sum()
            box = self._narrowed(box._replace(states=box.states[near]), (slopes, height), errors)
        worst = errors == errors.max()
        middle = np.maximum((box.low + box.high) / 2, box.high - 2)
        box = box._replace(splits=box.splits + 1)
        return [
            box._replace(high=np.where(worst, middle, box.high)),
            box._replace(low=np.where(worst, middle, box.low)),
        ]

    def _narrowed(
        self, box: _Box, chords: tuple[Array, float] | None, errors: Array | None = None
    ) -> _Box:
        """The least and the most that each D can be, within the room and with the gain needed."""
        knapsack = self._knapsack(box, *(chords or (0 * box.low, np.inf)))
        assert knapsack
        group, first, uses, room = knapsack.group, knapsack.first, knapsack.uses, knapsack.room
        if chords:
            top = np.maximum.reduceat(knapsack.gain, first)
            uses = np.column_stack([uses, top[group] - knapsack.gain])
            room = np.append(room, top.sum() - knapsack.known + 1e-14 * np.abs(top).sum())

        def most(rises: Array) -> float:
            price, _ = prices(rises, uses, room, group, first, self._goal.evaluator.check_time)
            profits, worth = best_items(rises - uses @ price, group, first)[0], price @ room
            return float(profits.sum() + worth + 1e-14 * (np.abs(profits).sum() + abs(worth)))

        low, high = box.low.copy(), box.high.copy()
        matters = errors > 1e-3 * errors.max() if errors is not None else np.ones(len(low), bool)
        for scenario in np.flatnonzero(matters):
            rises = self._rises[box.states, scenario]
            high[scenario] = min(high[scenario], most(rises))
            low[scenario] = max(low[scenario], -most(-rises))
        return box._replace(low=low, high=high)

    def _search(self, box: _Box, priced: Priced, error: float) -> None:
        """Score every choice that the chords cannot rule out, and offer the best."""
        goal, blocks = self._goal, self._blocks
        values, uses = blocks.values[box.states], blocks.uses[box.states]
        margin = error + priced.noise
        for choices in rivals(priced, goal.evaluator, self._most_states, margin, values):
            totals = np.column_stack([column[choices].sum(axis=1) for column in values.T])
            goal.offer_best(
                weighted_mean(totals, self._weights),
                uses[choices, 0].sum(axis=1),
                lambda plan, choices=choices: blocks.row(box.states[choices[plan]]),  # type: ignore[misc]
            )
