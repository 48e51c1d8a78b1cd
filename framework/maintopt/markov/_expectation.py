"""The expectation over one period of wear: each part's small matrix, applied along its own axis.

A pass takes the first few axes, a tile at a time so that it stays in the cache, and leaves them
last. After all passes the axes are in order again. BLAS takes three times as long over matrices so
small.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from maintopt.compiled import compile_loop, loop_helper
from maintopt.spaces import Array

_JOINT_LEVELS = 40  # of the parts of one pass
_TILE_BYTES = 1 << 16
_IN_ORDER = np.zeros(0, np.int32)
_AT_ONCE = 3  # entries of a matrix's row


class Expectation:
    def __init__(self, transitions: Sequence[Array]) -> None:
        shape = list(map(len, transitions))
        most, groups = min(_JOINT_LEVELS, math.isqrt(math.prod(shape))), [[0]]
        for part in range(1, len(shape)):
            if math.prod(shape[groups[-1][0] : part + 1]) <= most:
                groups[-1].append(part)
            else:
                groups.append([part])
        self._passes = [_tables([transitions[part] for part in group]) for group in groups]

    def __call__(self, values: Array, order: Array = _IN_ORDER, room: Array | None = None) -> Array:
        """Of `values[order]`, in their own precision. The result lies in `room`, if that is given.

        That has two rows as long as the result. Fresh memory would take longer than the work.
        """
        one_pass, cells = compiled_pass(values.dtype.char), len(order) or len(values)
        rows = [np.empty(cells), np.empty(cells)] if room is None else room
        target, spare = rows[0].view(values.dtype)[:cells], rows[1].view(values.dtype)[:cells]
        for tables in self._passes:
            one_pass(values, order, target, *tables)
            values, order, target, spare = target, _IN_ORDER, spare, target
        return values


def _tables(matrices: list[Array]) -> tuple[Array, Array, Array, Array]:
    """The sizes, where each matrix's terms begin, and the terms' places and chances.

    A term is a few nonzero entries of one row. Its places are that row, whether it is the row's
    first term, and the entries' columns.
    """
    places, chances, firsts = [], [], [0]
    for matrix in matrices:
        for level, row in enumerate(matrix):
            columns = row.nonzero()[0].tolist()
            padding = -len(columns) % _AT_ONCE
            chances += [*row[columns].tolist(), *[0.0] * padding]
            columns += columns[-1:] * padding
            for first in range(0, len(columns), _AT_ONCE):
                places.append([level, not first, *columns[first : first + _AT_ONCE]])
        firsts.append(len(places))
    sizes = np.array(list(map(len, matrices)))
    return sizes, np.array(firsts), np.array(places, np.uint64), np.reshape(chances, (-1, _AT_ONCE))


@functools.cache
def compiled_pass(kind: str) -> Any:
    """For values of a type, by its character."""
    from numba import float64, from_dtype, int32, int64, uint64

    values, ints = from_dtype(np.dtype(kind))[::1], int64[::1]
    tables = ints, ints, uint64[:, ::1], float64[:, ::1]
    return compile_loop(_one_pass, (values, int32[::1], values, *tables))


@loop_helper
def _along_an_axis(
    source: Array, target: Array, cells: int, size: int, run: Any, places: Array, chances: Array
) -> None:
    """The axis has `size` levels, each of which is a run of cells."""
    for block in range(np.uint64(0), np.uint64(cells), np.uint64(size * run)):
        for term in range(len(places)):
            into = block + places[term, 0] * run
            one, two = block + places[term, 2] * run, block + places[term, 3] * run
            three = block + places[term, 4] * run
            p, q, r = chances[term, 0], chances[term, 1], chances[term, 2]
            if places[term, 1]:
                for cell in range(run):
                    total = p * source[one + cell] + q * source[two + cell]
                    target[into + cell] = total + r * source[three + cell]
            else:
                for cell in range(run):
                    total = p * source[one + cell] + q * source[two + cell]
                    target[into + cell] += total + r * source[three + cell]


def _one_pass(
    source: Array,
    order: Array,
    target: Array,
    sizes: Array,
    firsts: Array,
    places: Array,
    chances: Array,
) -> None:
    joint, weights = 1, np.empty(chances.shape, source.dtype)
    for size in sizes:
        joint *= size
    for term in range(len(chances)):
        for entry in range(_AT_ONCE):
            weights[term, entry] = chances[term, entry]
    rest = len(target) // joint
    width = min(rest, max(_TILE_BYTES // (source.itemsize * joint * 32), 1) * 32)
    tile, spare = np.empty(joint * width, source.dtype), np.empty(joint * width, source.dtype)
    for first in range(0, rest, width):
        lanes = min(width, rest - first)
        for row in range(joint):
            begin, into = np.uint64(row * rest + first), np.uint64(row * lanes)
            if len(order):
                for lane in range(np.uint64(lanes)):
                    tile[into + lane] = source[np.uint32(order[begin + lane])]
            else:
                for lane in range(np.uint64(lanes)):
                    tile[into + lane] = source[begin + lane]
        run = cells = joint * lanes
        for axis in range(len(sizes)):
            run, terms = run // sizes[axis], slice(firsts[axis], firsts[axis + 1])
            own = places[terms], weights[terms]
            _along_an_axis(tile, spare, cells, sizes[axis], np.uint64(run), own[0], own[1])
            tile, spare = spare, tile
        for lane in range(np.uint64(lanes)):
            into, step = (np.uint64(first) + lane) * np.uint64(joint), np.uint64(lanes)
            for row in range(np.uint64(joint)):
                target[into + row] = tile[row * step + lane]
