"""The compiled loops: each replication's best plan for a break, and when its system goes down."""

from typing import NamedTuple

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.reliability import Structure
from maintopt.spaces import Array

_SAME = 1e-11  # plans whose chances differ by less than this share are equally good
_SERIES, _PARALLEL = [(1, 1, 0), (0, 2, 0)], [(1, 1, 0), (0, 1, 2)]


class Gates(NamedTuple):
    """A structure in which every gate is a decision diagram. A series or parallel has two inputs.

    Gate g is node `parts + g`. A diagram's nodes count from 2, after failure and success.
    """

    first_child: Array
    children: Array
    first_question: Array
    questions: Array
    """Rows of the input that is asked, and the next node if it works and if not."""

    @classmethod
    def of(cls, structure: Structure) -> "Gates":
        parts = len(structure.names)
        node, made = list(range(parts)), list[tuple[list[int], list[tuple[int, int, int]]]]()
        for gate in structure.gates:
            inputs = [node[child] for child in gate.children]
            if diagram := gate.diagram:
                asked = np.repeat(np.arange(len(inputs))[::-1], -np.diff(diagram.ends)[::-1])
                made.append(
                    (inputs, list(zip(asked, diagram.high[2:], diagram.low[2:], strict=True)))
                )
            elif len(inputs) == 1:
                made.append((inputs, [(0, 1, 0)]))
            else:
                for index, child in enumerate(inputs[1:]):
                    so_far = parts + len(made) - 1 if index else inputs[0]
                    made.append(([so_far, child], _SERIES if gate.kind == "series" else _PARALLEL))
            node.append(parts + len(made) - 1)
        children, questions = zip(*made, strict=True)
        return cls(
            np.cumsum([0, *map(len, children)]),
            np.concatenate(children),
            np.cumsum([0, *map(len, questions)]),
            np.concatenate(questions).astype(np.int64),
        )


def lasts(gates: Gates, lives: Array) -> Array:
    """For each row of the parts' remaining lives, that of the system."""
    parts, count = lives.shape[1], len(gates.first_child) - 1
    found, life = np.empty(len(lives)), np.empty(parts + count)
    asked = np.empty(len(gates.questions) + 2)
    asked[0], asked[1] = 0.0, np.inf
    for row in range(len(lives)):
        life[:parts] = lives[row]
        for gate in range(count):
            node = 1
            for at in range(gates.first_question[gate], gates.first_question[gate + 1]):
                own = life[gates.children[gates.first_child[gate] + gates.questions[at, 0]]]
                node += 1
                asked[node] = max(
                    asked[gates.questions[at, 2]], min(own, asked[gates.questions[at, 1]])
                )
            life[parts + gate] = asked[node]
        found[row] = life[-1]
    return found


def best_plans(
    gates: Gates, up: Array, down: Array, uses: Array, working: Array, room: Array, most: int
) -> Array:
    """For each replication and part, the best plan's option; −1 if none brings the system up.

    `up` and `down` are each option's chances, by replication and part. `uses` is by part, state and
    option, and its first resource is time. Each node gets the states that no other beats, as in
    `dp`. With more than `most` states, the answer is −2 throughout.
    """
    rows, parts, options = up.shape
    count, resources = len(gates.first_child) - 1, len(room)
    widest = np.diff(gates.first_child).max()
    states = np.empty((most, 2 + resources))  # the chances up and down, and then the uses
    made_of = np.empty((most, widest), dtype=np.int64)
    start, chosen = (
        np.zeros(parts + count + 1, dtype=np.int64),
        np.zeros(parts + count, dtype=np.int64),
    )
    asked, at = np.zeros((len(gates.questions) + 2, 2)), np.empty(widest, dtype=np.int64)
    asked[0, 1], asked[1, 0] = 1.0, 1.0
    plans = np.full((rows, parts), -1)
    for row in range(rows):
        end = 0
        for part in range(parts):
            start[part] = end
            for option in range(options):
                states[end, 0], states[end, 1] = up[row, part, option], down[row, part, option]
                fits = True
                for x in range(resources):
                    states[end, 2 + x] = uses[part, working[row, part], option, x]
                    fits &= states[end, 2 + x] <= room[x]
                made_of[end, 0] = option
                if fits:
                    end = _admit(states, made_of, start[part], end)
        for gate in range(count):
            first, width = (
                gates.first_child[gate],
                gates.first_child[gate + 1] - gates.first_child[gate],
            )
            start[parts + gate], turning = end, 0
            for i in range(width):
                at[i] = start[gates.children[first + i]]
            while turning < width:  # through every combination of the children's states
                if end + 1 >= most:
                    return plans * 0 - 2
                fits = True
                for x in range(resources):
                    total = 0.0
                    for i in range(width):
                        total += states[at[i], 2 + x]
                    states[end, 2 + x] = total
                    fits &= total <= room[x]
                if fits:
                    node = 1
                    for q in range(gates.first_question[gate], gates.first_question[gate + 1]):
                        own, high, low = (
                            at[gates.questions[q, 0]],
                            gates.questions[q, 1],
                            gates.questions[q, 2],
                        )
                        node += 1
                        for side in range(2):
                            asked[node, side] = (
                                states[own, 0] * asked[high, side]
                                + states[own, 1] * asked[low, side]
                            )
                    states[end, 0], states[end, 1] = asked[node, 0], asked[node, 1]
                    for i in range(width):
                        made_of[end, i] = at[i]
                    end = _admit(states, made_of, start[parts + gate], end)
                turning = 0
                while turning < width:
                    at[turning] += 1
                    if at[turning] < start[gates.children[first + turning] + 1]:
                        break
                    at[turning] = start[gates.children[first + turning]]
                    turning += 1
        best = start[parts + count - 1]
        for state in range(best + 1, end):
            better = not _as_good(states, best, state)
            if better or (_as_good(states, state, best) and states[state, 2] < states[best, 2]):
                best = state
        if states[best, 0] > 0:
            chosen[-1] = best
            for gate in range(count - 1, -1, -1):
                for i in range(gates.first_child[gate], gates.first_child[gate + 1]):
                    chosen[gates.children[i]] = made_of[
                        chosen[parts + gate], i - gates.first_child[gate]
                    ]
            for part in range(parts):
                plans[row, part] = made_of[chosen[part], 0]
    return plans


@loop_helper
def _as_good(states: Array, one: int, other: int) -> bool:
    """Each chance keeps its digits where it is small, so both are asked."""
    return (
        states[one, 0] >= states[other, 0] * (1 - _SAME)
        and states[one, 1] * (1 - _SAME) <= states[other, 1]
    )


@loop_helper
def _beats(states: Array, one: int, other: int) -> bool:
    for x in range(2, states.shape[1]):
        if states[one, x] > states[other, x] * (1 + 1e-13):
            return False
    return _as_good(states, one, other)


@loop_helper
def _admit(states: Array, made_of: Array, first: int, end: int) -> int:
    """Keep the state at `end` unless one before it beats it, and drop those that it beats."""
    for old in range(first, end):
        if _beats(states, old, end):
            return end
    kept = first
    for old in range(first, end + 1):
        if old == end or not _beats(states, end, old):
            if kept < old:
                for x in range(states.shape[1]):
                    states[kept, x] = states[old, x]
                for x in range(made_of.shape[1]):
                    made_of[kept, x] = made_of[old, x]
            kept += 1
    return kept
