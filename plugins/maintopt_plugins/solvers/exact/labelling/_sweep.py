"""A labelling programme over the steps.

A *label* is a way to reach a stop: its cost so far, and the step at which each part is due. With
constant prices, two rules keep them few.

1. A stop is needed only when a part is due, and need replace only the parts that are due before the
   next stop. So a label has at most one successor at each later step.
2. A label beats another at the same step if it is no dearer after buying each part that it has due
   sooner.

Labels are taken in the order of their cost less the worth of the life that is left in the parts.
Only an earlier one can then beat a later one, and the first few are a good beam.
"""

from typing import Any, NamedTuple

import numpy as np

from maintopt import Evaluator
from maintopt.compiled import compile_loop, loop_helper
from maintopt.spaces import Array

_BLOCK = 32  # labels that are compared with another at once
_WORK_AT_ONCE = 1 << 26  # comparisons of a part, between two looks at the clock
_CELLS_IN_A_STATE = 6  # a due step takes 4 bytes, and a state is counted as 24


class TooManyStates(Exception):
    pass


class Parts(NamedTuple):
    due: Array
    """As in `SharedStops`."""
    prices: Array
    lives: Array
    setup_cost: float


class Swept(NamedTuple):
    row: Array
    cost: float
    is_exact: bool
    """Whether the beam held every label."""


class _Labels(NamedTuple):
    due: Array
    costs: Array
    steps: Array
    numbers: Array
    """Each one's place among all labels, by which its successors know it."""


def sweep(
    parts: Parts, width: int, max_states: int, evaluator: Evaluator, beam: bool
) -> Swept | None:
    """The best plan with at most `width` labels at each step. If not a `beam`, it drops none."""
    advance, keep_best = compile_step()
    due, end = np.ascontiguousarray(parts.due, dtype=np.int32), len(parts.due) - 1
    prices = np.array(parts.prices, dtype=float)
    worth = prices / np.minimum(parts.lives, end)  # of a step of life
    longest_gap = np.maximum(due, due[0]).min(axis=1)
    open_labels = _Labels(due[:1].copy(), np.zeros(1), *np.zeros((2, 1), np.int64))
    parents, count, is_exact = [np.zeros(1, np.int64)], 1, True
    for step in range(1, end + 1):
        evaluator.check_time()
        after, costs, keys, sources = advance(*open_labels[:3], due, prices, worth, step)
        order = np.argsort(keys, kind="stable")
        kept_due = np.zeros((-(-min(width, len(order)) // _BLOCK), len(prices), _BLOCK), np.int32)
        kept_costs, kept = np.full(len(kept_due) * _BLOCK, np.inf), np.zeros(len(order), np.int64)
        size = done = 0
        while done < len(order) and size <= width:
            evaluator.check_time()
            some = order[done : done + 1 + _WORK_AT_ONCE // (len(prices) * (size + 1024))]
            size = keep_best(after, costs, some, prices, kept_due, kept_costs, kept, size, width)
            done += len(some)
        if size > width and not beam:
            return None
        kept, is_exact = kept[: min(size, width)], is_exact and size <= width

        parents.append(open_labels.numbers[sources[kept]])
        stop_cost = parts.setup_cost * (step < end)
        new = (
            after[kept],
            costs[kept] + stop_cost,
            np.full(len(kept), step),
            count + np.arange(len(kept)),
        )
        count += len(kept)
        closed = np.count_nonzero(longest_gap[open_labels.steps] <= step)
        open_labels = _Labels(
            *(
                np.concatenate([old[closed:], added])
                for old, added in zip(open_labels, new, strict=True)
            )
        )
        evaluator.count("states", len(kept))
        if count + 2 * open_labels.due.size // _CELLS_IN_A_STATE > max_states:
            raise TooManyStates

    step_of = np.arange(end + 1).repeat(list(map(len, parents)))
    parent_of, label, row = np.concatenate(parents), count - 1, np.zeros(end + 1, np.int64)
    while label:
        row[step_of[label]], label = 1, parent_of[label]
    return Swept(row[1:-1], float(open_labels.costs[-1]), is_exact)


def compile_step() -> tuple[Any, Any]:
    from numba import float64, int32, int64

    table, ints, reals = int32[:, ::1], int64[::1], float64[::1]
    advancing = table, reals, ints, table, reals, reals, int64
    keeping = table, reals, ints, reals, int32[:, :, ::1], reals, ints, int64, int64
    return compile_loop(_advance, advancing), compile_loop(_keep_best, keeping)


def _advance(
    before: Array, costs: Array, steps: Array, due: Array, prices: Array, worth: Array, step: int
) -> tuple[Array, Array, Array, Array]:
    """The successors at a step: their due steps, costs, keys and sources."""
    after, new_costs = np.empty_like(before), np.empty_like(costs)
    keys, sources, count = np.empty_like(costs), np.empty_like(steps), 0
    for label in range(len(costs)):
        cost, life_left, soonest = costs[label], 0.0, len(due)
        for part in range(len(prices)):
            is_replaced = before[label, part] < step
            now_due = due[steps[label], part] if is_replaced else before[label, part]
            after[count, part], soonest = now_due, min(soonest, now_due)
            cost += prices[part] * is_replaced
            life_left += worth[part] * (now_due - step)
        if soonest == step:
            new_costs[count], keys[count], sources[count] = cost, cost - life_left, label
            count += 1
    return after[:count], new_costs[:count], keys[:count], sources[:count]


@loop_helper
def _is_beaten(
    due: Array, cost: float, prices: Array, block: Array, costs: Array, totals: Array
) -> bool:
    for other in range(_BLOCK):
        totals[other] = costs[other]
    for part in range(len(prices)):
        price, part_due = prices[part], due[part]
        for other in range(_BLOCK):
            totals[other] += price if block[part, other] < part_due else 0.0
    beaten = 0
    for other in range(_BLOCK):
        beaten += totals[other] <= cost
    return beaten > 0


def _keep_best(
    due: Array,
    costs: Array,
    order: Array,
    prices: Array,
    kept_due: Array,
    kept_costs: Array,
    kept: Array,
    size: int,
    width: int,
) -> int:
    """Add those that no kept label beats. Returns how many there are, or one over the width."""
    totals = np.empty(_BLOCK)
    for label in order:
        is_beaten = False
        for block in range((size + _BLOCK - 1) // _BLOCK):
            own_costs = kept_costs[block * _BLOCK :]
            if _is_beaten(due[label], costs[label], prices, kept_due[block], own_costs, totals):
                is_beaten = True
                break
        if is_beaten:
            continue
        if size == width:
            return size + 1
        for part in range(len(prices)):
            kept_due[size // _BLOCK, part, size % _BLOCK] = due[label, part]
        kept_costs[size], kept[size] = costs[label], label
        size += 1
    return size
