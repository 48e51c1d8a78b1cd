"""The non-dominated (uses, value) states of each block of a structure, built from the parts up.

This is dynamic programming with dominance (Nemhauser and Ullmann 1969), along a tree.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.logspace import either
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import Runs, batches, slices
from maintopt_plugins.solvers.exact.knapsack.knapsack import TooLarge
from maintopt_plugins.solvers.exact.knapsack.merge import Pairs, joint_value, merge_large
from maintopt_plugins.solvers.exact.knapsack.presolve import Presolved
from maintopt_plugins.solvers.exact.knapsack.tree import Merges, ModuleTree, NonSeriesParallel

_LARGE = 20_000  # pairs from which a merge is done alone, with pruning
_BATCH = 1 << 18


class Blocks(NamedTuple):
    """The states of the blocks under the top gate."""

    total: int
    group: Array
    """Each state's block, rising. A block may have no state."""
    uses: Array
    values: Array
    """A column for each scenario."""
    row: Callable[[Array], Array]
    """The plan that takes these states, one of each block."""

    @property
    def first(self) -> Array:
        return self.group.searchsorted(np.arange(self.total))

    def covered_by(self, states: Array | slice = slice(None)) -> bool:
        """Whether every block has one of these states."""
        return bool(np.bincount(self.group[states], minlength=self.total).all())


