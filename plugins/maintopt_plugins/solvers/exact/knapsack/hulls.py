"""A structure's Lagrangian bound, and a lower bound on the reduced cost of any node's states.

With multipliers on the resources, a state has one cost. Let x be a node's log value. The system's
value is A + B·eˣ, where A and B depend on the rest, so its profit is convex in x. Hence
profit − cost is highest at a vertex of the node's convex hull in (cost, x). The hulls are built
from the parts up. Then, from the top down, each vertex gets its break-even cost: that at which it
would just reach the bound, with the best of everything else. For any state,

    reduced cost ≥ cost − break-even cost at its x.

The break-even cost too is convex in x, so between two vertices it is at most their chord.
"""

import math
from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from maintopt.choices import non_dominated
from maintopt.logspace import DOWN, complement
from maintopt.reliability import Diagram
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import Runs, batches, concatenate
from maintopt_plugins.solvers.exact.knapsack.bisection import Combinations, bisect_boxes
from maintopt_plugins.solvers.exact.knapsack.goal import Goal
from maintopt_plugins.solvers.exact.knapsack.knapsack import TooLarge
from maintopt_plugins.solvers.exact.knapsack.merge import joint_value
from maintopt_plugins.solvers.exact.knapsack.tree import (
    Merges,
    ModuleTree,
    NonSeriesParallel,
    by_diagram,
)

_BATCH = 1 << 18
_MOST_COMBINATIONS = 1 << 22
_LARGE = 20_000
_BINS = 1024
_MOST_INPUTS = 12
_NEAR = 0.01


