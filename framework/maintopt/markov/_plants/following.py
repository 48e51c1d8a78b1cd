"""What a plant does under a policy: each state's cost, and the expectation from its afterstate.

A joint afterstate has the parts' afterstates as its digits. A policy leads to few of them, so the
expectation is taken for those alone. In their order, neighbours share their leading digits, and
with them the work along the leading axes.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.markov._plants.parts import Part, PartTables, amended, part_tables
from maintopt.markov._plants.sparse_rows import SparseRows, is_dense, mix, sparse_rows
from maintopt.spaces import Array

_FLAGS_A_STATE = 24  # up to so many joint afterstates, marking them is quicker than sorting
_MOST_FLAGS = 1 << 22  # unless they are also more than this, and more than the states


class Following:
    """The passes for some parts. They leave out the costs of a state itself."""

    def __init__(self, parts: Sequence[Part], tables: PartTables) -> None:
        self._tables, self._chances = tables, [part.chances for part in parts]
        self._sizes = np.array([len(part.chances) for part in parts])
        self._afterstates = math.prod(self._sizes.tolist())
        self._is_dense = any(map(is_dense, self._chances))
        self._rows = None if self._is_dense else sparse_rows(self._chances)

    def follow(self, policy: Array, costs: Array, *, amending: bool = False) -> Array:
        """Add each state's action's cost to `costs`. Gives its afterstate, or its real action."""
        found = np.empty(len(costs), dtype=np.int64)
        compiled().follow(policy, self._sizes, costs, found, amending, self._tables)
        return found

    def numbered(self, afterstates: Array) -> tuple[Array, Array]:
        """The distinct ones in rising order, and each one's place. They may be overwritten."""
        states = len(afterstates)
        if self._afterstates > min(_FLAGS_A_STATE * states, max(_MOST_FLAGS, states)):
            return np.unique(afterstates, return_inverse=True)
        return compiled().number(afterstates, self._afterstates), afterstates

    def expectation(self, used: Array) -> Callable[[Array], Array]:
        """The function that takes the states' values to those afterstates' expected ones."""
        if self._rows is None:
            return self._by_blas(used)
        steps, rows, levels = compiled().plan(used, self._sizes), self._rows, self._tables.levels
        runs = np.append(np.cumprod(levels[:0:-1])[::-1], 1).astype(np.uint64)
        owners = np.repeat(np.arange(len(levels), dtype=np.uint64), self._sizes)
        starts, room = np.cumsum(runs) - runs, np.empty(int(runs.sum()))
        expect = compiled().expect
        return lambda values: expect(values, steps, len(used), owners, runs, starts, room, *rows)

    def _by_blas(self, used: Array) -> Callable[[Array], Array]:
        """For every combination of the afterstates that each part has among these."""
        digits = np.unravel_index(used, self._sizes.tolist())
        kept, places = zip(*(np.unique(x, return_inverse=True) for x in digits), strict=True)
        matrices = [chances[rows] for chances, rows in zip(self._chances, kept, strict=True)]
        wanted = np.ravel_multi_index(places, [len(rows) for rows in kept])

        def expected(values: Array) -> Array:
            for matrix in matrices:  # each product moves its axis from the front to the end
                values = values.reshape(matrix.shape[1], -1).T @ matrix.T
            return values.ravel()[wanted]

        return expected


class _Loops(NamedTuple):
    follow: Any
    number: Any
    plan: Any
    expect: Any


@functools.cache
def compiled() -> _Loops:
    from numba import boolean, float64, int64, typeof, uint32, uint64

    reals, ints, places = float64[::1], int64[::1], uint64[::1]
    tables = typeof(part_tables([Part("any", np.eye(2), [])], None, 0.0))
    rows = places, uint64[:, ::1], float64[:, ::1]
    return _Loops(
        compile_loop(_follow, (ints, ints, reals, ints, boolean, tables)),
        compile_loop(_number, (ints, int64)),
        compile_loop(_plan, (ints, ints)),
        compile_loop(_expect, (reals, uint32[::1], int64, places, places, places, reals, *rows)),
    )


