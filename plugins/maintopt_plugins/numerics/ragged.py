"""Runs of unequal length in one flat array."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from maintopt.spaces import Array

Columns = TypeVar("Columns", bound=tuple[Any, ...])


def ragged(counts: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each entry's run, and its place in that run."""
    run = np.arange(len(counts)).repeat(counts)
    return run, np.arange(len(run)) - (counts.cumsum() - counts)[run]


def slices(length: int, step: int) -> Iterator[slice]:
    """Consecutive slices that cover a length, with `step` entries in each, or at least one."""
    step = max(step, 1)
    return (slice(first, first + step) for first in range(0, length, step))


def batches(sizes: Array, total: int) -> list[Array]:
    """The positions of these sizes, in consecutive batches that add up to about `total`."""
    cuts = np.flatnonzero(np.diff(sizes.cumsum() // total)) + 1
    return np.split(np.arange(len(sizes)), cuts) if len(sizes) else []


def stacked(arrays: Sequence[Array]) -> Array:
    """Arrays of different shapes along a new first axis, padded with zeros."""
    whole = np.zeros((len(arrays), *np.max([x.shape for x in arrays], axis=0)))
    for place, array in zip(whole, arrays, strict=True):
        place[tuple(map(slice, array.shape))] = array
    return whole


def concatenate(parts: Sequence[Columns]) -> Columns:
    """Named tuples of arrays, joined field by field."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


class Runs:
    """Where each of some runs lies in a flat array. They start empty."""

    def __init__(self, runs: int) -> None:
        self.first, self.count = np.zeros((2, runs), dtype=np.int64)

    def __getitem__(self, run: int) -> Array:
        return self.first[run] + np.arange(self.count[run])

    def entries(self, runs: Array) -> tuple[Array, Array]:
        """For each entry of these runs: its run's place among them, and its position."""
        owner, place = ragged(self.count[runs])
        return owner, self.first[runs][owner] + place

    def pairs(self, left: Array, right: Array) -> tuple[Array, Array, Array]:
        """For each i, every entry of run left[i] with every entry of right[i]: i, and the two."""
        owner, place = ragged(self.count[left] * self.count[right])
        one, other = np.divmod(place, self.count[right][owner])
        return owner, one + self.first[left][owner], other + self.first[right][owner]
