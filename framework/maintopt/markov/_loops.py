"""The passes over all states. A state's number has the parts' levels as its digits."""

import functools
from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import compile_loop
from maintopt.spaces import Array

_TIE = 1e-13  # of a value, within which the simpler action stays


class Loops(NamedTuple):
    choose: Any
    follow: Any
    number: Any
    add: Any
    take: dict[str, Any]
    """By the character of the values' type."""


@functools.cache
def compiled() -> Loops:
    from numba import float32, float64, int32, int64

    ints, reals, prices, states = int64[::1], float64[::1], float64[:, ::1], int32[::1]
    return Loops(
        compile_loop(_choose, (reals, float64, ints, prices, float64, reals, ints)),
        compile_loop(_follow, (ints, ints, prices, float64, reals, states)),
        compile_loop(_number, (states,)),
        compile_loop(_add, (reals, reals, states, reals)),
        {
            "f": compile_loop(_take, (float32[::1], states)),
            "d": compile_loop(_take, (reals, states)),
        },
    )


def _choose(
    ahead: Array,
    discount: float,
    shape: Array,
    prices: Array,
    setup_cost: float,
    values: Array,
    actions: Array,
) -> None:
    """The best of all 2ⁿ sets of parts, in n passes: each lets one more part be replaced."""
    for state in range(len(values)):
        values[state], actions[state] = discount * ahead[state], 0
    stride = len(values)
    for part in range(len(shape)):
        block, stride, bit = stride, stride // shape[part], 1 << part
        for first in range(0, len(values), block):
            for level in range(1, shape[part]):
                price, shift = prices[part, level], np.uint64(level * stride)
                for new in range(np.uint64(first), np.uint64(first + stride)):
                    kept, replaced = values[new + shift], values[new] + price
                    is_better = replaced < kept - _TIE * abs(kept)
                    values[new + shift] = replaced if is_better else kept
                    actions[new + shift] = actions[new] | bit if is_better else actions[new + shift]
    for state in range(len(values)):
        waiting, stopping = discount * ahead[state], values[state] + setup_cost
        is_better = stopping < waiting - _TIE * abs(waiting)
        values[state], actions[state] = (stopping, actions[state]) if is_better else (waiting, 0)


def _follow(
    actions: Array, shape: Array, prices: Array, setup_cost: float, costs: Array, targets: Array
) -> None:
    """For each state: add what its action costs, and find the state that it leaves behind."""
    levels, action = np.zeros(len(shape), np.int64), 0
    last, target, cost = len(shape) - 1, 0, 0.0
    for state in range(len(actions)):
        # What all but the last part give seldom changes from one state to the next.
        if not levels[last] or (actions[state] ^ action) & ~(1 << last):
            action, target, cost = actions[state], 0, 0.0
            for part in range(last):
                is_replaced = action >> part & 1
                target = target * shape[part] + levels[part] * (1 - is_replaced)
                cost += prices[part, levels[part]] * is_replaced
        is_replaced = actions[state] >> last & 1
        targets[state] = target * shape[last] + levels[last] * (1 - is_replaced)
        costs[state] += cost + prices[last, levels[last]] * is_replaced
        costs[state] += setup_cost * (actions[state] > 0)
        part = last
        levels[part] += 1
        while part and levels[part] == shape[part]:
            levels[part], part = 0, part - 1
            levels[part] += 1


def _number(targets: Array) -> Array:
    """Give the states that occur among the targets, and put their places in the targets' stead."""
    places, count = np.zeros(len(targets), np.int32), 0
    for target in targets:
        places[target] = 1
    used = np.empty(places.sum(), np.int32)
    for state in range(len(places)):
        if places[state]:
            used[count], places[state], count = state, count, count + 1
    for state in range(len(targets)):
        targets[state] = places[targets[state]]
    return used


def _add(costs: Array, values: Array, places: Array, totals: Array) -> None:
    for state in range(len(totals)):
        totals[state] = costs[state] + values[np.uint32(places[state])]


def _take(values: Array, places: Array) -> Array:
    """numpy's own would first widen the places."""
    taken = np.empty(len(places), values.dtype)
    for index in range(len(places)):
        taken[index] = values[np.uint32(places[index])]
    return taken