class Fronts:
    """All states, in one pool. The first are the options; each later one joins two earlier ones."""

    def __init__(
        self, presolved: Presolved, evaluator: Evaluator, max_states: int, max_pairs: float = np.inf
    ) -> None:
        """It raises TooLarge rather than hold more states, or look at more pairs in one step."""
        self._presolved, self._evaluator = presolved, evaluator
        self._max_states, self._max_pairs = max_states, max_pairs
        self.uses, self.values = presolved.uses, presolved.values
        self._size, self.tried = len(self.values), 0
        self._parents = np.zeros((self._size, 2), dtype=np.int64)

    def build(self, tree: ModuleTree) -> tuple[Array, Array]:
        """Make every node's front. Returns the last blocks' states: each one's block, and it."""
        start, self._runs = self._presolved.start, Runs(tree.nodes)
        parts = slice(len(start) - 1)
        self._runs.first[parts], self._runs.count[parts] = start[:-1], np.diff(start)
        for merges, modules in tree.levels:
            self._merge(merges)
            self._combine(modules)
        return self._runs.entries(tree.blocks)

    def blocks(self, tree: ModuleTree) -> Blocks:
        group, states = self.build(tree)

        def row(items: Array) -> Array:
            return self.rows(states[items][None])[0]

        return Blocks(len(tree.blocks), group, self.uses[states], self.values[states], row)

    def rows(self, states: Array) -> Array:
        """The plan that each row of states makes up."""
        presolved = self._presolved
        rows = np.empty((len(states), len(presolved.start) - 1), dtype=np.int64)
        owner = np.arange(len(states)).repeat(states.shape[1])
        states = states.ravel()
        while len(states):
            leaves = states < len(presolved.picks)
            rows[owner[leaves], presolved.slot_of[states[leaves]]] = presolved.picks[states[leaves]]
            states, owner = self._parents[states[~leaves]].ravel(), owner[~leaves].repeat(2)
        return rows - presolved.model.table.start[:-1]

    def compact_rows(self, states: Array) -> Array:
        """The plans of many states of the whole system, in the smallest type that holds them."""
        sizes = self._presolved.model.table.sizes
        rows = np.empty((len(states), len(sizes)), dtype=np.min_scalar_type(-sizes.max()))
        for batch in slices(len(states), _BATCH // len(sizes)):
            self._evaluator.check_time()
            rows[batch] = self.rows(states[batch, None])
        return rows

    def _useful(self, node: Array, uses: Array, values: Array) -> Array:
        """Whether each state of these nodes can be part of a plan that is wanted."""
        return np.logical_and.reduce(uses <= self._presolved.capacity, axis=1)

    def _front(self, uses: Array, values: Array, groups: Array | None = None) -> Array:
        against = np.hstack([uses, -values[:, 1:]]) if values.shape[1] > 1 else uses
        return non_dominated(against, values[:, 0], groups, check_time=self._evaluator.check_time)

    def _joint(self, one: Array, other: Array, in_series: Array) -> tuple[Array, Array]:
        """The uses and the values of these pairs of states."""
        uses = self.uses.take(one, axis=0) + self.uses.take(other, axis=0)
        left, right = self.values.take(one, axis=0), self.values.take(other, axis=0)
        return uses, joint_value(left, right, in_series)

    def _tick(self, states: int, needed: float = 0.0) -> None:
        self.tried += states
        self._evaluator.count("states", states)
        self._evaluator.check_time(needed)

    def _append(self, left: Array, right: Array, values: Array) -> int:
        first, end = self._size, self._size + len(left)
        if end * (1 + values.shape[1] // 8) > self._max_states:
            raise TooLarge
        if end > len(self.values):
            extra = min(max(end + end // 2, 4096), self._max_states) - len(self.values)
            self.uses, self.values, self._parents = (
                np.concatenate([old, np.empty((extra, *old.shape[1:]), old.dtype)])
                for old in (self.uses, self.values, self._parents)
            )
        self.uses[first:end] = self.uses.take(left, axis=0) + self.uses.take(right, axis=0)
        self.values[first:end] = values
        self._parents[first:end, 0], self._parents[first:end, 1] = left, right
        self._size = end
        return first

    def _merge(self, merges: Merges) -> None:
        pairs = self._runs.count[merges.left] * self._runs.count[merges.right]
        if pairs.sum() <= _LARGE:
            if len(pairs):
                self._merge_small(merges)
            return
        if pairs.max() > self._max_pairs:
            raise TooLarge
        large = pairs > (_LARGE if self.values.shape[1] == 1 else np.inf)
        for target, left, right, in_series in zip(*merges.take(large), strict=True):
            one, other = self._large_pairs(target, left, right, in_series)
            values = joint_value(self.values[one], self.values[other], in_series)
            self._runs.first[target] = self._append(one, other, values)
            self._runs.count[target] = len(one)
        small = merges.take(~large)
        for batch in batches(pairs[~large] * self.values.shape[1], _BATCH):
            self._merge_small(small.take(batch))

    def _large_pairs(self, target: int, left: int, right: int, in_series: Array) -> Pairs:
        """The pairs of two nodes' states that make the front of the target."""
        ones, others = self._runs[left], self._runs[right]
        first, second = ((self.uses[run], self.values[run, 0]) for run in (ones, others))
        capacity, integral = self._presolved.capacity, self._presolved.integral
        join = np.add if in_series else either
        i, j = merge_large(first, second, join, capacity, integral, self._evaluator)
        return ones[i], others[j]

    def _merge_small(self, merges: Merges) -> None:
        """Many merges at once, since numpy's cost for a call is more than theirs."""
        target, left, right, in_series = merges
        merge, one, other = self._runs.pairs(left, right)
        self._tick(len(merge))
        uses, values = self._joint(one, other, in_series[merge, None])
        useful = self._useful(target[merge], uses, values)
        if useful.all():
            kept = self._front(uses, values, merge)
        else:
            kept = np.flatnonzero(useful)[self._front(uses[useful], values[useful], merge[useful])]
        counts = np.bincount(merge[kept], minlength=len(target))
        first = self._append(one[kept], other[kept], values[kept])
        self._runs.first[target] = first + np.cumsum(counts) - counts
        self._runs.count[target] = counts

    def _combine(self, modules: list[NonSeriesParallel]) -> None:
        """A vote or a bridge has no order to merge in, so every combination that fits is tried."""
        for target, inputs, diagram in modules:
            states = self._feasible_combinations(inputs)
            values = np.empty((len(states), self.values.shape[1]))
            for batch in slices(len(states), (_BATCH << 2) // (len(diagram.low) * values.shape[1])):
                self._evaluator.check_time()
                cases = self.values[states[batch].T]
                found = diagram.log_value(cases.reshape(len(cases), -1))
                values[batch] = found.reshape(cases.shape[1:])
            self._keep_combinations(target, states, values)

    def _feasible_combinations(self, inputs: list[int]) -> Array:
        states, uses = np.zeros((1, 0), dtype=np.int64), np.zeros((1, self.uses.shape[1]))
        began = self._evaluator.seconds
        for run in (self._runs[node] for node in inputs):
            pairs = len(states) * len(run)
            if pairs * (states.shape[1] + 1) > self._max_states or 8 * pairs > self._max_pairs:
                raise TooLarge
            began, took = self._evaluator.seconds, self._evaluator.seconds - began
            self._tick(pairs, needed=min(took * len(run), 0.3))
            total = uses[:, None] + self.uses[run]
            old, new = np.nonzero((total <= self._presolved.capacity).all(axis=2))
            states, uses = np.column_stack([states[old], run[new]]), total[old, new]
        return states

    def _keep_combinations(self, target: int, states: Array, values: Array) -> None:
        """Make the front of a module from combinations, which have a column for each input."""
        uses = self.uses[states].sum(axis=1)
        useful = np.flatnonzero(self._useful(np.full(len(uses), target), uses, values))
        kept = useful[self._front(uses[useful], values[useful])]
        chain = states[kept, 0]
        for column in states[kept, 1:].T:
            chain = self._append(chain, column, values[kept]) + np.arange(len(kept))
        self._runs.first[target] = chain[0] if len(kept) else 0
        self._runs.count[target] = len(kept)
