"""A structure's Lagrangian bound, and what any state of any piece must lose against it.

With weights on the resources, a state has one cost. Let x be a piece's log value. The system's
value is A + B·eˣ, where A and B depend on the rest, so its gain is convex in x. Hence gain − cost
is highest at a corner of the piece's convex hull in (cost, x). The hulls are built from the parts
up. Then, from the top down, each corner gets its allowance: the cost at which it would lose nothing
against the bound, with the best of everything else. That too is convex in x, so between two corners
it is at most their chord.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from maintopt.choices import non_dominated
from maintopt.logspace import DOWN, complement
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.halving import Combinations, halve
from maintopt_plugins.solvers.exact.knapsack.knapsack import TooLarge
from maintopt_plugins.solvers.exact.knapsack.schedule import (
    Merges,
    Schedule,
    Tangle,
    by_diagram,
    joined,
)

_BATCH = 1 << 18
_MOST_COMBINATIONS = 1 << 22
_LARGE = 20_000
_BINS = 1024
_MOST_INPUTS = 12
_NEAR = 0.01


class Hulls:
    """The corners of every piece's hull, in one pool. A piece's are a run, by rising value."""

    def __init__(self, goal: Goal, schedule: Schedule, weights: Array) -> None:
        self._goal, self._schedule, self.weights = goal, schedule, weights
        self._first, self._count = np.zeros((2, schedule.pieces), dtype=np.int64)
        self.uses, self.values = np.zeros((0, len(weights))), np.zeros(0)
        self.costs, self._piece = np.zeros(0), np.zeros(0, dtype=np.int64)
        self._on_top = np.isin(np.arange(schedule.pieces), schedule.blocks)
        self.scales = True
        """Whether the hulls would be the same at any multiple of the weights."""
        reduced = goal.reduced
        values = np.maximum(reduced.values[:, 0], DOWN)
        kept = _corners(reduced.uses @ weights, values, reduced.slot_of)
        self._add(reduced.slot_of[kept], reduced.uses[kept], values[kept])
        for merges, tangles in schedule.levels:
            for piece, one, other, values in self._pairs(merges, matched=True):
                kept = _corners(self.costs[one] + self.costs[other], values, piece)
                self._add(piece[kept], self.uses[one[kept]] + self.uses[other[kept]], values[kept])
            for alike in by_diagram(t for t in tangles if self._on_top[t.target]):
                self._add_best_of(alike)
            for tangle in (t for t in tangles if not self._on_top[t.target]):
                self._add_hull_of(tangle)

    def of(self, pieces: Array) -> tuple[Array, Array]:
        """The corners of these pieces: for each, its piece's place among them, and its own."""
        run, place = ragged(self._count[pieces])
        return run, self._first[pieces][run] + place

    def allow(self, scale: float) -> float:
        """Scale the weights, and find the allowances. Returns the most gain less cost can be."""
        self.weights, self.costs = scale * self.weights, scale * self.costs
        blocks = self._schedule.blocks
        block, corners = self.of(blocks)
        profits = self._goal.gain(self.values[corners]) - self.costs[corners]
        self._best = np.zeros(len(self._on_top))
        self._best[blocks] = np.maximum.reduceat(
            profits, block.searchsorted(np.arange(len(blocks)))
        )
        self._allowances = np.full(len(self.values), -np.inf)
        # Complex numbers sort by one part and then by the other, so one search serves all pieces.
        self._keys = self._first[self._piece] + 1j * self.values
        for merges, tangles in reversed(self._schedule.levels):
            for piece, one, other, values in self._pairs(merges, matched=False):
                allowed = self.allowance(piece, values)
                np.maximum.at(self._allowances, one, allowed - self.costs[other])
                np.maximum.at(self._allowances, other, allowed - self.costs[one])
            # That an input loses nothing on its hull is a ceiling too, and a cheap one.
            _, corners = self.of(np.array([x for t in tangles for x in t.inputs], dtype=int))
            self._allowances[corners] = self.costs[corners]
        return float(self._best.sum())

    def allowance(self, piece: Array, values: Array) -> Array:
        """A state of this piece and value loses at least its cost less this."""
        on_top = self._on_top[piece]
        if not on_top.any():
            return self._between(self._allowances, piece, values)
        allowed = self._goal.gain(np.maximum(values, DOWN)) - self._best[piece]
        allowed[~on_top] = self._between(self._allowances, piece[~on_top], values[~on_top])
        return allowed

    def least_cost(self, piece: Array, values: Array) -> Array:
        """The hull's cost at this value. What a state costs beyond it is always lost."""
        return self._between(self.costs, piece, values)

    def _between(self, heights: Array, piece: Array, values: Array) -> Array:
        if len(piece) and (piece == piece[0]).all():
            own = slice(self._first[piece[0]], self._first[piece[0]] + self._count[piece[0]])
            # Measured from the upper corner, since the lower may be DOWN and would cost digits.
            return np.interp(-values, -self.values[own][::-1], heights[own][::-1])
        first = self._first[piece]
        upper = np.minimum(
            self._keys.searchsorted(first + 1j * values), first + self._count[piece] - 1
        )
        lower = np.maximum(upper - 1, first)
        span = self.values[upper] - self.values[lower]
        share = np.clip(self.values[upper] - values, 0.0, span) / np.where(span > 0, span, 1.0)
        return heights[upper] + share * (heights[lower] - heights[upper])

    def _add(self, piece: Array, uses: Array, values: Array) -> None:
        pieces, first, count = np.unique(piece, return_index=True, return_counts=True)
        self._first[pieces], self._count[pieces] = len(self.values) + first, count
        self.uses, self.values = np.vstack([self.uses, uses]), np.append(self.values, values)
        self.costs, self._piece = (
            np.append(self.costs, uses @ self.weights),
            np.append(self._piece, piece),
        )

    def _run(self, piece: int) -> Array:
        return self._first[piece] + np.arange(self._count[piece])

    def _pairs(self, merges: Merges, matched: bool) -> Iterator[tuple[Array, Array, Array, Array]]:
        """In batches, pairs of corners: the piece that they make, the two, and their value.

        If only `matched` ones are wanted, those that cannot make a corner may be left out, and a
        piece's pairs all come in one batch.
        """

        def valued(piece: Array, one: Array, other: Array, in_series: Array) -> Any:
            self._tick(len(piece))
            values = joined(self.values[one], self.values[other], in_series)
            return piece, one, other, np.maximum(values, DOWN)

        pairs = self._count[merges.left] * self._count[merges.right]
        for target, left, right, in_series in merges.take(pairs <= _LARGE).batches(
            pairs[pairs <= _LARGE], _BATCH
        ):
            run, place = ragged(self._count[left] * self._count[right])
            one, other = np.divmod(place, self._count[right][run])
            yield valued(
                target[run],
                one + self._first[left][run],
                other + self._first[right][run],
                in_series[run],
            )
        for target, left, right, in_series in zip(*merges.take(pairs > _LARGE), strict=True):
            ones, others = self._run(left), self._run(right)
            if matched:
                if len(ones) * len(others) > 64 * _MOST_COMBINATIONS:
                    raise TooLarge
                (low, high), (least, most) = (self._worth(own, in_series) for own in (ones, others))
                one, other = np.nonzero((low[:, None] <= most) & (least <= high[:, None]))
                yield valued(np.full(len(one), target), ones[one], others[other], in_series)
                continue
            for some in np.array_split(ones, 1 + len(ones) * len(others) // _BATCH):
                one, other = some.repeat(len(others)), np.tile(others, len(some))
                yield valued(np.full(len(one), target), one, other, in_series)

    def _worth(self, corners: Array, in_series: Array) -> tuple[Array, Array]:
        """The range of log prices on the merged piece's value at which each corner is the best.

        In parallel there is a further factor, which is the same for both sides. So two corners can
        make a corner only if their ranges meet.
        """
        values = self.values[corners]
        with np.errstate(divide="ignore"):
            slopes = np.log(np.maximum(np.diff(self.costs[corners]), 0.0)) - np.log(np.diff(values))
        odds = 0.0 if in_series else complement(values) - values
        return np.append(-np.inf, slopes) + odds - 1e-6, np.append(slopes, np.inf) + odds + 1e-6

    def _add_hull_of(self, tangle: Tangle) -> None:
        inputs = list(map(self._run, tangle.inputs))
        if len(inputs) > 30 or (size := math.prod(map(len, inputs))) > _MOST_COMBINATIONS:
            raise TooLarge
        self._tick(size)
        costs = reduce(np.add.outer, [self.costs[own] for own in inputs])
        values = tangle.diagram.log_value_of_all([self.values[own] for own in inputs]).ravel()
        kept = _corners(costs.ravel(), np.maximum(values, DOWN), np.zeros(size, dtype=int))
        places = zip(inputs, np.unravel_index(kept, costs.shape), strict=True)
        uses = np.sum([self.uses[own[place]] for own, place in places], axis=0)
        self._add(np.full(len(kept), tangle.target), uses, np.maximum(values[kept], DOWN))

    def _add_best_of(self, tangles: list[Tangle]) -> None:
        """A block under the top gate needs only its best corner. It also gets those near it."""
        self.scales, gain, diagram = False, self._goal.gain, tangles[0].diagram
        pieces = np.array([tangle.inputs for tangle in tangles])
        if pieces.shape[1] > _MOST_INPUTS:
            raise TooLarge
        # Spending evenly gives a first idea of every scale.
        shares = np.linspace(0, 1, 17)[:, None]
        even = self._first[pieces][:, None] + (shares * (self._count[pieces][:, None] - 1)).astype(
            int
        )
        even, tangle = even.reshape(-1, pieces.shape[1]), np.arange(len(pieces)).repeat(len(shares))
        values = diagram.log_value(self.values[even.T])
        found = [Combinations(tangle, even, self.costs[even].sum(axis=1), values)]
        best = (gain(values) - found[0].costs).reshape(len(pieces), -1).max(axis=1)

        def worth(tangle: Array, cost: Array, value: Array) -> Array:
            return gain(value) - cost > best[tangle]

        inputs, tried = [list(map(self._run, own)) for own in pieces], 0
        for met, _ in halve(diagram, inputs, self.costs, self.values, worth, self._goal.evaluator):
            np.maximum.at(best, met.tangle, profit := gain(met.values) - met.costs)
            near = profit >= best[met.tangle] - _NEAR * met.costs
            found.append(Combinations(*(part[near] for part in met)))
            if (tried := tried + len(near)) > _MOST_COMBINATIONS * len(tangles):
                raise TooLarge
        met = Combinations(*map(np.concatenate, zip(*found, strict=True)))
        order = np.argsort(met.tangle, kind="stable")
        kept = order[_corners(met.costs[order], met.values[order], met.tangle[order])]
        targets = np.array([tangle.target for tangle in tangles])[met.tangle[kept]]
        self._add(targets, self.uses[met.states[kept]].sum(axis=1), met.values[kept])

    def _tick(self, pairs: int) -> None:
        self._goal.evaluator.count("states", pairs)
        self._goal.evaluator.check_time(min(5e-8 * pairs, 0.2))


def _corners(costs: Array, values: Array, piece: Array) -> Array:
    """The positions of the corners of each piece's upper convex hull, by piece and rising value."""
    group = np.cumsum(np.diff(piece, prepend=piece[0]) != 0)
    kept = np.arange(len(costs))
    if len(costs) > 8 * _BINS * (group[-1] + 1):  # first drop what a whole bin's less cost beats
        cells = group * _BINS + (costs * ((_BINS - 2) / (costs.max() or 1.0))).astype(int)
        best = np.full((group[-1] + 1, _BINS), -np.inf)
        np.maximum.at(best.ravel(), cells + 1, values)
        kept = np.flatnonzero(values > np.maximum.accumulate(best, axis=1).ravel()[cells])
    kept = kept[non_dominated(costs[kept, None], values[kept], group[-1] - group[kept])][::-1]
    while True:
        rise, extra = np.diff(values[kept]), np.diff(costs[kept])
        inner = (np.diff(group[kept])[1:] == 0) & (np.diff(group[kept])[:-1] == 0)
        sags = inner & (rise[:-1] * extra[1:] < rise[1:] * extra[:-1])
        if not sags.any():
            return kept
        kept = np.delete(kept, np.flatnonzero(sags) + 1)
