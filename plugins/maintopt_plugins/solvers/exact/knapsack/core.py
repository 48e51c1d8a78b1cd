"""The multiple-choice knapsack, by an expanding core (Pisinger 1995).

A sweep finds the best choice within a gap of the dual bound. The gap widens until it reaches the
incumbent, which is then optimal.
"""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import slices
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack
from maintopt_plugins.solvers.exact.knapsack.sweep import Relaxation, States, Sweep

_FEW_CHOICES = 20_000
_CELLS = 1 << 18


def solve_knapsack(knapsack: Knapsack, evaluator: Evaluator, max_states: int) -> bool | None:
    """Submit the best choice, and say whether there is one. None if the evaluator refuses it."""
    sizes = np.bincount(knapsack.group).tolist()
    if not _few(sizes):
        return _ExpandingCore(Relaxation(knapsack, evaluator), evaluator, max_states).solve()
    items = _enumerate(knapsack.profit, knapsack.uses, knapsack.capacity, sizes)
    if items is None or knapsack.profit[items].sum() <= knapsack.incumbent:
        return False
    return knapsack.submit(items) or None


def improving_choices(
    relaxation: Relaxation,
    evaluator: Evaluator,
    max_states: int,
    margin: float = np.inf,
    values: Array | None = None,
) -> Iterator[Array]:
    """In batches, every choice that may beat the incumbent, when profits only bound the value.

    A choice is left out if one with no more uses has more profit by the `margin`, or has no less in
    any column of `values`.
    """

    def keep(states: States) -> Array:
        kept = np.flatnonzero(~_dominated(-states.slack, states.profit, margin, evaluator))
        if values is None:
            return kept
        uses = -np.hstack([states.slack[kept], states.extra[kept, 1:]])
        return kept[non_dominated(uses, states.extra[kept, 0], check_time=evaluator.check_time)]

    if relaxation.gap < -relaxation.roundoff:
        return
    sweep = Sweep(relaxation, relaxation.core(relaxation.gap), keep, evaluator, max_states, values)
    for states in sweep.run(lambda: relaxation.gap):
        last = states
    cutoff = relaxation.knapsack.incumbent - relaxation.roundoff
    found = np.flatnonzero((last.slack >= 0).all(axis=1) & (last.profit >= cutoff))
    for batch in slices(len(found), _CELLS // len(relaxation.base)):
        evaluator.check_time()
        yield sweep.choices(found[batch])


def _dominated(uses: Array, profit: Array, margin: float, evaluator: Evaluator) -> Array:
    """Whether another state uses no more, and has more profit by the margin."""
    if margin == np.inf:
        return np.zeros(len(profit), dtype=bool)
    front = non_dominated(uses, profit, check_time=evaluator.check_time)
    if uses.shape[1] == 1:  # the front comes by falling profit, and so by falling use
        affordable = np.searchsorted(-uses[front, 0], -uses[:, 0])
        return profit[front[affordable]] > profit + margin
    # The front joins in with its profits cut. Two more columns make the rest incomparable.
    apart = np.append(np.full(len(front), -len(profit)), np.arange(len(profit)))
    apart = np.column_stack([apart, np.where(apart < 0, apart, -apart)])
    both = np.hstack([np.vstack([uses[front], uses]), apart])
    cut = np.nextafter(profit[front] - margin, -np.inf)
    dominated = np.ones(len(both), dtype=bool)
    dominated[non_dominated(both, np.append(cut, profit), check_time=evaluator.check_time)] = False
    return dominated[len(front) :]


def _few(sizes: list[int]) -> bool:
    """Whether trying every choice is quicker than anything cleverer."""
    return len(sizes) <= 20 and math.prod(sizes) <= _FEW_CHOICES


def _enumerate(profit: Array, uses: Array, capacity: Array, sizes: list[int]) -> Array | None:
    """The items of the best choice within the capacity, from groups of these sizes."""
    table, first = np.vstack([profit, uses.T]), [0, *accumulate(sizes)]
    totals = np.zeros((len(table), 1))
    for low, high in reversed(list(pairwise(first))):
        totals = (table[:, low:high, None] + totals[:, None]).reshape(len(table), -1)
    within = np.flatnonzero((totals[1:] <= capacity[:, None]).all(axis=0))
    if not len(within):
        return None
    return np.add(first[:-1], np.unravel_index(within[totals[0, within].argmax()], sizes))


class _ExpandingCore:
    def __init__(self, relaxation: Relaxation, evaluator: Evaluator, max_states: int) -> None:
        self._relaxation, self._knapsack = relaxation, relaxation.knapsack
        self._evaluator, self._max_states = evaluator, max_states
        self._best: Array | None = None
        self._best_profit = self._knapsack.incumbent
        if relaxation.feasible_choice is not None:
            self._consider(relaxation.feasible_choice)

    def _consider(self, choice: Array) -> None:
        total = float(self._knapsack.profit[choice].sum())
        if total > self._best_profit:
            self._best, self._best_profit = choice, total

    def _open_gap(self) -> float:
        """A better choice than the best so far lies within this of the dual bound."""
        return self._relaxation.dual_bound - self._best_profit - self._knapsack.step

    def solve(self) -> bool | None:
        knapsack, relaxation = self._knapsack, self._relaxation
        widest = relaxation.dual_bound - np.minimum.reduceat(knapsack.profit, knapsack.first).sum()
        if widest < -relaxation.roundoff:  # even the worst choice is above the bound: none fits
            return self._best is not None
        costs = relaxation.reduced_cost[relaxation.reduced_cost > 100 * relaxation.roundoff]
        few = min(len(costs) - 1, 12)
        gap = float(np.partition(costs, few)[few]) if len(costs) else max(widest, 0.0)
        while True:
            gap = min(gap, self._open_gap())
            tried = self._search(gap) if gap >= -relaxation.roundoff else 0
            improved = self._best is not knapsack.solution
            if improved and self._best is not None and not knapsack.submit(self._best):
                return None
            if gap >= min(self._open_gap(), widest):
                return self._best is not None
            knapsack.report_bound(relaxation.dual_bound - gap + relaxation.roundoff)
            # States multiply quickly with the gap, so a costly round is followed by a short step.
            gap *= 3 if tried < 20_000 else 1.4

    def _search(self, gap: float) -> int:
        """Find the best choice within the gap, if there is one. Returns the states tried."""
        evaluator, items = self._evaluator, self._relaxation.core(gap)
        sizes = np.unique(self._knapsack.group[items], return_counts=True)[1].tolist()
        if len(items) and _few(sizes):
            self._enumerate_core(items, sizes)
            return 0

        def keep(states: States) -> Array:
            return non_dominated(-states.slack, states.profit, check_time=evaluator.check_time)

        sweep = Sweep(self._relaxation, items, keep, evaluator, self._max_states)
        for states in sweep.run(lambda: min(gap, self._open_gap())):
            profits = np.where(states.slack.min(axis=1) >= 0, states.profit, -np.inf)
            if profits.max(initial=-np.inf) > self._best_profit:
                self._best = sweep.choices(np.array([profits.argmax()]))[0]
                self._best_profit = profits.max()
        return sweep.tried

    def _enumerate_core(self, items: Array, sizes: list[int]) -> None:
        knapsack, relaxation = self._knapsack, self._relaxation
        self._evaluator.count("states", math.prod(sizes))
        slack = knapsack.capacity - knapsack.uses[relaxation.base].sum(axis=0)
        extra_uses = relaxation.against_base(knapsack.uses, items)
        found = _enumerate(knapsack.profit[items], extra_uses, slack, sizes)
        if found is not None:
            choice = relaxation.base.copy()
            choice[knapsack.group[items[found]]] = items[found]
            self._consider(choice)
