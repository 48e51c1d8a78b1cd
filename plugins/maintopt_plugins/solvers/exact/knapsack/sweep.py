"""A knapsack's Lagrangian relaxation, and dynamic programming on the items near its bound.

With a multiplier on each resource, each group has a most profitable item, its base, and any other
item has a reduced cost against that one. For every choice within the capacity,

    profit = dual bound − Σ its items' reduced costs − multipliers · its slack.

So all choices within a small gap of the dual bound differ from the base in only a few groups, the
core (Balas and Zemel 1980; Pisinger 1995). A sweep lets those groups change, one after another.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import best_items, solve_dual
from maintopt_plugins.numerics.ragged import slices
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge

_CHUNK = 1 << 19
_NEVER = 1e100


class Relaxation:
    """A knapsack's items, measured against each group's base."""

    def __init__(self, knapsack: Knapsack, evaluator: Evaluator) -> None:
        profit, uses, group, first = knapsack.profit, knapsack.uses, knapsack.group, knapsack.first
        self.knapsack = knapsack
        self.multipliers, self.feasible_choice = solve_dual(
            profit, uses, knapsack.capacity, group, first, evaluator.check_time
        )
        lagrangian = profit - uses @ self.multipliers
        top, self.base = best_items(lagrangian, group, first)
        self.reduced_cost: Array = top[group] - lagrangian
        constant = float(self.multipliers @ knapsack.capacity)
        self.dual_bound = float(top.sum()) + constant
        self.roundoff = 1e-14 * (float(np.abs(top).sum()) + abs(constant))
        """How far rounding may have moved the dual bound."""
        self.gap = self.dual_bound - knapsack.incumbent

    def core(self, gap: float) -> Array:
        """The items within the gap, of the groups that have several."""
        group, items = self.knapsack.group, np.flatnonzero(self.reduced_cost <= gap + self.roundoff)
        return items[np.bincount(group[items])[group[items]] > 1]

    def against_base(self, amounts: Array, items: Array) -> Array:
        """How much more each of these items has than its group's base."""
        return amounts[items] - amounts[self.base[self.knapsack.group[items]]]


class States(NamedTuple):
    """Whole choices. Each still has the base in the groups that are to come."""

    slack: Array
    """The capacity that it leaves, which may be negative for now."""
    cost: Array
    """The sum of its reduced costs."""
    profit: Array
    extra: Array
    """Further sums, for whoever filters the states."""

    def take(self, which: Array) -> "States":
        return States(*(part.take(which, axis=0) for part in self))


class _CompletionBound(NamedTuple):
    """What the groups still to come can do about each resource, at each step of a sweep."""

    can_free: Array
    can_fill: Array
    cost_to_free: Array
    """The least reduced cost for each unit freed."""
    cost_to_fill: Array

    def least_cost(self, step: int, slacks: Array, multipliers: Array) -> Array:
        """The reduced cost to come, from freeing capacity, filling it, or paying for it unused."""
        least = np.zeros(len(slacks))
        for column, slack in enumerate(slacks.T):
            can_free, can_fill, to_free, to_fill = (part[step, column] for part in self)
            cost = np.maximum(slack * to_fill, -slack * to_free)
            cost += np.maximum(slack - can_fill, 0.0) * (multipliers[column] - to_fill)
            cost[slack < -can_free] = np.inf
            least = np.maximum(least, cost)
        return least


