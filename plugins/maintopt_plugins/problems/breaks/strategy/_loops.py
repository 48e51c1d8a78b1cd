"""The compiled loops: each replication's best plan for a break, and when its system goes down."""

from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.reliability import Structure
from maintopt.spaces import Array

OVERFLOW = -2
_SAME = 1e-11  # plans whose chances differ by less than this share are equally good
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
        children, nodes = zip(*made, strict=True)
        return cls(
            np.cumsum([0, *map(len, children)]),
            np.concatenate(children),
            np.cumsum([0, *map(len, nodes)]),
            np.concatenate(nodes).astype(np.int64),
        )


def lifetimes(gates: Gates, lives: Array) -> Array:
    """For each row of the parts' remaining lives, that of the system."""
    parts, count = lives.shape[1], len(gates.first_child) - 1
    found, life = np.empty(len(lives)), np.empty(parts + count)
    value = np.empty(len(gates.nodes) + 2)
    value[0], value[1] = 0.0, np.inf
    for row in range(len(lives)):
        life[:parts] = lives[row]
        for gate in range(count):
            node = 1
            for at in range(gates.first_node[gate], gates.first_node[gate + 1]):
                own = life[gates.children[gates.first_child[gate] + gates.nodes[at, 0]]]
                high, low = value[gates.nodes[at, 1]], value[gates.nodes[at, 2]]
                node += 1
                value[node] = max(low, min(own, high))
            life[parts + gate] = value[node]
        found[row] = life[-1]
    return found


def best_plans(
    gates: Gates, up: Array, down: Array, uses: Array, working: Array, capacity: Array, most: int
) -> Array:
    """For each replication and part, the best plan's option; −1 if none brings the system up.

    `up` and `down` are each option's chances, by replication and part. `uses` is by part, state and
    option, and its first resource is time. Each part and gate gets its undominated states, as in
    `dp`. With more than `most` states, the answer is OVERFLOW throughout.
    """
    rows, parts, options = up.shape
    count, widest = len(gates.first_child) - 1, np.diff(gates.first_child).max()
    states = np.empty((most, 2 + len(capacity)))  # the chances up and down, and then the uses
    made_of = np.empty((most, widest), dtype=np.int64)  # a part's option, or the inputs' states
    start = np.zeros(parts + count + 1, dtype=np.int64)  # of each part's and each gate's states
    chosen, at = np.zeros(parts + count, dtype=np.int64), np.empty(widest, dtype=np.int64)
    value = np.zeros((len(gates.nodes) + 2, 2))
    value[0, 1], value[1, 0] = 1.0, 1.0
    plans = np.full((rows, parts), -1)
    for row in range(rows):
        end = 0
        for part in range(parts):
            for option in range(options):
                states[end, 0], states[end, 1] = up[row, part, option], down[row, part, option]
                fits = True
                for x in range(len(capacity)):
                    states[end, 2 + x] = uses[part, working[row, part], option, x]
                    fits &= states[end, 2 + x] <= capacity[x]
                made_of[end, 0] = option
                if fits:
                    end = _admit(states, made_of, start[part], end)
            start[part + 1] = end
        if not _combine(gates, capacity, states, made_of, start, (at, value)):
            return np.full((rows, parts), OVERFLOW)
        chosen[-1] = _best(states, start[-2], start[-1])
        if states[chosen[-1], 0] > 0:
            _trace_back(gates, made_of, chosen, plans[row])
    return plans


@loop_helper
def _combine(
    gates: Gates, capacity: Array, states: Array, made_of: Array, start: Array, scratch: Any
) -> bool:
    """Add each gate's states to those of the parts, if they all fit in the table.

    `scratch` has space for each input's state, and for each diagram node's chances.
    """
    (at, value), count = scratch, len(gates.first_child) - 1
    parts = len(start) - 1 - count
    for gate in range(count):
        first = gates.first_child[gate]
        width, end, turning = gates.first_child[gate + 1] - first, start[parts + gate], 0
        for i in range(width):
            at[i] = start[gates.children[first + i]]
        while turning < width:
            if end + 1 >= len(states):
                return False
            fits = True
            for x in range(len(capacity)):
                total = 0.0
                for i in range(width):
                    total += states[at[i], 2 + x]
                states[end, 2 + x] = total
                fits &= total <= capacity[x]
            if fits:
                node = 1
                for n in range(gates.first_node[gate], gates.first_node[gate + 1]):
                    own, high, low = at[gates.nodes[n, 0]], gates.nodes[n, 1], gates.nodes[n, 2]
                    up, down = states[own, 0], states[own, 1]
                    node += 1
                    for side in range(2):
                        value[node, side] = up * value[high, side] + down * value[low, side]
                states[end, 0], states[end, 1] = value[node, 0], value[node, 1]
                for i in range(width):
                    made_of[end, i] = at[i]
                end = _admit(states, made_of, start[parts + gate], end)
            turning = 0
            while turning < width:  # on to the next combination, as an odometer turns
                at[turning] += 1
                if at[turning] < start[gates.children[first + turning] + 1]:
                    break
                at[turning] = start[gates.children[first + turning]]
                turning += 1
        start[parts + gate + 1] = end
    return True


@loop_helper
def _best(states: Array, first: int, end: int) -> int:
    """The most reliable state, and of equals the one that takes the least time."""
    best = first
    for state in range(first + 1, end):
        better = not _as_good(states, best, state)
        if better or (_as_good(states, state, best) and states[state, 2] < states[best, 2]):
            best = state
    return best


@loop_helper
def _trace_back(gates: Gates, made_of: Array, chosen: Array, plan: Array) -> None:
    """Fill in the plan that leads to the last gate's chosen state."""
    for gate in range(len(gates.first_child) - 2, -1, -1):
        first = gates.first_child[gate]
        for i in range(first, gates.first_child[gate + 1]):
            chosen[gates.children[i]] = made_of[chosen[len(plan) + gate], i - first]
    for part in range(len(plan)):
        plan[part] = made_of[chosen[part], 0]


@loop_helper
def _as_good(states: Array, one: int, other: int) -> bool:
    """Each chance keeps its digits where it is small, so both are asked."""
    return (
        states[one, 0] >= states[other, 0] * (1 - _SAME)
        and states[one, 1] * (1 - _SAME) <= states[other, 1]
    )


@loop_helper
def _dominates(states: Array, one: int, other: int) -> bool:
    for x in range(2, states.shape[1]):
        if states[one, x] > states[other, x] * (1 + 1e-13):
            return False
    return _as_good(states, one, other)


@loop_helper
def _admit(states: Array, made_of: Array, first: int, end: int) -> int:
    """Keep the state at `end` unless one before it dominates it, and drop those that it does."""
    for old in range(first, end):
        if _dominates(states, old, end):
            return end
    kept = first
    for old in range(first, end + 1):
        if old == end or not _dominates(states, end, old):
            if kept < old:
                for x in range(states.shape[1]):
                    states[kept, x] = states[old, x]
                for x in range(made_of.shape[1]):
                    made_of[kept, x] = made_of[old, x]
            kept += 1
    return kept
