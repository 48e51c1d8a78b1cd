"""The order in which a structure's blocks are put together from their parts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from maintopt.logspace import either
from maintopt.reliability import Diagram, Structure
from maintopt.spaces import Array


class Merges(NamedTuple):
    """Each makes the piece `target` from two others, in series or in parallel."""

    target: Array
    left: Array
    right: Array
    in_series: Array

    def take(self, which: Array) -> "Merges":
        return Merges(*(part[which] for part in self))

    def batches(self, pairs: Array, most: int) -> Iterator["Merges"]:
        """Runs of these merges with about `most` pairs in each."""
        cuts = np.flatnonzero(np.diff(pairs.cumsum() // most)) + 1
        return map(self.take, np.split(np.arange(len(pairs)), cuts) if len(pairs) else ())


class Tangle(NamedTuple):
    """A vote or a bridge, which makes the piece `target` from all its inputs at once."""

    target: int
    inputs: list[int]
    diagram: Diagram


class Schedule:
    """Pieces are numbered: first the parts, and then one for each merge and each tangle."""

    def __init__(self, structure: Structure, whole: bool) -> None:
        """It ends with the `whole` system, or else with the blocks under the top gate."""
        parts, top = len(structure.names), structure.gates[-1]
        whole = whole or top.diagram is not None
        piece, height = list(range(parts)), [0] * parts
        merges: dict[int, list[int]] = defaultdict(list)  # the four numbers of each, flat
        tangles: dict[int, list[Tangle]] = defaultdict(list)
        for kind, children, diagram in structure.gates[: None if whole else -1]:
            waiting = [piece[child] for child in children]
            if diagram:
                height.append(1 + max(height[item] for item in waiting))
                tangles[height[-1]].append(Tangle(len(height) - 1, waiting, diagram))
                piece.append(len(height) - 1)
                continue
            waiting.sort(key=height.__getitem__)
            queue, in_series = iter(waiting), kind == "series"
            for left, right in zip(queue, queue, strict=False):  # each result joins the queue
                level = 1 + (height[left] if height[left] > height[right] else height[right])
                merges[level] += len(height), left, right, in_series
                waiting.append(len(height))
                height.append(level)
            piece.append(waiting[-1])
        self.pieces = len(height)
        self.blocks: Array = np.array(piece[-1:] if whole else [piece[c] for c in top.children])
        """The pieces with which it ends."""
        self.in_parallel = not whole and top.kind == "parallel"
        """Whether those are in parallel. If not, they are in series."""
        self.levels = [
            (Merges(*np.array(merges[level], dtype=np.int64).reshape(-1, 4).T), tangles[level])
            for level in sorted(merges.keys() | tangles.keys())
        ]
        """Each needs only the pieces of the levels before it."""


def joined(left: Array, right: Array, in_series: Array) -> Array:
    """The log value of each pair of blocks."""
    if in_series.all():
        return left + right
    return (
        np.where(in_series, left + right, either(left, right))
        if in_series.any()
        else either(left, right)
    )


def by_diagram(tangles: Iterable[Tangle]) -> list[list[Tangle]]:
    """The tangles in groups that share a diagram, and so can be worked on together."""
    groups: dict[Diagram, list[Tangle]] = defaultdict(list)
    for tangle in tangles:
        groups[tangle.diagram].append(tangle)
    return list(groups.values())
