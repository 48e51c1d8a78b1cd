"""What a policy does in each state of a plant: its cost, and the afterstate that it leads to.

A joint afterstate has the parts' afterstates as its digits.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.markov._plants.parts import Part, PartTables, amended, padded, part_tables
from maintopt.spaces import Array

_GROUP_CELLS = 40_000  # of the tables of several parts that are looked up as one
_FLAGS_A_STATE = 24  # up to so many joint afterstates, marking them is quicker than sorting
_MOST_FLAGS = 1 << 22  # unless they are also more than this, and more than the states


class Following:
    """The passes for some parts."""

    def __init__(self, parts: Sequence[Part], capacity: int | None, setup_cost: float) -> None:
        sizes = np.array([len(part.chances) for part in parts])
        self._afterstates = math.prod(sizes.tolist())
        self._one_by_one = part_tables(parts, capacity, setup_cost), sizes
        self._in_groups = _grouped(parts, self._one_by_one[0])

    def follow(
        self, policy: Array, state_costs: Array, *, amending: bool = False
    ) -> tuple[Array, Array]:
        """Each state's cost, and its afterstate or, if `amending`, the action that is taken."""
        costs, found = np.empty(len(policy)), np.empty(len(policy), dtype=np.int64)
        follow = compiled()[0]
        # A group that passes the capacity must lose its actions one by one.
        if follow(policy, state_costs, costs, found, amending, *self._in_groups):
            follow(policy, state_costs, costs, found, amending, *self._one_by_one)
        return costs, found

    def numbered(self, afterstates: Array) -> tuple[Array, Array]:
        """The distinct ones in rising order, and each one's place. They may be overwritten."""
        states = len(afterstates)
        if self._afterstates > min(_FLAGS_A_STATE * states, max(_MOST_FLAGS, states)):
            return np.unique(afterstates, return_inverse=True)
        return compiled()[1](afterstates, self._afterstates), afterstates


def _grouped(parts: Sequence[Part], tables: PartTables) -> tuple[PartTables, Array]:
    """The tables and the numbers of afterstates, with neighbours joined into larger parts."""
    most = min(_GROUP_CELLS, math.prod(part.levels for part in parts) // 4)
    groups: list[list[Array]] = []
    sizes: list[int] = []
    for part in parts:
        joined = [part._permitted, part.efforts, part.costs, part.afterstates]
        size = len(part.chances)
        if groups and groups[-1][0].size * part.costs.size <= most:
            permitted, efforts, costs, afterstates = groups.pop()
            earlier = permitted, efforts, costs, afterstates * size
            joined[0] = joined[0] * permitted.shape[1]
            joined, size = list(map(_pair_sums, earlier, joined)), size * sizes.pop()
        groups.append(joined)
        sizes.append(size)
    levels, choices = np.array([group[0].shape for group in groups]).T.copy()
    permitted, efforts, costs, afterstates = map(padded, zip(*groups, strict=True))
    shared = tables.capacity, tables.setup_cost
    grouped = PartTables(levels, choices, permitted, efforts, costs, afterstates, *shared)
    return grouped, np.array(sizes)


def _pair_sums(earlier: Array, later: Array) -> Array:
    """Two tables' sums. The later part's level changes fastest, and the earlier part's choice."""
    sums = earlier[:, None, None, :] + later[None, :, :, None]
    return sums.reshape(len(earlier) * len(later), -1)


@functools.cache
def compiled() -> tuple[Any, Any]:
    """The loops that follow a policy, and that number its afterstates."""
    from numba import boolean, float64, int64, typeof

    reals, ints = float64[::1], int64[::1]
    tables = typeof(part_tables([Part("any", np.eye(2), [])], None, 0.0))
    return (
        compile_loop(_follow, (ints, reals, reals, ints, boolean, tables, ints)),
        compile_loop(_number, (ints, int64)),
    )


def _follow(
    policy: Array,
    state_costs: Array,
    costs: Array,
    found: Array,
    amending: bool,
    tables: PartTables,
    sizes: Array,
) -> bool:
    """Fills in `costs` and `found`. Gives whether any action passed the capacity."""
    last, levels, is_over = len(sizes) - 1, np.zeros(len(sizes), np.uint64), False
    for state in range(len(policy)):
        rest, room, cost = np.uint64(policy[state]), tables.capacity, 0.0
        afterstate, taken, stride = 0, np.int64(0), 1
        for part in range(last + 1):
            level, choices = levels[part], np.uint64(tables.choices[part])
            if part < last:
                wanted, rest = rest % choices, rest // choices
            else:
                wanted = min(rest, choices - np.uint64(1))
            choice = np.uint64(amended(tables, part, level, wanted, room))
            is_over |= choice != np.uint64(tables.permitted[part, level, wanted])
            cost += tables.costs[part, level, choice]
            room -= tables.efforts[part, level, choice]
            afterstate = afterstate * sizes[part] + tables.afterstates[part, level, choice]
            taken, stride = taken + np.int64(choice) * stride, stride * tables.choices[part]
        costs[state] = state_costs[state] + cost + (tables.setup_cost if taken else 0.0)
        found[state] = taken if amending else afterstate
        part = last
        levels[part] += np.uint64(1)
        while part and levels[part] == tables.levels[part]:
            levels[part], part = 0, part - 1
            levels[part] += np.uint64(1)
    return is_over


def _number(afterstates: Array, possible: int) -> Array:
    """Give the afterstates that occur, and put their places in their stead."""
    places, count = np.zeros(possible, np.int32), 0
    for afterstate in afterstates:
        places[np.uint64(afterstate)] = 1
    used = np.empty(places.sum() + 1, np.int64)
    for afterstate in range(possible):
        is_used = places[afterstate]
        used[count], places[afterstate], count = afterstate, count, count + is_used
    for state in range(len(afterstates)):
        afterstates[state] = places[np.uint64(afterstates[state])]
    return used[:count]
