"""The multiple-choice knapsack, solved by dynamic programming on a growing core.

With prices on the resources, each group has a most profitable item, and any other has a loss
against it. A choice's gain is the Lagrangian bound, less its items' losses, less the price of the
room that it leaves. So all choices within a small gap of the bound differ from the most profitable
in only a few groups. The gap widens until it holds a choice, which is then the best.
"""

import math
from itertools import accumulate, pairwise

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.spaces import Array
from maintopt_plugins._dual import best_items, prices
from maintopt_plugins.solvers._exact.fronts import TooLarge
from maintopt_plugins.solvers._exact.knapsack import Knapsack

_CHUNK = 1 << 19
_FEW_CHOICES = 20_000


def solve_knapsack(knapsack: Knapsack, evaluator: Evaluator, most_states: int) -> bool | None:
    """Offer the best choice, and say whether there is one. None if the evaluator refuses it."""
    sizes = np.bincount(knapsack.group).tolist()
    if not _few(sizes):
        return _Core(knapsack, evaluator, most_states).solve()
    items = _try_all(knapsack.gain, knapsack.uses, knapsack.room, sizes)
    if items is None or knapsack.gain[items].sum() <= knapsack.known:
        return False
    return knapsack.offer(items) or None


def _few(sizes: list[int]) -> bool:
    """Whether trying every choice is quicker than anything cleverer."""
    return len(sizes) <= 20 and math.prod(sizes) <= _FEW_CHOICES


def _try_all(gain: Array, uses: Array, room: Array, sizes: list[int]) -> Array | None:
    """The items of the best choice within the room, from groups of these sizes."""
    table, first = np.vstack([gain, uses.T]), [0, *accumulate(sizes)]
    totals = np.zeros((len(table), 1))
    for low, high in reversed(list(pairwise(first))):
        totals = (table[:, low:high, None] + totals[:, None]).reshape(len(table), -1)
    within = np.flatnonzero((totals[1:] <= room[:, None]).all(axis=0))
    if not len(within):
        return None
    return np.add(first[:-1], np.unravel_index(within[totals[0, within].argmax()], sizes))


