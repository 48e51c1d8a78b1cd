"""The non-dominated (uses, value) states of each block of a structure, built from the parts up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.logspace import either
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import ragged
from maintopt_plugins.solvers.exact.knapsack.knapsack import TooLarge
from maintopt_plugins.solvers.exact.knapsack.merge import merge_large
from maintopt_plugins.solvers.exact.knapsack.reduced import Reduced
from maintopt_plugins.solvers.exact.knapsack.schedule import Merges, Schedule, Tangle, joined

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


class Fronts:
    """All states, in one pool. The first are the options; each later one joins two earlier ones."""

    def __init__(
        self, reduced: Reduced, evaluator: Evaluator, most_states: int, most_pairs: float = np.inf
    ) -> None:
        """It raises TooLarge rather than hold more states, or look at more pairs in one step."""
        self._reduced, self._evaluator = reduced, evaluator
        self._most_states, self._most_pairs = most_states, most_pairs
        self.uses, self.values = reduced.uses, reduced.values
        self._size, self.tried = len(self.values), 0
        self._parents = np.zeros((self._size, 2), dtype=np.int64)

    def build(self, schedule: Schedule) -> Array:
        """Make every piece's front, a run of the pool. Returns the states of the last blocks."""
        start = self._reduced.start
        self._first = np.pad(start[:-1], (0, schedule.pieces - len(start) + 1))
        self._count = np.pad(np.diff(start), (0, schedule.pieces - len(start) + 1))
        for merges, tangles in schedule.levels:
            self._merge(merges)
            self._combine_all(tangles)
        run, place = ragged(self._count[schedule.blocks])
        return self._first[schedule.blocks][run] + place

    def blocks(self, schedule: Schedule) -> Blocks:
        states, counts = self.build(schedule), self._count[schedule.blocks]
        group = np.arange(len(counts)).repeat(counts)

        def row(items: Array) -> Array:
            return self.rows(states[items][None])[0]

        return Blocks(len(counts), group, self.uses[states], self.values[states], row)

    def rows(self, states: Array) -> Array:
        """The plan that each row of states makes up."""
        reduced = self._reduced
        rows = np.empty((len(states), len(reduced.start) - 1), dtype=np.int64)
        owner = np.arange(len(states)).repeat(states.shape[1])
        states = states.ravel()
        while len(states):
            leaves = states < len(reduced.picks)
            rows[owner[leaves], reduced.slot_of[states[leaves]]] = reduced.picks[states[leaves]]
            states, owner = self._parents[states[~leaves]].ravel(), owner[~leaves].repeat(2)
        return rows - reduced.model.table.start[:-1]

    def _worth_keeping(self, piece: Array, uses: Array, values: Array) -> Array:
        """Whether each state of these pieces can be part of a plan that is wanted."""
        return np.logical_and.reduce(uses <= self._reduced.room, axis=1)

    def _front(self, uses: Array, values: Array, groups: Array | None = None) -> Array:
        against = np.hstack([uses, -values[:, 1:]]) if values.shape[1] > 1 else uses
        return non_dominated(against, values[:, 0], groups, check_time=self._evaluator.check_time)

    def _states(self, piece: int) -> Array:
        return self._first[piece] + np.arange(self._count[piece])

    def _tick(self, states: int, needed: float = 0.0) -> None:
        self.tried += states
        self._evaluator.count("states", states)
        self._evaluator.check_time(needed)

    def _append(self, left: Array, right: Array, values: Array) -> int:
        first, end = self._size, self._size + len(left)
        if end * (1 + values.shape[1] // 8) > self._most_states:
            raise TooLarge
        if end > len(self.values):
            extra = min(max(end + end // 2, 4096), self._most_states) - len(self.values)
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
        pairs = self._count[merges.left] * self._count[merges.right]
        if pairs.sum() <= _LARGE:
            if len(pairs):
                self._merge_small(merges)
            return
        if pairs.max() > self._most_pairs:
            raise TooLarge
        large = pairs > (_LARGE if self.values.shape[1] == 1 else np.inf)
        for target, left, right, in_series in zip(*merges.take(large), strict=True):
            one, other = self._large_pairs(target, left, right, in_series)
            values = joined(self.values[one], self.values[other], in_series)
            self._first[target], self._count[target] = self._append(one, other, values), len(one)
        for batch in merges.take(~large).batches(pairs[~large] * self.values.shape[1], _BATCH):
            self._merge_small(batch)

    def _large_pairs(
        self, target: int, left: int, right: int, in_series: Array
    ) -> tuple[Array, Array]:
        """The pairs of two pieces' states that make the front of the target."""
        one, other = self._states(left), self._states(right)
        i, j = merge_large(
            (self.uses[one], self.values[one, 0]),
            (self.uses[other], self.values[other, 0]),
            np.add if in_series else either,
            self._reduced.room,
            self._reduced.whole,
            self._evaluator,
        )
        return one[i], other[j]

    def _merge_small(self, merges: Merges) -> None:
        """Many merges at once, since numpy's cost for a call is more than theirs."""
        target, left, right, in_series = merges
        run, place = ragged(self._count[left] * self._count[right])
        self._tick(len(run))
        one, other = np.divmod(place, self._count[right][run])
        one, other = one + self._first[left][run], other + self._first[right][run]
        uses = self.uses.take(one, axis=0) + self.uses.take(other, axis=0)
        values = joined(
            self.values.take(one, axis=0), self.values.take(other, axis=0), in_series[run, None]
        )
        if (worth := self._worth_keeping(target[run], uses, values)).all():
            kept = self._front(uses, values, run)
        else:
            kept = np.flatnonzero(worth)[self._front(uses[worth], values[worth], run[worth])]
        counts = np.bincount(run[kept], minlength=len(target))
        first = self._append(one[kept], other[kept], values[kept])
        self._first[target], self._count[target] = first + np.cumsum(counts) - counts, counts

    def _combine_all(self, tangles: list[Tangle]) -> None:
        for tangle in tangles:
            self._combine(tangle)

    def _combine(self, tangle: Tangle) -> None:
        """A vote or a bridge has no order to merge in, so every combination that fits is tried."""
        states, uses = np.zeros((1, 0), dtype=np.int64), np.zeros((1, self.uses.shape[1]))
        began = self._evaluator.seconds
        for own in map(self._states, tangle.inputs):
            pairs = len(states) * len(own)
            if pairs * (states.shape[1] + 1) > self._most_states or 8 * pairs > self._most_pairs:
                raise TooLarge
            began, took = self._evaluator.seconds, self._evaluator.seconds - began
            self._tick(pairs, needed=min(took * len(own), 0.3))
            total = uses[:, None] + self.uses[own]
            old, new = np.nonzero((total <= self._reduced.room).all(axis=2))
            states, uses = np.column_stack([states[old], own[new]]), total[old, new]
        values = np.empty((len(states), self.values.shape[1]))
        step = max(1, (_BATCH << 2) // (len(tangle.diagram.low) * values.shape[1]))
        for first in range(0, len(states), step):
            self._evaluator.check_time()
            inputs = self.values[states[first : first + step].T]
            found = tangle.diagram.log_value(inputs.reshape(len(inputs), -1))
            values[first : first + step] = found.reshape(inputs.shape[1:])
        self._keep_combinations(tangle.target, states, values)

    def _keep_combinations(self, target: int, states: Array, values: Array) -> None:
        """Make the front of a tangle from combinations, which have a column for each input."""
        uses = self.uses[states].sum(axis=1)
        worth = np.flatnonzero(self._worth_keeping(np.full(len(uses), target), uses, values))
        kept = worth[self._front(uses[worth], values[worth])]
        chain = states[kept, 0]
        for column in states[kept, 1:].T:
            chain = self._append(chain, column, values[kept]) + np.arange(len(kept))
        self._first[target] = chain[0] if len(kept) else 0
        self._count[target] = len(kept)
