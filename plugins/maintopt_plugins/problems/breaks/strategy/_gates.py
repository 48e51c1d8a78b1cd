"""A structure as compiled loops take it, and when its system goes down."""

from typing import NamedTuple

import numpy as np

from maintopt.reliability import Structure
from maintopt.spaces import Array

_MANY_BLOCKS = 4
_SERIES, _PARALLEL = [(1, 1, 0), (0, 2, 0)], [(1, 1, 0), (0, 1, 2)]


class Gates(NamedTuple):
    """A structure in which every gate is a decision diagram. A series or parallel has two inputs.

    Gate g is node `parts + g`. A diagram's nodes count from 2, after failure and success.
    """

    first_child: Array
    children: Array
    first_node: Array
    nodes: Array
    """For each node of the diagrams: the input that it tests, and its high and low successors."""
    blocks: Array
    """The nodes that are in series at the top, if there are many. The last gates join them."""

    @classmethod
    def of(cls, structure: Structure) -> "Gates":
        parts = len(structure.names)
        node, made = list(range(parts)), list[tuple[list[int], list[tuple[int, int, int]]]]()
        for gate in structure.gates:
            inputs = [node[child] for child in gate.children]
            if diagram := gate.diagram:
                tested = np.repeat(np.arange(len(inputs))[::-1], -np.diff(diagram.ends)[::-1])
                rows = zip(tested.tolist(), diagram.high[2:], diagram.low[2:], strict=True)
                made.append((inputs, list(rows)))
            elif len(inputs) == 1:
                made.append((inputs, [(0, 1, 0)]))
            else:
                for index, child in enumerate(inputs[1:]):
                    so_far = parts + len(made) - 1 if index else inputs[0]
                    made.append(([so_far, child], _SERIES if gate.kind == "series" else _PARALLEL))
            node.append(parts + len(made) - 1)
        is_long_series = gate.kind == "series" and len(inputs) >= _MANY_BLOCKS
        children, nodes = zip(*made, strict=True)
        return cls(
            np.cumsum([0, *map(len, children)]),
            np.concatenate(children),
            np.cumsum([0, *map(len, nodes)]),
            np.concatenate(nodes).astype(np.int64),
            np.array(inputs if is_long_series else [], dtype=np.int64),
        )


def lifetimes(gates: Gates, lives: Array) -> Array:
    """For each row of the parts' remaining lives, that of the system."""
    parts, count = lives.shape[1], len(gates.first_child) - 1
    found, life = np.empty(len(lives)), np.empty(parts + count)
    value = np.empty(len(gates.nodes) + 2)
    value[0], value[1] = 0.0, np.inf
    for row in range(len(lives)):
        for part in range(parts):
            life[part] = lives[row, part]
        for gate in range(count):
            node = 1
            for at in range(gates.first_node[gate], gates.first_node[gate + 1]):
                asked = life[gates.children[gates.first_child[gate] + gates.nodes[at, 0]]]
                high, low = value[gates.nodes[at, 1]], value[gates.nodes[at, 2]]
                node += 1
                value[node] = max(low, min(asked, high))
            life[parts + gate] = value[node]
        found[row] = life[-1]
    return found