def _follow(
    policy: Array,
    sizes: Array,
    state_costs: Array,
    found: Array,
    amending: bool,
    tables: PartTables,
) -> None:
    levels, choices, _, efforts, costs, afterstates, capacity, setup_cost = tables
    parts = len(levels)
    level, wanted = np.zeros(parts, np.int64), np.zeros(parts, np.int64)
    strides = np.ones(parts, np.int64)
    for part in range(1, parts):
        strides[part] = strides[part - 1] * choices[part - 1]
    # Entry i of these is for the parts before part i. Few of them change from state to state.
    cost, room = np.zeros(parts + 1), np.full(parts + 1, capacity)
    after, taken = np.zeros(parts + 1, np.int64), np.zeros(parts + 1, np.int64)
    action, changed = 0, 0
    for state in range(len(policy)):
        if policy[state] != action:
            rest = action = policy[state]
            for part in range(parts - 1, -1, -1):
                choice = 0
                while rest >= strides[part] and choice + 1 < choices[part]:
                    choice, rest = choice + 1, rest - strides[part]
                changed = min(changed, part) if choice != wanted[part] else changed
                wanted[part] = choice
        for part in range(changed, parts):
            choice = amended(tables, part, level[part], wanted[part], room[part])
            cost[part + 1] = cost[part] + costs[part, level[part], choice]
            room[part + 1] = room[part] - efforts[part, level[part], choice]
            after[part + 1] = after[part] * sizes[part] + afterstates[part, level[part], choice]
            taken[part + 1] = taken[part] + choice * strides[part]
        state_costs[state] += cost[parts] + (setup_cost if taken[parts] else 0.0)
        found[state] = taken[parts] if amending else after[parts]
        changed = parts - 1
        level[changed] += 1
        while changed and level[changed] == levels[changed]:
            level[changed], changed = 0, changed - 1
            level[changed] += 1


def _number(afterstates: Array, possible: int) -> Array:
    """Give the afterstates that occur, and put their places in their stead."""
    places, count = np.zeros(possible, np.int32), 0
    for afterstate in afterstates:
        places[afterstate] = 1
    used = np.empty(places.sum(), np.int64)
    for afterstate in range(possible):
        if places[afterstate]:
            used[count], places[afterstate], count = afterstate, count, count + 1
    for state in range(len(afterstates)):
        afterstates[state] = places[afterstates[state]]
    return used


def _plan(used: Array, sizes: Array) -> Array:
    """The rows by which to mix, in order: for each afterstate, those from its first new digit."""
    parts = len(sizes)
    firsts, spans = np.zeros(parts, np.int64), np.ones(parts + 1, np.int64)
    most_steps, prefixes = 0, 1
    for part in range(parts):
        firsts[part] = firsts[part - 1] + sizes[part - 1] if part else 0
        spans[parts - 1 - part] = spans[parts - part] * sizes[parts - 1 - part]
        prefixes = min(prefixes * sizes[part], len(used))
        most_steps += prefixes
    steps, count = np.empty(most_steps, np.uint32), 0
    bases = np.zeros(parts + 1, np.int64)  # entry i is the latest afterstate, cut after i digits
    for index in range(len(used)):
        changed = parts - 1 if index else 0
        while changed and used[index] >= bases[changed] + spans[changed]:
            changed -= 1
        for part in range(changed, parts):
            rest = used[index] - bases[part]
            digit = rest if part == parts - 1 else rest // spans[part + 1]
            bases[part + 1] = bases[part] + digit * spans[part + 1]
            steps[count], count = firsts[part] + digit, count + 1
    return steps[:count]


def _expect(
    values: Array,
    steps: Array,
    count: int,
    owners: Array,
    runs: Array,
    starts: Array,
    room: Array,
    firsts: Array,
    columns: Array,
    chances: Array,
) -> Array:
    """`room` holds from `starts[i]` on the values that are expected along the axes up to i."""
    rows, expected, done = SparseRows(firsts, columns, chances), np.empty(count), 0
    zero, one, last = np.uint64(0), np.uint64(1), np.uint64(len(runs) - 1)
    for step in steps:
        row = np.uint64(step)
        part = owners[row]
        if part == zero:
            mix(rows, row, values, zero, room, zero, runs[0])
            if last == zero:
                expected[done], done = room[0], done + 1
        elif part < last:
            mix(rows, row, room, starts[part - one], room, starts[part], runs[part])
        else:
            at, total = starts[part - one], 0.0
            for term in range(firsts[row], firsts[row + one]):
                total += chances[term, 0] * room[at + columns[term, 0]]
                total += chances[term, 1] * room[at + columns[term, 1]]
                total += chances[term, 2] * room[at + columns[term, 2]]
            expected[done], done = total, done + 1
    return expected
