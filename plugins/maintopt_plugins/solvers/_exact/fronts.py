"""The non-dominated (uses, value) states of each block of a structure, built from the parts up."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.logspace import either
from maintopt.reliability import Diagram, Structure
from maintopt.spaces import Array
from maintopt_plugins._ragged import ragged
from maintopt_plugins.solvers._exact.merge import merge_large
from maintopt_plugins.solvers._exact.reduced import Reduced

_LARGE = 20_000  # pairs from which a merge is done alone, with pruning
_BATCH = 1 << 18


class TooLarge(Exception):
    """The states would pass their limit."""


class Fronts:
    """All states, in one pool. The first are the options; each later one joins two earlier ones."""

    def __init__(self, reduced: Reduced, evaluator: Evaluator, most_states: int) -> None:
        structure = reduced.model.system
        assert isinstance(structure, Structure)
        self._structure, self._reduced, self._evaluator = structure, reduced, evaluator
        self._most_states = most_states
        self.root = len(structure.names) + len(structure.gates) - 1
        self.uses, self.values = reduced.uses, reduced.values[:, 0]
        self._size = len(self.values)
        self._parents = np.zeros((self._size, 2), dtype=np.int64)
        # A front is a run of the pool. There is at most one for each node and one for each merge.
        self._first = np.zeros(2 * len(structure.names) + len(structure.gates), dtype=np.int64)
        self._count = np.zeros_like(self._first)
        self._first[: len(structure.names)] = reduced.start[:-1]
        self._count[: len(structure.names)] = np.diff(reduced.start)

    def of(self, nodes: Sequence[int]) -> tuple[Array, Array]:
        """The states of these nodes, one node after another, and how many each has."""
        parts = len(self._structure.names)
        front, height = list(range(parts)), [0] * parts
        merges: dict[int, list[int]] = defaultdict(list)  # target, left, right and kind, flat
        diagrams: dict[int, list[tuple[int, list[int], Diagram]]] = defaultdict(list)
        for kind, children, diagram in self._structure.gates[: max(0, max(nodes) - parts + 1)]:
            waiting = [front[child] for child in children]
            if diagram:
                height.append(1 + max(height[item] for item in waiting))
                diagrams[height[-1]].append((len(height) - 1, waiting, diagram))
                front.append(len(height) - 1)
                continue
            waiting.sort(key=height.__getitem__)
            queue, in_series = iter(waiting), kind == "series"
            for left, right in zip(queue, queue, strict=False):  # each result joins the queue
                level = 1 + (height[left] if height[left] > height[right] else height[right])
                merges[level] += len(height), left, right, in_series
                waiting.append(len(height))
                height.append(level)
            front.append(waiting[-1])
        for level in sorted(merges.keys() | diagrams.keys()):
            if level in merges:
                self._merge(np.array(merges[level], dtype=np.int64).reshape(-1, 4))
            for target, inputs, diagram in diagrams.get(level, ()):
                self._combine(target, inputs, diagram)
        wanted = [front[node] for node in nodes]
        run, place = ragged(self._count[wanted])
        return self._first[wanted][run] + place, self._count[wanted]

    def options(self, states: Array) -> Array:
        """The options that make up these states."""
        found = []
        while len(states):
            leaves = states < len(self._reduced.picks)
            found.append(states[leaves])
            states = self._parents[states[~leaves]].ravel()
        return np.concatenate(found)

    def rows(self, states: Array) -> Array:
        """The plan of each of these states of the whole system."""
        reduced = self._reduced
        rows = np.empty((len(states), len(reduced.start) - 1), dtype=np.int64)
        owner = np.arange(len(states))
        while len(states):
            leaves = states < len(reduced.picks)
            rows[owner[leaves], reduced.slot_of[states[leaves]]] = reduced.picks[states[leaves]]
            states, owner = self._parents[states[~leaves]].ravel(), owner[~leaves].repeat(2)
        return rows - reduced.model.table.start[:-1]

    def _tick(self, states: int, needed: float = 0.0) -> None:
        self._evaluator.count("states", states)
        self._evaluator.check_time(needed)

    def _append(self, left: Array, right: Array, values: Array) -> int:
        first, end = self._size, self._size + len(left)
        if end > self._most_states:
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

    def _merge(self, merges: Array) -> None:
        pairs = self._count[merges[:, 1]] * self._count[merges[:, 2]]
        if pairs.sum() <= _LARGE:
            self._merge_small(*merges.T)
            return
        for target, left, right, in_series in merges[pairs > _LARGE]:
            a, b = (slice(self._first[f], self._first[f] + self._count[f]) for f in (left, right))
            join = np.add if in_series else either
            i, j = merge_large(
                (self.uses[a], self.values[a]),
                (self.uses[b], self.values[b]),
                join,
                self._reduced.room,
                self._reduced.whole,
                self._evaluator,
            )
            i, j = i + a.start, j + b.start
            self._first[target] = self._append(i, j, join(self.values[i], self.values[j]))
            self._count[target] = len(i)
        merges, batch = merges[pairs <= _LARGE], np.cumsum(pairs[pairs <= _LARGE]) // _BATCH
        for number in range(batch[-1] + 1 if len(batch) else 0):
            self._merge_small(*merges[batch == number].T)

    def _merge_small(self, target: Array, left: Array, right: Array, in_series: Array) -> None:
        """Many merges at once, since numpy's cost for a call is more than theirs."""
        run, place = ragged(self._count[left] * self._count[right])
        self._tick(len(run))
        i, j = np.divmod(place, self._count[right][run])
        i, j = i + self._first[left][run], j + self._first[right][run]
        uses = self.uses.take(i, axis=0) + self.uses.take(j, axis=0)
        if not (fits := (uses <= self._reduced.room).all(axis=1)).all():
            run, i, j, uses = run[fits], i[fits], j[fits], uses[fits]
        values = self.values[i] + self.values[j]
        if not in_series.all():
            values = np.where(in_series[run], values, either(self.values[i], self.values[j]))
        kept = non_dominated(uses, values, run, check_time=self._evaluator.check_time)
        counts = np.bincount(run[kept], minlength=len(target))
        self._first[target] = (
            self._append(i[kept], j[kept], values[kept]) + np.cumsum(counts) - counts
        )
        self._count[target] = counts

    def _combine(self, target: int, inputs: list[int], diagram: Diagram) -> None:
        """A vote or a bridge has no order to merge in, so every combination that fits is tried."""
        states, uses = np.zeros((1, 0), dtype=np.int64), np.zeros((1, self.uses.shape[1]))
        began = self._evaluator.seconds
        for front in inputs:
            own = self._first[front] + np.arange(self._count[front])
            if len(states) * len(own) * (states.shape[1] + 1) > self._most_states:
                raise TooLarge
            began, took = self._evaluator.seconds, self._evaluator.seconds - began
            self._tick(len(states) * len(own), needed=min(took * len(own), 0.3))
            total = uses[:, None] + self.uses[own]
            i, j = np.nonzero((total <= self._reduced.room).all(axis=2))
            states, uses = np.column_stack([states[i], own[j]]), total[i, j]
        values, step = np.empty(len(states)), max(1, (_BATCH << 2) // len(diagram.low))
        for first in range(0, len(states), step):
            self._evaluator.check_time()
            values[first : first + step] = diagram.log_value(
                self.values[states[first : first + step].T]
            )
        kept = non_dominated(uses, values, check_time=self._evaluator.check_time)
        joined = states[kept, 0]
        for column in states[kept, 1:].T:
            joined = self._append(joined, column, values[kept]) + np.arange(len(kept))
        self._first[target], self._count[target] = joined[0] if len(kept) else 0, len(kept)
