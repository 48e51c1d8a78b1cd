"""A structure's modular decomposition, as a tree of binary merges and of other modules."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from maintopt.reliability import Diagram, Structure
from maintopt.spaces import Array


class Merges(NamedTuple):
    """Each makes the node `target` from two others, in series or in parallel."""

    target: Array
    left: Array
    right: Array
    in_series: Array

    def take(self, which: Array) -> "Merges":
        return Merges(*(part[which] for part in self))


class NonSeriesParallel(NamedTuple):
    """A module such as a vote or a bridge, which makes the node `target` from all its inputs."""

    target: int
    inputs: list[int]
    diagram: Diagram


class ModuleTree:
    """Nodes are numbered: first the parts, and then one for each merge and each other module."""

    def __init__(self, structure: Structure, to_root: bool) -> None:
        """It ends with the whole system if `to_root`, or else with the top gate's blocks."""
        parts, top = len(structure.names), structure.gates[-1]
        to_root = to_root or top.diagram is not None
        node, height = list(range(parts)), [0] * parts
        merges: dict[int, list[int]] = defaultdict(list)  # the four numbers of each, flat
        modules: dict[int, list[NonSeriesParallel]] = defaultdict(list)
        for kind, children, diagram in structure.gates[: None if to_root else -1]:
            waiting = [node[child] for child in children]
            if diagram:
                height.append(1 + max(height[item] for item in waiting))
                modules[height[-1]].append(NonSeriesParallel(len(height) - 1, waiting, diagram))
                node.append(len(height) - 1)
                continue
            waiting.sort(key=height.__getitem__)
            queue, in_series = iter(waiting), kind == "series"
            for left, right in zip(queue, queue, strict=False):  # each result joins the queue
                level = 1 + (height[left] if height[left] > height[right] else height[right])
                merges[level] += len(height), left, right, in_series
                waiting.append(len(height))
                height.append(level)
            node.append(waiting[-1])
        self.nodes = len(height)
        self.blocks: Array = np.array(node[-1:] if to_root else [node[c] for c in top.children])
        """The nodes with which it ends."""
        self.in_parallel = not to_root and top.kind == "parallel"
        """Whether those are in parallel. If not, they are in series."""
        self.levels = [
            (Merges(*np.array(merges[level], dtype=np.int64).reshape(-1, 4).T), modules[level])
            for level in sorted(merges.keys() | modules.keys())
        ]
        """Each needs only the nodes of the levels before it."""


def by_diagram(modules: Iterable[NonSeriesParallel]) -> list[list[NonSeriesParallel]]:
    """The modules in groups that share a diagram, and so can be worked on together."""
    groups: dict[Diagram, list[NonSeriesParallel]] = defaultdict(list)
    for module in modules:
        groups[module.diagram].append(module)
    return list(groups.values())
