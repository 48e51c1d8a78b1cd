"""A structure's decisions in the groups that the best plans are built by, and the system's life."""

from typing import NamedTuple

import numpy as np

from maintopt.reliability import Structure
from maintopt.spaces import Array

_MANY_BLOCKS = 4


class Gates(NamedTuple):
    """The rows of `Structure.decisions`, cut into gates. A series or parallel has two inputs.

    Gate g is node `parts + g`.
    """

    decisions: Array
    first_row: Array
    first_child: Array
    children: Array
    places: Array
    """For each node, the place of its outcome in the decisions."""
    blocks: Array
    """The nodes that are in series at the top, if there are many. The last gates join them."""

    @classmethod
    def of(cls, structure: Structure) -> "Gates":
        parts = len(structure.names)
        nodes, children, row_counts = list(range(parts)), list[list[int]](), list[int]()
        for gate in structure.gates:
            inputs = [nodes[child] for child in gate.children]
            if gate.diagram:
                children.append(inputs)
                row_counts.append(len(gate.diagram.high) - 2)
            else:
                children.append(inputs[:2])
                row_counts.append(len(inputs[:2]))
                for child in inputs[2:]:
                    children.append([parts + len(children) - 1, child])
                    row_counts.append(1)
            nodes.append(parts + len(children) - 1)
        is_long_series = gate.kind == "series" and len(inputs) >= _MANY_BLOCKS
        first_row = np.cumsum([0, *row_counts])
        return cls(
            decisions=structure.decisions,
            first_row=first_row,
            first_child=np.cumsum([0, *map(len, children)]),
            children=np.concatenate(children),
            places=np.append(np.arange(parts), parts + 1 + first_row[1:]),
            blocks=np.array(inputs if is_long_series else [], dtype=np.int64),
        )


def lifetimes(decisions: Array, lives: Array) -> Array:
    """For each row of the parts' remaining lives, that of the system."""
    parts = lives.shape[1]
    found, life = np.empty(len(lives)), np.empty(parts + 2 + len(decisions))
    life[parts], life[parts + 1] = 0.0, np.inf
    for case in range(len(lives)):
        for part in range(parts):
            life[part] = lives[case, part]
        for row in range(len(decisions)):
            asked, works, fails = decisions[row, 0], decisions[row, 1], decisions[row, 2]
            life[parts + 2 + row] = max(life[fails], min(life[asked], life[works]))
        found[case] = life[-1]
    return found
