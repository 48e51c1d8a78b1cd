"""A knapsack at its Lagrangian prices, and dynamic programming on the items near its bound.

With a price on each resource, each group has a most profitable item, its base, and any other item
has a loss against that one. For every choice within the room,

    gain = ceiling − Σ its items' losses − price · the room that it leaves.

So all choices within a small gap of the ceiling differ from the base in only a few groups, the core
(Balas and Zemel 1980; Pisinger 1995). A sweep lets those groups change, one after another.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.spaces import Array
from maintopt_plugins.numerics.dual import best_items, prices
from maintopt_plugins.solvers.exact.knapsack.knapsack import Knapsack, TooLarge

_CHUNK = 1 << 19
_NEVER = 1e100


class Priced:
    """A knapsack's items, measured against each group's base."""

    def __init__(self, knapsack: Knapsack, evaluator: Evaluator) -> None:
        gain, uses, group, first = knapsack.gain, knapsack.uses, knapsack.group, knapsack.first
        self.knapsack = knapsack
        self.price, self.fitting = prices(
            gain, uses, knapsack.room, group, first, evaluator.check_time
        )
        profit = gain - uses @ self.price
        top, self.base = best_items(profit, group, first)
        self.loss: Array = top[group] - profit
        worth = float(self.price @ knapsack.room)
        self.ceiling = float(top.sum()) + worth
        self.noise = 1e-14 * (float(np.abs(top).sum()) + worth)
        """How far rounding may have moved the ceiling."""

    def core(self, gap: float) -> Array:
        """The items within the gap, of the groups that have several."""
        group, items = self.knapsack.group, np.flatnonzero(self.loss <= gap + self.noise)
        return items[np.bincount(group[items])[group[items]] > 1]

    def against_base(self, amounts: Array, items: Array) -> Array:
        """How much more each of these items has than its group's base."""
        return amounts[items] - amounts[self.base[self.knapsack.group[items]]]


class States(NamedTuple):
    """Whole choices. Each still has the base in the groups that are to come."""

    left: Array
    """The room that it leaves, which may be negative for now."""
    loss: Array
    gain: Array
    details: Array
    """Further sums, for whoever filters the states."""

    def take(self, which: Array) -> "States":
        return States(*(part.take(which, axis=0) for part in self))


class _Outlook(NamedTuple):
    """What the groups still to come can do about each resource, at each step of a sweep."""

    can_free: Array
    can_fill: Array
    loss_to_free: Array
    """The least loss for each unit freed."""
    loss_to_fill: Array

    def least_loss(self, step: int, left: Array, price: Array) -> Array:
        """What each state must still lose, by freeing room, filling it, or paying for it unused."""
        least = np.zeros(len(left))
        for column, room in enumerate(left.T):
            can_free, can_fill, to_free, to_fill = (part[step, column] for part in self)
            unfilled = np.maximum(room - can_fill, 0.0)
            loss = np.maximum(room * to_fill, -room * to_free) + unfilled * (
                price[column] - to_fill
            )
            loss[room < -can_free] = np.inf
            least = np.maximum(least, loss)
        return least


class Sweep:
    """One pass over the core. `keep` gives the positions of the states that no other beats."""

    def __init__(
        self,
        priced: Priced,
        items: Array,
        keep: Callable[[States], Array],
        evaluator: Evaluator,
        most_states: int,
        details: Array | None = None,
    ) -> None:
        self._priced, self._items, self._keep = priced, items, keep
        self._evaluator, self._most_states = evaluator, most_states
        knapsack, base = priced.knapsack, priced.base
        details = np.zeros((len(knapsack.gain), 0)) if details is None else details
        self._moves = States(
            -priced.against_base(knapsack.uses, items),
            priced.loss[items],
            priced.against_base(knapsack.gain, items),
            priced.against_base(details, items),
        )
        """What taking each item of the core adds to a state."""
        self._start = States(
            (knapsack.room - knapsack.uses[base].sum(axis=0))[None],
            np.zeros(1),
            knapsack.gain[base].sum()[None],
            details[base].sum(axis=0)[None],
        )
        self._history: list[tuple[Array, Array]] = []  # each state's parent, and the item it took
        self._stored = self.tried = 0

    def run(self, gap: Callable[[], float]) -> Iterator[States]:
        """The states at the start, and after each group. The gap may narrow meanwhile."""
        yield (states := self._start)
        if not len(self._items):
            return
        first = np.flatnonzero(np.diff(self._priced.knapsack.group[self._items], prepend=-1))
        order, outlook = self._outlook(first)
        groups = np.split(np.arange(len(self._items)), first[1:])
        for step, group in enumerate(order, 1):
            states = self._grown(states, groups[group], gap() + self._priced.noise, outlook, step)
            yield states
            if not len(states.gain):
                return

    def choices(self, states: Array) -> Array:
        """The items of these states of the latest step, with a row for each."""
        choices = np.tile(self._priced.base, (len(states), 1))
        for parents, items in reversed(self._history):
            choices[:, self._priced.knapsack.group[items[0]]] = items[states]
            states = parents[states]
        return choices

    def _grown(
        self, states: States, own: Array, gap: float, outlook: _Outlook, step: int
    ) -> States:
        moves, found = self._moves.take(own), []
        chunk = max(1, _CHUNK // len(own))
        for start in range(0, len(states.loss), chunk):
            self._evaluator.check_time()
            parent, move = np.nonzero(states.loss[start : start + chunk, None] + moves.loss <= gap)
            parent += start
            self.tried += len(parent)
            self._evaluator.count("states", len(parent))
            left = states.left.take(parent, axis=0) + moves.left.take(move, axis=0)
            loss = states.loss[parent] + moves.loss[move]
            alive = np.flatnonzero(loss + outlook.least_loss(step, left, self._priced.price) <= gap)
            parent, move = parent[alive], move[alive]
            grown = States(
                left.take(alive, axis=0),
                loss[alive],
                states.gain[parent] + moves.gain[move],
                states.details.take(parent, axis=0) + moves.details.take(move, axis=0),
            )
            if len(alive) > 100:
                kept = self._keep(grown)
                parent, move, grown = parent[kept], move[kept], grown.take(kept)
            found.append((parent, self._items[own[move]], *grown))
            self._stored += len(parent) * (1 + grown.details.shape[1] // 8)
            if self._stored > self._most_states:
                raise TooLarge
        parents, items, *parts = (
            found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        )
        self._history.append((parents, items))
        return States(*parts)

    def _outlook(self, first: Array) -> tuple[Array, _Outlook]:
        """The order of the groups, which is by their least loss, and the outlook along it."""
        priced, frees, loss = self._priced, self._moves.left, self._moves.loss
        moved = self._items != priced.base[priced.knapsack.group[self._items]]
        order = np.argsort(np.minimum.reduceat(np.where(moved, loss, np.inf), first), kind="stable")
        rate = loss[:, None] / np.maximum(np.abs(frees), 1 / _NEVER)

        def to_come(each: Array, within: np.ufunc, across: np.ufunc, last: Array | float) -> Array:
            rows = np.vstack([within.reduceat(each, first)[order], last + 0 * priced.price])
            return across.accumulate(rows[::-1])[::-1]

        return order, _Outlook(
            to_come(frees, np.maximum, np.add, 0.0),
            to_come(-frees, np.maximum, np.add, 0.0),
            to_come(np.where(frees > 0, rate, _NEVER), np.minimum, np.minimum, _NEVER),
            to_come(np.where(frees < 0, rate, _NEVER), np.minimum, np.minimum, priced.price),
        )