class _Core:
    def __init__(self, knapsack: Knapsack, evaluator: Evaluator, most_states: int) -> None:
        self._knapsack, self._evaluator, self._most_states = knapsack, evaluator, most_states
        gain, uses, group, first = knapsack.gain, knapsack.uses, knapsack.group, knapsack.first
        self._price, self._best = prices(
            gain, uses, knapsack.room, group, first, evaluator.check_time
        )
        profit = gain - uses @ self._price
        top, self._base = best_items(profit, group, first)
        self._loss = top[group] - profit
        self._change = uses - uses[self._base][group]
        self._left = knapsack.room - uses[self._base].sum(axis=0)
        self._bound = float(top.sum() + self._price @ knapsack.room)
        self._noise = 1e-14 * float(np.abs(top).sum() + self._price @ knapsack.room)
        self._best_gain = -np.inf if self._best is None else float(gain[self._best].sum())
        if self._best_gain <= knapsack.known:
            self._best, self._best_gain = None, knapsack.known
        self._states = 0

    def _gap_to_beat(self) -> float:
        """A better choice than the best so far lies within this of the bound."""
        return self._bound - self._best_gain - self._knapsack.step

    def solve(self) -> bool | None:
        knapsack = self._knapsack
        widest = self._bound - np.minimum.reduceat(knapsack.gain, knapsack.first).sum()
        losses = self._loss[self._loss > 100 * self._noise]
        few = min(len(losses) - 1, 12)
        gap = float(np.partition(losses, few)[few]) if len(losses) else max(widest, 0.0)
        offered, done = None, widest < -self._noise
        while not done:
            gap, before = min(gap, self._gap_to_beat()), self._states
            if gap >= -self._noise:
                self._search(gap)
            if self._best is not None and self._best is not offered:
                if not knapsack.offer(self._best):
                    return None
                offered = self._best
            if not (done := gap >= min(self._gap_to_beat(), widest)):
                knapsack.bound(self._bound - gap + self._noise)
            # States multiply quickly with the gap, so a costly round is followed by a short step.
            gap *= 3 if self._states - before < 20_000 else 1.4
        return self._best is not None

    def _search(self, gap: float) -> None:
        """Find the best choice within the gap, if there is one."""
        knapsack, price = self._knapsack, self._price
        items = np.flatnonzero(self._loss <= gap + self._noise)
        items = items[np.bincount(knapsack.group[items])[knapsack.group[items]] > 1]
        _, first, sizes = np.unique(knapsack.group[items], return_index=True, return_counts=True)
        if len(items) and _few(sizes.tolist()):
            self._search_all(items, sizes.tolist())
            return
        order, frees, fills, to_free, to_fill = self._outlook(items, first)
        groups = np.split(items, first[1:])
        # A state is a whole choice, which takes the most profitable item in the groups to come.
        left, loss, gain = self._left[None], np.zeros(1), knapsack.gain[self._base].sum()[None]
        history: list[tuple[Array, Array]] = []
        self._consider(left, gain, history)
        stored = 0
        for position, index in enumerate(order, 1):
            own = groups[index]
            rise = knapsack.gain[own] - knapsack.gain[self._base[knapsack.group[own[0]]]]
            allowed = min(gap, self._gap_to_beat()) + self._noise
            found = []
            step = max(1, _CHUNK // len(own))
            for start in range(0, len(loss), step):
                self._evaluator.check_time()
                i, j = np.nonzero(loss[start : start + step, None] + self._loss[own] <= allowed)
                i += start
                self._states += len(i)
                self._evaluator.count("states", len(i))
                after = left.take(i, axis=0) - self._change[own].take(j, axis=0)
                lost = loss[i] + self._loss[own][j]
                further, alive = np.zeros(len(i)), np.ones(len(i), dtype=bool)
                for column, room in enumerate(after.T):
                    alive &= room >= -frees[position, column]
                    unfilled = np.maximum(room - fills[position, column], 0.0)
                    saving = price[column] - to_fill[position, column]
                    cost = np.maximum(
                        room * to_fill[position, column], room * -to_free[position, column]
                    )
                    further = np.maximum(further, cost + unfilled * saving)
                alive = np.flatnonzero(alive & (lost + further <= allowed))
                if len(alive) > 100:
                    total, check = gain[i[alive]] + rise[j[alive]], self._evaluator.check_time
                    alive = alive[non_dominated(-after[alive], total, check_time=check)]
                found.append((i[alive], j[alive]))
                if (stored := stored + len(alive)) > self._most_states:
                    raise TooLarge
            i, j = (np.concatenate(side) for side in zip(*found, strict=True))
            if not len(i):
                return
            left = left.take(i, axis=0) - self._change[own].take(j, axis=0)
            loss, gain = loss[i] + self._loss[own][j], gain[i] + rise[j]
            history.append((i, own[j]))
            self._consider(left, gain, history)

    def _search_all(self, items: Array, sizes: list[int]) -> None:
        gain, group = self._knapsack.gain, self._knapsack.group
        self._evaluator.count("states", math.prod(sizes))
        found = _try_all(gain[items], self._change[items], self._left, sizes)
        if found is not None:
            choice = self._base.copy()
            choice[group[items[found]]] = items[found]
            if (total := float(gain[choice].sum())) > self._best_gain:
                self._best, self._best_gain = choice, total

    def _outlook(self, items: Array, first: Array) -> tuple[Array, Array, Array, Array, Array]:
        """The order of the groups, and what those still to come can do about each resource.

        That is: how much they can free and fill, and the least loss for a unit of each.
        """
        if not len(items):
            return (first,) * 5
        change, loss = self._change[items], self._loss[items]
        moved = items != self._base[self._knapsack.group[items]]
        order = np.argsort(np.minimum.reduceat(np.where(moved, loss, np.inf), first), kind="stable")
        rate = loss[:, None] / np.maximum(np.abs(change), 1e-100)

        def to_come(each: Array, within: np.ufunc, across: np.ufunc, last: Array | float) -> Array:
            rows = np.vstack([within.reduceat(each, first)[order], last + 0 * self._price])
            return across.accumulate(rows[::-1])[::-1]

        return (
            order,
            to_come(-change, np.maximum, np.add, 0.0),
            to_come(change, np.maximum, np.add, 0.0),
            to_come(np.where(change < 0, rate, 1e100), np.minimum, np.minimum, 1e100),
            to_come(np.where(change > 0, rate, 1e100), np.minimum, np.minimum, self._price),
        )

    def _consider(self, left: Array, gain: Array, history: list[tuple[Array, Array]]) -> None:
        """Keep the best state that is within the room, if it beats the best so far."""
        within = np.where(left.min(axis=1) >= 0, gain, -np.inf)
        if within[state := within.argmax()] > self._best_gain:
            self._best, self._best_gain = self._base.copy(), float(within[state])
            for parents, items in reversed(history):
                self._best[self._knapsack.group[items[state]]] = items[state]
                state = parents[state]
