"""Merging two large fronts without looking at every pair."""

from collections.abc import Callable

import numpy as np

from maintopt import Evaluator
from maintopt.choices import non_dominated
from maintopt.spaces import Array

_CHUNK = 1 << 16
_COMPACT_AT = 1 << 19


class _Envelope:
    """On a grid of uses, the best value known to be reachable."""

    def __init__(self, span: Array, whole: Array, cells: int) -> None:
        self._width, shape = np.ones(len(span)), np.ones(len(span), dtype=np.int64)
        for done, column in enumerate(np.lexsort([span, ~whole])):
            share = max(2, int((cells / shape.prod()) ** (1 / (len(span) - done))))
            exact = whole[column] and span[column] < share
            shape[column] = span[column] + 1 if exact else share
            if not exact and span[column] > 0:
                self._width[column] = span[column] / (share - 1)
        self._grid = np.full(shape + 1, -np.inf)
        self._strides = np.array(self._grid.strides) // self._grid.itemsize
        self._stale = 0

    def add(self, uses: Array, values: Array) -> None:
        # Rounded up here and down in `beats`, so that the grid never flatters.
        cells = np.ceil(uses / self._width).astype(np.int64) @ self._strides
        np.maximum.at(self._grid.ravel(), cells, values)
        self._stale += len(values)
        if self._stale * 64 > self._grid.size:
            self._stale = 0
            for axis in range(self._grid.ndim):
                np.maximum.accumulate(self._grid, axis=axis, out=self._grid)

    def beats(self, uses: Array, values: Array) -> Array:
        return self._grid.ravel()[(uses / self._width).astype(np.int64) @ self._strides] > values


class _Blocks:
    """A front in runs of 1, 2, 4, ... neighbouring states, with each run's most hopeful corner."""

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
    room: Array,
    whole: Array,
    evaluator: Evaluator,
) -> tuple[Array, Array]:
    """The pairs of positions that make the merged front of two (uses, values) fronts.

    Pairs of runs are halved again and again, and dropped as soon as their corner is beaten.
    """
    pairs = len(first[1]) * len(second[1])
    levels = max(0, (pairs // 1024).bit_length() // 2)
    span = np.minimum(room, first[0].max(axis=0) + second[0].max(axis=0))
    a, b = (
        _Blocks(*front, levels, int(np.lexsort([span, ~whole])[0])) for front in (first, second)
    )
    envelope = _Envelope(span, whole, min(pairs // 16, 1 << 20))

    def compact(found: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        i, j = (np.concatenate(side) for side in zip(*found, strict=True))
        uses, values = a.uses[0][i] + b.uses[0][j], join(a.values[0][i], b.values[0][j])
        alive = np.flatnonzero(~envelope.beats(uses, values))
        alive = alive[non_dominated(uses[alive], values[alive], check_time=evaluator.check_time)]
        return i[alive], j[alive]

    across = len(b.values[levels])
    stack = [(levels, *np.divmod(np.arange(len(a.values[levels]) * across), across))]
    found = [(np.zeros(0, dtype=np.int64),) * 2]
    while stack:
        level, i, j = stack.pop()
        evaluator.count("states", len(i))
        evaluator.check_time()
        corner = a.uses[level].take(i, axis=0) + b.uses[level].take(j, axis=0)
        if not (fits := (corner <= room).all(axis=1)).all():
            i, j, corner = i[fits], j[fits], corner[fits]
        hope = join(a.values[level][i], b.values[level][j])
        alive = ~envelope.beats(corner, hope)
        i, j = i[alive], j[alive]
        uses = a.uses[0].take(i << level, axis=0) + b.uses[0].take(j << level, axis=0)
        values = join(a.values[0][i << level], b.values[0][j << level]) if level else hope[alive]
        fits = (uses <= room).all(axis=1)
        envelope.add(uses[fits], values[fits])
        if level == 0:
            found.append((i, j))
            if sum(len(side) for side, _ in found[1:]) > _COMPACT_AT:
                found = [compact(found)]
            continue
        i, j = (2 * i[:, None] + [0, 0, 1, 1]).ravel(), (2 * j[:, None] + [0, 1, 0, 1]).ravel()
        inside = (i < len(a.values[level - 1])) & (j < len(b.values[level - 1]))
        i, j = i[inside], j[inside]
        stack += [
            (level - 1, i[k : k + _CHUNK], j[k : k + _CHUNK]) for k in range(0, len(i), _CHUNK)
        ]
    i, j = compact(found)
    return a.order[i], b.order[j]
