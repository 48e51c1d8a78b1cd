"""Rows of chances as compiled loops take them, and the mixing of runs of values by one row."""

from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.spaces import Array

_AT_ONCE = 3  # entries of a row, so that the target is read and written less often
_MANY_ENTRIES = 48  # from this many in the mean row, BLAS is quicker than our loops


class SparseRows(NamedTuple):
    """A *term* is three nonzero entries of a row. A row's last term is padded with zeros."""

    firsts: Array
    """Each row's first term, and then the number of terms."""
    columns: Array
    chances: Array


def sparse_rows(matrices: list[Array]) -> SparseRows:
    """The rows of these matrices, one after another."""
    counts = np.concatenate([np.count_nonzero(matrix, axis=1) for matrix in matrices])
    firsts = np.append(0, np.cumsum(np.maximum(-(-counts // _AT_ONCE), 1)))
    shifts = _AT_ONCE * firsts[:-1] - (np.cumsum(counts) - counts)
    places = np.arange(counts.sum()) + np.repeat(shifts, counts)
    columns = np.zeros((firsts[-1], _AT_ONCE), dtype=np.uint64)
    chances = np.zeros(columns.shape)
    columns.ravel()[places] = np.concatenate([matrix.nonzero()[1] for matrix in matrices])
    chances.ravel()[places] = np.concatenate([matrix[matrix != 0] for matrix in matrices])
    return SparseRows(firsts.astype(np.uint64), columns, chances)


def is_dense(matrix: Array) -> bool:
    """Whether its product is better left to BLAS."""
    return int(np.count_nonzero(matrix)) > _MANY_ENTRIES * len(matrix)


@loop_helper
def mix(
    rows: SparseRows, row: Any, source: Array, at: Any, target: Array, into: Any, run: Any
) -> None:
    """Put into a run of the target the mean, by a row's chances, of the source's runs from `at`.

    Positions are unsigned, which spares each access the test for a negative index.
    """
    first = rows.firsts[row]
    for term in range(first, rows.firsts[row + np.uint64(1)]):
        one = at + rows.columns[term, 0] * run
        two = at + rows.columns[term, 1] * run
        three = at + rows.columns[term, 2] * run
        p, q, r = rows.chances[term, 0], rows.chances[term, 1], rows.chances[term, 2]
        if term == first:
            for cell in range(run):
                total = p * source[one + cell] + q * source[two + cell]
                target[into + cell] = total + r * source[three + cell]
        else:
            for cell in range(run):
                total = p * source[one + cell] + q * source[two + cell]
                target[into + cell] += total + r * source[three + cell]
