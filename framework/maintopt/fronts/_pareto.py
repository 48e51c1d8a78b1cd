"""The Pareto filter, for one set of points or for many groups at once."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter

import numpy as np

from maintopt.spaces import Array

CheckTime = Callable[[float], None]

_SMALL_GROUP = 96  # up to here, comparing all pairs is quicker than a call to moocore
_MOST_COLUMNS = 30  # that moocore is given. With more, all pairs are compared
_PAIRS = 1 << 19  # that are compared between two looks at the clock
_FIRST_ROWS = 1 << 13  # in the first call to moocore, whose pace is not yet known


def non_dominated(
    uses: Array,
    values: Array,
    groups: Array | None = None,
    *,
    check_time: CheckTime = lambda needed: None,
) -> Array:
    """Find the rows that no row of their group matches or beats in every respect.

    Args:
        uses: A row for each point. Less of each column is better.
        values: A finite number for each, of which more is better.
        groups: Each point's group, as a whole number from 0. By default there is one.
        check_time: Pass `Evaluator.check_time` to keep a large job within a time limit.

    Returns:
        Their positions, by group and then by falling value. Of equal rows the first stays.
    """
    if groups is None:
        groups = np.zeros(len(values), dtype=np.int64)
    if not len(values):
        return np.zeros(0, dtype=np.int64)
    columns = [_ranks(column) for column in uses.T]
    if len(columns) == 1:
        shape = int(groups.max()) + 1, int(columns[0].max()) + 2
        if shape[0] * shape[1] <= 8 * len(values) + 500:
            return _on_a_grid(groups, columns[0], values, shape)
    columns.sort(key=lambda column: column.max())
    order = _order([groups, _ranks(-values), *columns])
    groups, columns = groups[order], [column[order] for column in columns]
    # In this order only an earlier row can beat a later one.
    if len(columns) > 2:
        kept = _many_columns(groups, np.array(columns), check_time)
    elif len(columns) == 2:
        kept = _two_columns(groups, columns[0], columns[1], check_time)
    else:
        kept = _new_lows(groups, columns[0] if columns else np.zeros_like(groups))
    return order[kept]


def pareto_set(points: Array) -> Array:
    """The positions of the non-dominated rows, in order, where less is better in every column."""
    if len(points) and 2 < points.shape[1] <= _MOST_COLUMNS:  # one group needs no ranks
        from moocore import is_nondominated

        return np.flatnonzero(is_nondominated(points))
    return np.sort(non_dominated(points[:, 1:], -points[:, 0]))


def _on_a_grid(groups: Array, column: Array, values: Array, shape: tuple[int, int]) -> Array:
    """With one resource and few amounts of it, a cell for each amount takes the place of a sort."""
    cells = groups * shape[1] + (shape[1] - 2 - column)  # by falling use; the last stays empty
    best = np.full(shape, -np.inf)
    np.maximum.at(best.ravel(), cells, values)
    with_less = np.maximum.accumulate(best[:, ::-1], axis=1)[:, ::-1].ravel()
    (kept,) = ((values == best.ravel()[cells]) & (values > with_less[cells + 1])).nonzero()
    first = np.full(best.size, len(values))
    np.minimum.at(first, cells[kept], kept)
    return first[first < len(values)]


def _ranks(column: Array) -> Array:
    """Small whole numbers in the order of the column."""
    low = column.min()
    if column.max() - low <= 4 * len(column):
        whole = (column - low).astype(np.int64)
        if (whole + low == column).all():
            return whole
    order = np.argsort(column)
    ordered = column[order]
    ranks = np.zeros(len(column), dtype=np.int64)
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return ranks


def _order(keys: list[Array]) -> Array:
    """A stable sort by several whole-number keys. Packed into one, they sort many times faster."""
    count = len(keys[0])
    packed, span = np.zeros(count, dtype=np.int64), 1
    for key in (*keys, np.arange(count)):
        width = int(key.max()) + 1
        if span * width >= 1 << 62:
            packed, span = _ranks(packed), 4 * count + 1
        packed, span = packed * width + key, span * width
    packed.sort()
    return packed % count


def _new_lows(groups: Array, column: Array) -> Array:
    """Whether each entry is below all before it in its group."""
    shifted = column - groups * (column.max() + 1)  # so that each group starts afresh
    kept = np.ones(len(column), dtype=bool)
    kept[1:] = shifted[1:] < np.minimum.accumulate(shifted)[:-1]
    return kept


def _two_columns(groups: Array, first: Array, second: Array, check_time: CheckTime) -> Array:
    """One sweep for each bit of `first`: rows without the bit may beat the rows that have it."""
    count, bits, ceiling = len(first), int(first.max()).bit_length(), second.max() + 1
    key = (groups << bits) + first
    alive = _order([key])
    alive = alive[_new_lows(_ranks(key[alive]), second[alive])]
    for bit in range(bits):
        check_time(0.0)
        alive = np.sort((key[alive] >> (bit + 1)) * count + alive) % count
        half = key[alive] >> bit
        block = np.zeros(len(alive), dtype=np.int64)
        block[1:] = np.cumsum((half[1:] ^ half[:-1]) > 1)
        shifted, upper = second[alive] - block * (ceiling + 1), half & 1
        lowest = np.minimum.accumulate(np.where(upper, ceiling - block * (ceiling + 1), shifted))
        alive = alive[(upper == 0) | (shifted < lowest)]
    kept = np.zeros(count, dtype=bool)
    kept[alive] = True
    return kept


def _many_columns(groups: Array, columns: Array, check_time: CheckTime) -> Array:
    """Whether no earlier row of its group is at or below each row in every column."""
    starts = np.flatnonzero(np.diff(groups, prepend=groups[0] - 1))
    sizes = np.diff(starts, append=len(groups))
    large = (sizes > _SMALL_GROUP) & (len(columns) <= _MOST_COLUMNS)
    earlier = np.arange(len(groups)) - starts.repeat(sizes)
    kept = _pairwise(np.where(large.repeat(sizes), 0, earlier), columns, check_time)
    for start, size in zip(starts[large], sizes[large], strict=True):
        rows = slice(start, start + size)
        kept[rows] = _divide_and_conquer(columns[:, rows], check_time)
    return kept


def _pairwise(rivals: Array, columns: Array, check_time: CheckTime) -> Array:
    """Compare each row with as many rows just before it as `rivals` says."""
    kept = np.ones(len(rivals), dtype=bool)
    cuts = np.flatnonzero(np.diff(rivals.cumsum() // _PAIRS)) + 1
    for rows in np.split(np.arange(len(rivals)), cuts):
        check_time(0.0)
        counts = rivals[rows]
        row = rows.repeat(counts)
        rival = row + np.arange(len(row)) - counts.cumsum().repeat(counts)
        for column in columns:
            still = np.flatnonzero(column[rival] <= column[row])
            row, rival = row[still], rival[still]
        kept[row] = False
    return kept


def _divide_and_conquer(columns: Array, check_time: CheckTime) -> Array:
    """One large group, by moocore's form of the algorithm of Kung, Luccio and Preparata (1975).

    A call cannot be stopped, so the rows join in doubling batches, each of a foreseeable length.
    """
    from moocore import is_nondominated

    count = columns.shape[1]
    points = np.column_stack([np.arange(count), *columns]).astype(float)
    alive, joined, seconds_each = np.zeros(0, dtype=np.int64), 0, 0.0
    while joined < count:
        batch = np.arange(joined, min(count, joined + max(_FIRST_ROWS, 2 * len(alive))))
        alive, joined = np.concatenate([alive, batch]), joined + len(batch)
        check_time(1.5 * seconds_each * len(alive))
        began = perf_counter()
        survives = is_nondominated(points[alive])
        alive, seconds_each = alive[survives], (perf_counter() - began) / len(alive)
    kept = np.zeros(count, dtype=bool)
    kept[alive] = True
    return kept
