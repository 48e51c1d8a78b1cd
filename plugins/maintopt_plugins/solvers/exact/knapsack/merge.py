"""Merging two large fronts by branch and bound, without looking at every pair.

No pair from two runs of states is better than their ideal point, which has each run's least uses
and highest value. Pairs of runs are bisected, and dropped as soon as that point is dominated.
"""

from collections.abc import Callable

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.logspace import either
from maintopt.spaces import Array
from maintopt_plugins.numerics.ragged import slices

_CHUNK = 1 << 16
_COMPACT_AT = 1 << 19

Pairs = tuple[Array, Array]


def joint_value(left: Array, right: Array, in_series: Array) -> Array:
    """The log value of each pair of blocks."""
    if in_series.all():
        return left + right
    in_parallel = either(left, right)
    return np.where(in_series, left + right, in_parallel) if in_series.any() else in_parallel


class _Envelope:
    """On a grid of uses, the best value known to be reachable."""

    def __init__(self, span: Array, integral: Array, cells: int) -> None:
        self._width, shape = np.ones(len(span)), np.ones(len(span), dtype=np.int64)
        for done, column in enumerate(np.lexsort([span, ~integral])):
            share = max(2, int((cells / shape.prod()) ** (1 / (len(span) - done))))
            exact = integral[column] and span[column] < share
            shape[column] = span[column] + 1 if exact else share
            if not exact and span[column] > 0:
                self._width[column] = span[column] / (share - 1)
        self._grid = np.full(shape + 1, -np.inf)
        self._strides = np.array(self._grid.strides) // self._grid.itemsize
        self._stale = 0

    def add(self, uses: Array, values: Array) -> None:
        # Rounded up here and down in `dominates`, so that the grid never flatters.
        cells = np.ceil(uses / self._width).astype(np.int64) @ self._strides
        np.maximum.at(self._grid.ravel(), cells, values)
        self._stale += len(values)
        if self._stale * 64 > self._grid.size:
            self._stale = 0
            for axis in range(self._grid.ndim):
                np.maximum.accumulate(self._grid, axis=axis, out=self._grid)

    def dominates(self, uses: Array, values: Array) -> Array:
        return self._grid.ravel()[(uses / self._width).astype(np.int64) @ self._strides] > values


class _Pyramid:
    """A front in runs of 1, 2, 4, ... neighbouring states, with each run's ideal point."""

    def __init__(self, uses: Array, values: Array, levels: int, lead: int) -> None:
        self.order = np.lexsort([values, uses[:, lead]])
        self.uses, self.values = [uses[self.order]], [values[self.order]]
        for _ in range(levels):
            pairs = np.arange(0, len(self.values[-1]), 2)
            self.uses.append(np.minimum.reduceat(self.uses[-1], pairs))
            self.values.append(np.maximum.reduceat(self.values[-1], pairs))


def merge_large(
    first: tuple[Array, Array],
    second: tuple[Array, Array],
    join: Callable[[Array, Array], Array],
    capacity: Array,
    integral: Array,
    evaluator: Evaluator,
) -> Pairs:
    """The pairs of positions that make the merged front of two (uses, values) fronts."""
    pairs = len(first[1]) * len(second[1])
    levels = max(0, (pairs // 1024).bit_length() // 2)
    span = np.minimum(capacity, first[0].max(axis=0) + second[0].max(axis=0))
    lead = int(np.lexsort([span, ~integral])[0])
    a, b = _Pyramid(*first, levels, lead), _Pyramid(*second, levels, lead)
    envelope = _Envelope(span, integral, min(pairs // 16, 1 << 20))

    def compact(found: list[Pairs]) -> Pairs:
        i, j = (np.concatenate(side) for side in zip(*found, strict=True))
        uses, values = a.uses[0][i] + b.uses[0][j], join(a.values[0][i], b.values[0][j])
        alive = np.flatnonzero(~envelope.dominates(uses, values))
        alive = alive[non_dominated(uses[alive], values[alive], check_time=evaluator.check_time)]
        return i[alive], j[alive]

    across = len(b.values[levels])
    stack = [(levels, *np.divmod(np.arange(len(a.values[levels]) * across), across))]
    found = [(np.zeros(0, dtype=np.int64),) * 2]
    while stack:
        level, i, j = stack.pop()
        evaluator.count("states", len(i))
        evaluator.check_time()
        ideal_uses = a.uses[level].take(i, axis=0) + b.uses[level].take(j, axis=0)
        fits = (ideal_uses <= capacity).all(axis=1)
        if not fits.all():
            i, j, ideal_uses = i[fits], j[fits], ideal_uses[fits]
        ideal = join(a.values[level][i], b.values[level][j])
        alive = ~envelope.dominates(ideal_uses, ideal)
        i, j = i[alive], j[alive]
        # The first states of the two runs are a real pair, which raises the envelope.
        uses = a.uses[0].take(i << level, axis=0) + b.uses[0].take(j << level, axis=0)
        values = join(a.values[0][i << level], b.values[0][j << level]) if level else ideal[alive]
        fits = (uses <= capacity).all(axis=1)
        envelope.add(uses[fits], values[fits])
        if level == 0:
            found.append((i, j))
            if sum(len(side) for side, _ in found[1:]) > _COMPACT_AT:
                found = [compact(found)]
            continue
        i, j = _quartered(i, j, len(a.values[level - 1]), len(b.values[level - 1]))
        stack += [(level - 1, i[chunk], j[chunk]) for chunk in slices(len(i), _CHUNK)]
    i, j = compact(found)
    return a.order[i], b.order[j]


def _quartered(i: Array, j: Array, i_runs: int, j_runs: int) -> Pairs:
    """Each pair's four pairs of halves, among so many runs. A last run may have no second half."""
    i, j = (2 * i[:, None] + [0, 0, 1, 1]).ravel(), (2 * j[:, None] + [0, 1, 0, 1]).ravel()
    exists = (i < i_runs) & (j < j_runs)
    return i[exists], j[exists]