class Hulls:
    """The vertices of every node's hull, in one pool. A node's are a run, by rising value."""

    def __init__(self, goal: Goal, tree: ModuleTree, multipliers: Array) -> None:
        self._goal, self._tree, self.multipliers = goal, tree, multipliers
        self.runs = Runs(tree.nodes)
        self.uses, self.values = np.zeros((0, len(multipliers))), np.zeros(0)
        self.costs, self._node = np.zeros(0), np.zeros(0, dtype=np.int64)
        self._on_top = np.isin(np.arange(tree.nodes), tree.blocks)
        self.scale_free = True
        """Whether the hulls would be the same at any multiple of the multipliers."""
        presolved = goal.presolved
        values = np.maximum(presolved.values[:, 0], DOWN)
        kept = _upper_hull(presolved.uses @ multipliers, values, presolved.slot_of)
        self._add(presolved.slot_of[kept], presolved.uses[kept], values[kept])
        for merges, modules in tree.levels:
            for node, one, other, values in self._pairs(merges, matched=True):
                kept = _upper_hull(self.costs[one] + self.costs[other], values, node)
                self._add(node[kept], self.uses[one[kept]] + self.uses[other[kept]], values[kept])
            for alike in by_diagram(t for t in modules if self._on_top[t.target]):
                self._add_best_of(alike)
            for module in (t for t in modules if not self._on_top[t.target]):
                self._add_hull_of(module)

    def backward_pass(self, scale: float) -> float:
        """Scale the multipliers, and find the break-even costs. Returns max (profit − cost)."""
        self.multipliers, self.costs = scale * self.multipliers, scale * self.costs
        blocks = self._tree.blocks
        block, vertices = self.runs.entries(blocks)
        profits = self._goal.profit(self.values[vertices]) - self.costs[vertices]
        self._best = np.zeros(len(self._on_top))
        first = block.searchsorted(np.arange(len(blocks)))
        self._best[blocks] = np.maximum.reduceat(profits, first)
        self._break_even = np.full(len(self.values), -np.inf)
        # Complex numbers sort by one part and then by the other, so one search serves all nodes.
        self._keys = self.runs.first[self._node] + 1j * self.values
        for merges, modules in reversed(self._tree.levels):
            for node, one, other, values in self._pairs(merges, matched=False):
                break_even = self.break_even(node, values)
                np.maximum.at(self._break_even, one, break_even - self.costs[other])
                np.maximum.at(self._break_even, other, break_even - self.costs[one])
            # To give an input no reduced cost on its hull is a valid bound too, and a cheap one.
            inputs = np.array([node for module in modules for node in module.inputs], dtype=int)
            _, vertices = self.runs.entries(inputs)
            self._break_even[vertices] = self.costs[vertices]
        return float(self._best.sum())

    def break_even(self, node: Array, values: Array) -> Array:
        """A state of this node and value has a reduced cost of at least its cost less this."""
        on_top = self._on_top[node]
        if not on_top.any():
            return self._interpolate(self._break_even, node, values)
        break_even = self._goal.profit(np.maximum(values, DOWN)) - self._best[node]
        break_even[~on_top] = self._interpolate(self._break_even, node[~on_top], values[~on_top])
        return break_even

    def least_cost(self, node: Array, values: Array) -> Array:
        """The hull's cost at this value. What a state costs beyond it is all reduced cost."""
        return self._interpolate(self.costs, node, values)

    def _interpolate(self, heights: Array, node: Array, values: Array) -> Array:
        if len(node) and (node == node[0]).all():
            first = self.runs.first[node[0]]
            run = slice(first, first + self.runs.count[node[0]])
            # Measured from the upper vertex, since the lower may be DOWN and would cost digits.
            return np.interp(-values, -self.values[run][::-1], heights[run][::-1])
        first = self.runs.first[node]
        last = first + self.runs.count[node] - 1
        upper = np.minimum(self._keys.searchsorted(first + 1j * values), last)
        lower = np.maximum(upper - 1, first)
        span = self.values[upper] - self.values[lower]
        share = np.clip(self.values[upper] - values, 0.0, span) / np.where(span > 0, span, 1.0)
        return heights[upper] + share * (heights[lower] - heights[upper])

    def _add(self, node: Array, uses: Array, values: Array) -> None:
        nodes, first, count = np.unique(node, return_index=True, return_counts=True)
        self.runs.first[nodes], self.runs.count[nodes] = len(self.values) + first, count
        self.uses, self.values = np.vstack([self.uses, uses]), np.append(self.values, values)
        self.costs = np.append(self.costs, uses @ self.multipliers)
        self._node = np.append(self._node, node)

    def _pairs(self, merges: Merges, matched: bool) -> Iterator[tuple[Array, Array, Array, Array]]:
        """In batches, pairs of vertices: the node that they make, the two, and their value.

        If only `matched` ones are wanted, those that cannot make a vertex may be left out, and a
        node's pairs all come in one batch.
        """

        def valued(node: Array, one: Array, other: Array, in_series: Array) -> Any:
            self._tick(len(node))
            values = joint_value(self.values[one], self.values[other], in_series)
            return node, one, other, np.maximum(values, DOWN)

        pairs = self.runs.count[merges.left] * self.runs.count[merges.right]
        small = pairs <= _LARGE
        for batch in batches(pairs[small], _BATCH):
            target, left, right, in_series = merges.take(np.flatnonzero(small)[batch])
            merge, one, other = self.runs.pairs(left, right)
            yield valued(target[merge], one, other, in_series[merge])
        for target, left, right, in_series in zip(*merges.take(~small), strict=True):
            ones, others = self.runs[left], self.runs[right]
            if matched:
                if len(ones) * len(others) > 64 * _MOST_COMBINATIONS:
                    raise TooLarge
                low, high = self._multiplier_range(ones, in_series)
                least, most = self._multiplier_range(others, in_series)
                one, other = np.nonzero((low[:, None] <= most) & (least <= high[:, None]))
                yield valued(np.full(len(one), target), ones[one], others[other], in_series)
                continue
            for some in np.array_split(ones, 1 + len(ones) * len(others) // _BATCH):
                one, other = some.repeat(len(others)), np.tile(others, len(some))
                yield valued(np.full(len(one), target), one, other, in_series)

    def _multiplier_range(self, vertices: Array, in_series: Array) -> tuple[Array, Array]:
        """The range of log multipliers on the merged node's value in which each vertex is best.

        In parallel there is a further factor, which is the same for both sides. So two vertices can
        make a vertex only if their ranges meet.
        """
        values, extra_costs = self.values[vertices], np.maximum(np.diff(self.costs[vertices]), 0.0)
        with np.errstate(divide="ignore"):
            slopes = np.log(extra_costs) - np.log(np.diff(values))
        odds = 0.0 if in_series else complement(values) - values
        return np.append(-np.inf, slopes) + odds - 1e-6, np.append(slopes, np.inf) + odds + 1e-6

    def _add_hull_of(self, module: NonSeriesParallel) -> None:
        inputs = [self.runs[node] for node in module.inputs]
        size = math.prod(map(len, inputs))
        if len(inputs) > 30 or size > _MOST_COMBINATIONS:
            raise TooLarge
        self._tick(size)
        costs = reduce(np.add.outer, [self.costs[run] for run in inputs])
        values = module.diagram.log_value_of_all([self.values[run] for run in inputs]).ravel()
        kept = _upper_hull(costs.ravel(), np.maximum(values, DOWN), np.zeros(size, dtype=int))
        places = zip(inputs, np.unravel_index(kept, costs.shape), strict=True)
        uses = np.sum([self.uses[run[place]] for run, place in places], axis=0)
        self._add(np.full(len(kept), module.target), uses, np.maximum(values[kept], DOWN))

    def _add_best_of(self, modules: list[NonSeriesParallel]) -> None:
        """A block under the top gate needs only its best vertex. It also gets those near it."""
        self.scale_free, profit, diagram = False, self._goal.profit, modules[0].diagram
        nodes = np.array([module.inputs for module in modules])
        if nodes.shape[1] > _MOST_INPUTS:
            raise TooLarge
        even = self._even_spending(nodes, diagram)
        best = (profit(even.values) - even.costs).reshape(len(nodes), -1).max(axis=1)

        def promising(module: Array, cost: Array, value: Array) -> Array:
            return profit(value) - cost > best[module]

        inputs, evaluator = (
            [[self.runs[n] for n in children] for children in nodes],
            self._goal.evaluator,
        )
        found, tried = [even], 0
        for met, _ in bisect_boxes(diagram, inputs, self.costs, self.values, promising, evaluator):
            lagrangian = profit(met.values) - met.costs
            np.maximum.at(best, met.module, lagrangian)
            found.append(met.take(lagrangian >= best[met.module] - _NEAR * met.costs))
            tried += len(lagrangian)
            if tried > _MOST_COMBINATIONS * len(modules):
                raise TooLarge
        met = concatenate(found)
        order = np.argsort(met.module, kind="stable")
        met = met.take(order[_upper_hull(met.costs[order], met.values[order], met.module[order])])
        targets = np.array([module.target for module in modules])
        self._add(targets[met.module], self.uses[met.states].sum(axis=1), met.values)

    def _even_spending(self, nodes: Array, diagram: Diagram) -> Combinations:
        """Every input equally far along its hull, which gives a first incumbent at every scale."""
        shares = np.linspace(0, 1, 17)[:, None]
        places = (shares * (self.runs.count[nodes][:, None] - 1)).astype(int)
        states = (self.runs.first[nodes][:, None] + places).reshape(-1, nodes.shape[1])
        module, costs = np.arange(len(nodes)).repeat(len(shares)), self.costs[states].sum(axis=1)
        return Combinations(module, states, costs, diagram.log_value(self.values[states.T]))

    def _tick(self, pairs: int) -> None:
        self._goal.evaluator.count("states", pairs)
        self._goal.evaluator.check_time(min(5e-8 * pairs, 0.2))


def _upper_hull(costs: Array, values: Array, node: Array) -> Array:
    """The positions of the vertices of each node's upper convex hull, by rising value."""
    group = np.cumsum(np.diff(node, prepend=node[0]) != 0)
    kept = np.arange(len(costs))
    if len(costs) > 8 * _BINS * (group[-1] + 1):  # first drop what a cheaper bin dominates
        cells = group * _BINS + (costs * ((_BINS - 2) / (costs.max() or 1.0))).astype(int)
        best = np.full((group[-1] + 1, _BINS), -np.inf)
        np.maximum.at(best.ravel(), cells + 1, values)
        kept = np.flatnonzero(values > np.maximum.accumulate(best, axis=1).ravel()[cells])
    kept = kept[non_dominated(costs[kept, None], values[kept], group[-1] - group[kept])][::-1]
    while True:  # drop each point that lies below the chord of its neighbours
        rise, extra = np.diff(values[kept]), np.diff(costs[kept])
        inner = (np.diff(group[kept])[1:] == 0) & (np.diff(group[kept])[:-1] == 0)
        sags = inner & (rise[:-1] * extra[1:] < rise[1:] * extra[:-1])
        if not sags.any():
            return kept
        kept = np.delete(kept, np.flatnonzero(sags) + 1)