class Sweep:
    """One pass over the core. `keep` gives the positions of the states that no other dominates."""

    def __init__(
        self,
        relaxation: Relaxation,
        items: Array,
        keep: Callable[[States], Array],
        evaluator: Evaluator,
        max_states: int,
        extra: Array | None = None,
    ) -> None:
        self._relaxation, self._items, self._keep = relaxation, items, keep
        self._evaluator, self._max_states = evaluator, max_states
        knapsack, base = relaxation.knapsack, relaxation.base
        extra = np.zeros((len(knapsack.profit), 0)) if extra is None else extra
        self._moves = States(
            -relaxation.against_base(knapsack.uses, items),
            relaxation.reduced_cost[items],
            relaxation.against_base(knapsack.profit, items),
            relaxation.against_base(extra, items),
        )
        """What taking each item of the core adds to a state."""
        self._start = States(
            (knapsack.capacity - knapsack.uses[base].sum(axis=0))[None],
            np.zeros(1),
            knapsack.profit[base].sum()[None],
            extra[base].sum(axis=0)[None],
        )
        self._history: list[tuple[Array, Array]] = []  # each state's parent, and the item it took
        self._stored = self.tried = 0

    def run(self, gap: Callable[[], float]) -> Iterator[States]:
        """The states at the start, and after each group. The gap may narrow meanwhile."""
        states, relaxation = self._start, self._relaxation
        yield states
        if not len(self._items):
            return
        first = np.flatnonzero(np.diff(relaxation.knapsack.group[self._items], prepend=-1))
        order, completion = self._completion_bound(first)
        groups = np.split(np.arange(len(self._items)), first[1:])
        for step, group in enumerate(order, 1):
            least_to_come = partial(completion.least_cost, step, multipliers=relaxation.multipliers)
            states = self._extend(states, groups[group], gap() + relaxation.roundoff, least_to_come)
            yield states
            if not len(states.profit):
                return

    def choices(self, states: Array) -> Array:
        """The items of these states of the latest step, with a row for each."""
        choices = np.tile(self._relaxation.base, (len(states), 1))
        for parents, items in reversed(self._history):
            choices[:, self._relaxation.knapsack.group[items[0]]] = items[states]
            states = parents[states]
        return choices

    def _extend(
        self,
        states: States,
        group_items: Array,
        gap: float,
        least_to_come: Callable[[Array], Array],
    ) -> States:
        """Each state with each item of one group, as long as it can still end within the gap."""
        moves, found = self._moves.take(group_items), []
        for chunk in slices(len(states.cost), _CHUNK // len(group_items)):
            self._evaluator.check_time()
            parent, move = np.nonzero(states.cost[chunk, None] + moves.cost <= gap)
            parent += chunk.start
            self.tried += len(parent)
            self._evaluator.count("states", len(parent))
            slack = states.slack.take(parent, axis=0) + moves.slack.take(move, axis=0)
            cost = states.cost[parent] + moves.cost[move]
            alive = np.flatnonzero(cost + least_to_come(slack) <= gap)
            parent, move = parent[alive], move[alive]
            profit = states.profit[parent] + moves.profit[move]
            extra = states.extra.take(parent, axis=0) + moves.extra.take(move, axis=0)
            extended = States(slack.take(alive, axis=0), cost[alive], profit, extra)
            if len(alive) > 100:
                kept = self._keep(extended)
                parent, move, extended = parent[kept], move[kept], extended.take(kept)
            found.append((parent, self._items[group_items[move]], *extended))
            self._stored += len(parent) * (1 + extra.shape[1] // 8)
            if self._stored > self._max_states:
                raise TooLarge
        columns = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        parents, items, *parts = columns
        self._history.append((parents, items))
        return States(*parts)

    def _completion_bound(self, first: Array) -> tuple[Array, _CompletionBound]:
        """The order of the groups, which is by their least reduced cost, and the bound along it."""
        multipliers, frees, cost = self._relaxation.multipliers, self._moves.slack, self._moves.cost
        moved = self._items != self._relaxation.base[self._relaxation.knapsack.group[self._items]]
        order = np.argsort(np.minimum.reduceat(np.where(moved, cost, np.inf), first), kind="stable")
        rate = cost[:, None] / np.maximum(np.abs(frees), 1 / _NEVER)

        def to_come(each: Array, within: np.ufunc, across: np.ufunc, last: Array | float) -> Array:
            rows = np.vstack([within.reduceat(each, first)[order], last + 0 * multipliers])
            return across.accumulate(rows[::-1])[::-1]

        can_free, can_fill = (to_come(side, np.maximum, np.add, 0.0) for side in (frees, -frees))
        to_free = to_come(np.where(frees > 0, rate, _NEVER), np.minimum, np.minimum, _NEVER)
        to_fill = to_come(np.where(frees < 0, rate, _NEVER), np.minimum, np.minimum, multipliers)
        return order, _CompletionBound(can_free, can_fill, to_free, to_fill)
