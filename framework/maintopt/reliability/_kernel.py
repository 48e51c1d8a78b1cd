"""A structure as a compilable loop that recomputes only the gates above a changed part."""

import math
from collections.abc import Sequence

import numpy as np
from numpy import uint64

from maintopt.choices import Kernel
from maintopt.compiled import loop_helper
from maintopt.logspace import DOWN
from maintopt.reliability._modules import Gate
from maintopt.spaces import Array

_SERIES, _PARALLEL, _DIAGRAM = range(3)
_WIDEST = 8  # wider gates become trees, so that an update takes logarithmic time

# `ints` holds the counts of parts and nodes, and then for each node: its parent, its kind, and
# where its record starts and ends. A record lists the children or, for a diagram, the input, high
# and low of each of its nodes. `state` holds each node's log value, then its chance of failure
# (kept only below a parallel gate or a diagram), then room to evaluate a diagram.
_HEAD, _FIELDS = 2, 4


def structure_kernel(parts: int, gates: Sequence[Gate]) -> Kernel:
    """The kernel of these gates."""
    heads = [[-1, _SERIES, 0, 0] for _ in range(parts)]
    records: list[int] = []
    number = list(range(parts))
    room = 0

    def add(kind: int, children: list[int], record: list[int]) -> int:
        for child in children:
            heads[child][0] = len(heads)
        heads.append([-1, kind, len(records), len(records) + len(record)])
        records.extend(record)
        return len(heads) - 1

    for gate in gates:
        children = [number[child] for child in gate.children]
        if diagram := gate.diagram:
            inputs = np.repeat(children[::-1], -np.diff(diagram.ends)[::-1])
            record = np.column_stack([inputs, diagram.high[2:], diagram.low[2:]])
            number.append(add(_DIAGRAM, children, record.ravel().tolist()))
            room = max(room, len(diagram.low))
            continue
        kind = _SERIES if gate.kind == "series" else _PARALLEL
        while len(children) > _WIDEST:
            groups = [children[i : i + _WIDEST] for i in range(0, len(children), _WIDEST)]
            children = [add(kind, group, group) for group in groups]
        number.append(add(kind, children, children))

    table = np.array(heads)
    table[:, 2:] += _HEAD + table.size
    ints = np.concatenate([[parts, len(heads)], table.ravel(), records]).astype(np.int64)
    return Kernel(_update, ints, np.zeros(1), 2 * len(heads) + room)


def _update(ints: Array, reals: Array, state: Array, slot: int) -> float:
    # Unsigned positions spare each access the test for a negative index.
    parts, nodes = ints[0], ints[1]
    node = max(slot, 0)
    while 0 <= node < nodes:
        head = _HEAD + _FIELDS * node
        parent, kind = ints[uint64(head)], ints[uint64(head + 1)]
        first, last = ints[uint64(head + 2)], ints[uint64(head + 3)]
        if node < parts:
            value = state[uint64(node)]
        elif kind == _SERIES:
            value = 0.0
            for at in range(first, last):
                value += state[uint64(ints[uint64(at)])]
        else:
            if kind == _PARALLEL:
                down = 1.0
                for at in range(first, last):
                    down *= state[uint64(nodes + ints[uint64(at)])]
            else:
                down = _diagram_down(ints, state, first, last)
            if down < 0.9:
                value = math.log1p(-down)
            elif kind == _PARALLEL:
                value = _weak_parallel(ints, state, first, last)
            else:
                value = _weak_diagram(ints, state, first, last)
        state[uint64(node)] = value
        if parent >= 0 and ints[uint64(_HEAD + _FIELDS * parent + 1)] != _SERIES:
            state[uint64(nodes + node)] = -math.expm1(value)
        node = node + 1 if slot < 0 else parent
    return state[nodes - 1]


@loop_helper
def _log_sum(a: float, b: float) -> float:
    high = max(a, b)
    return high if min(a, b) < high - 40 else high + math.log1p(math.exp(-abs(a - b)))


@loop_helper
def _weak_parallel(ints: Array, state: Array, first: int, last: int) -> float:
    top = -math.inf
    for at in range(first, last):
        top = max(top, state[ints[at]])
    total, all_down = 0.0, 1.0
    for at in range(first, last):
        total += all_down * math.exp(state[ints[at]] - top)
        all_down *= state[ints[1] + ints[at]]
    return top + math.log(total)


@loop_helper
def _diagram_down(ints: Array, state: Array, first: int, last: int) -> float:
    base = 2 * ints[1]
    state[base], state[base + 1] = 1.0, 0.0
    node = base + 1
    for at in range(first, last, 3):
        node += 1
        high, low = state[base + ints[at + 1]], state[base + ints[at + 2]]
        state[node] = high + state[ints[1] + ints[at]] * (low - high)
    return state[node]


@loop_helper
def _weak_diagram(ints: Array, state: Array, first: int, last: int) -> float:
    base = 2 * ints[1]
    state[base], state[base + 1] = -1e300, 0.0
    node = base + 1
    for at in range(first, last, 3):
        node += 1
        down = state[ints[1] + ints[at]]
        state[node] = _log_sum(
            state[ints[at]] + state[base + ints[at + 1]],
            (math.log(down) if down > 0 else DOWN) + state[base + ints[at + 2]],
        )
    return state[node]
