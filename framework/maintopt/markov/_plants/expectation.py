"""The expected next value from some joint afterstates of a plant, with no joint matrix.

A policy leads to few of the afterstates. In their order, neighbours share their leading digits, and
with them the work along the leading axes. So those are gone through as a tree. Along the last axes
the runs of values are too short for that, and one small product by BLAS does them for all *stems*.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.markov._plants.parts import Part
from maintopt.markov._plants.sparse_rows import SparseRows, is_dense, mix, sparse_rows
from maintopt.spaces import Array

_TIP_LEVELS = 48  # of the last parts together
_STEM_CELLS = 1 << 15  # that are multiplied at once, so that they stay in the cache


class Expectation:
    def __init__(self, parts: Sequence[Part]) -> None:
        self._chances = [part.chances for part in parts]
        depth = len(parts) - 1
        while depth and math.prod(part.levels for part in parts[depth - 1 :]) <= _TIP_LEVELS:
            depth -= 1
        self._is_tree = depth > 0 and not any(map(is_dense, self._chances))
        if self._is_tree:
            self._rows = sparse_rows(self._chances[:depth])
            self._sizes = np.array([len(chances) for chances in self._chances[:depth]])
            self._owners = np.repeat(np.arange(depth, dtype=np.uint64), self._sizes)
            cells = np.cumprod([part.levels for part in parts][::-1])[::-1]
            self._runs = cells[1 : depth + 1].astype(np.uint64)
            self._tip = functools.reduce(np.kron, self._chances[depth:]).T

    def at(self, used: Array) -> Callable[[Array], Array]:
        """The function that takes the states' values to those afterstates' expected ones.

        They are in rising order. Values in single precision stay so.
        """
        if not self._is_tree:
            return self._by_blas(used)
        steps, firsts, places = compiled_plan()(used, self._sizes, self._tip.shape[1])
        at_once = min(max(_STEM_CELLS // self._tip.shape[1], 1), len(firsts) - 1)
        tables = steps, firsts, places, self._owners, self._runs, at_once, *self._rows
        tips = {kind: np.ascontiguousarray(self._tip, kind) for kind in "fd"}
        return lambda values: compiled(values.dtype.char)(values, tips[values.dtype.char], *tables)

    def _by_blas(self, used: Array) -> Callable[[Array], Array]:
        """For every combination of the afterstates that each part has among these."""
        digits = np.unravel_index(used, [len(chances) for chances in self._chances])
        kept, places = zip(*(np.unique(x, return_inverse=True) for x in digits), strict=True)
        matrices = [chances[rows].T for chances, rows in zip(self._chances, kept, strict=True)]
        wanted = np.ravel_multi_index(places, [len(rows) for rows in kept])

        def expected(values: Array) -> Array:
            for matrix in matrices:  # each product moves its axis from the front to the end
                values = values.reshape(len(matrix), -1).T @ matrix
            return values.ravel()[wanted]

        return expected


@functools.cache
def compiled_plan() -> Any:
    from numba import int64

    return compile_loop(_plan, (int64[::1], int64[::1], int64))


@functools.cache
def compiled(kind: str) -> Any:
    """For values of a type, by its character."""
    from numba import float64, from_dtype, int64, uint32, uint64

    real, small, large = from_dtype(np.dtype(kind)), uint32[::1], uint64[::1]
    tables = small, int64[::1], small, large, large, int64, large, uint64[:, ::1], float64[:, ::1]
    return compile_loop(_expect, (real[::1], real[:, ::1], *tables))


def _plan(used: Array, sizes: Array, tips: int) -> tuple[Array, Array, Array]:
    """The rows by which to mix, each stem's first afterstate, and each afterstate's tip.

    For each stem, the rows are those from its first digit that differs from the last stem's.
    """
    depth = len(sizes)
    first_rows, spans = np.zeros(depth, np.int64), np.full(depth + 1, tips)
    most_steps, most_stems = 0, 1
    for part in range(depth):
        first_rows[part] = first_rows[part - 1] + sizes[part - 1] if part else 0
        spans[depth - 1 - part] = spans[depth - part] * sizes[depth - 1 - part]
        most_stems = min(most_stems * sizes[part], len(used))
        most_steps += most_stems
    steps, places = np.empty(most_steps, np.uint32), np.empty(len(used), np.uint32)
    firsts, count, stems = np.empty(most_stems + 1, np.int64), 0, 0
    bases = np.zeros(depth + 1, np.int64)  # entry i is the latest stem, cut after i digits
    for index in range(len(used)):
        if not index or used[index] >= bases[depth] + tips:
            changed = depth - 1 if index else 0
            while changed and used[index] >= bases[changed] + spans[changed]:
                changed -= 1
            for part in range(changed, depth):
                digit = (used[index] - bases[part]) // spans[part + 1]
                bases[part + 1] = bases[part] + digit * spans[part + 1]
                steps[count], count = first_rows[part] + digit, count + 1
            firsts[stems], stems = index, stems + 1
        places[index] = used[index] - bases[depth]
    firsts[stems] = len(used)
    return steps[:count], firsts[: stems + 1], places


def _expect(
    values: Array,
    tip: Array,
    steps: Array,
    firsts: Array,
    places: Array,
    owners: Array,
    runs: Array,
    at_once: int,
    terms: Array,
    columns: Array,
    chances: Array,
) -> Array:
    """`room` holds from `starts[i]` on the values that are expected along the axes up to i."""
    weights, starts = np.empty(chances.shape, values.dtype), np.zeros(len(runs) + 1, np.uint64)
    for term in range(len(chances)):
        for entry in range(chances.shape[1]):
            weights[term, entry] = chances[term, entry]
    for part in range(len(runs)):
        starts[part + 1] = starts[part] + runs[part]
    rows, last, zero = SparseRows(terms, columns, weights), np.uint64(len(runs) - 1), np.uint64(0)
    room, expected = np.empty(starts[last], values.dtype), np.empty(len(places), values.dtype)
    stems = np.zeros((at_once, len(tip)), values.dtype)
    flat, products = stems.reshape(-1), np.empty((at_once, tip.shape[1]), values.dtype)
    done = waiting = 0
    for step in steps:
        row = np.uint64(step)
        part = owners[row]
        at = starts[part - np.uint64(1)] if part else zero
        into = np.uint64(waiting * len(tip)) if part == last else starts[part]
        if part == zero:
            mix(rows, row, values, at, flat if part == last else room, into, runs[part])
        elif part < last:
            mix(rows, row, room, at, room, into, runs[part])
        else:
            mix(rows, row, room, at, flat, into, runs[part])
        waiting += part == last
        if waiting == at_once or done + waiting == len(firsts) - 1:
            np.dot(stems, tip, products)
            for stem in range(waiting):
                for index in range(
                    np.uint64(firsts[done + stem]), np.uint64(firsts[done + stem + 1])
                ):
                    expected[index] = products[stem, places[index]]
            done, waiting = done + waiting, 0
    return expected
