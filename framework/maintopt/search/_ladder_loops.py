"""An option model's moves and repair, as plain loops for numba to compile.

Here a plan is `at`: for each slot, the position of its option in a `Ladder`.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.search._ladder import Ladder
from maintopt.spaces import Array

WIDEST_MOVE = 4  # slots: the one that changes, and up to three that pay for it or gain by it
_NEAR = 3  # slots to either side, in a move that stays near
_FEW_RESOURCES = 3  # with more, most options use only some of them, as with crews
_LONGEST_SCAN = 64  # slots, so that a move takes no longer in a large problem
_SHORT_LADDER = 4  # with no more rungs than this, all are near
_MOVE_TRIES = 8  # first slots that are drawn before the search for a move is given up
_PARTNER_TRIES = 6  # further slots that are drawn for each of them
# One draw from 0 to 9 decides what kind of move it is, since random numbers are dear here.
_TWIN_TENTHS = 5  # of the moves among many resources take the twin that fits best
_SPENDING_TENTHS = 6  # of the moves down spend what they free on other slots
_STOP_CHANCE = 0.7  # that a move ends as soon as it keeps the limits, so most are narrow
_REPAIR_TRIES, _REPAIR_TRIES_A_SLOT = 200, 30  # enough to draw every slot many times
_MOST_TOP_UPS = 32  # slots that may then take what is left, so that repair stays quick


@loop_helper
def _below(chance: float, count: int) -> tuple[int, float]:
    """A whole number below `count` from a uniform draw, and the rest of the draw to use again."""
    whole = int(chance * count)
    return whole, chance * count - whole


@loop_helper
def _excess(uses: Array, used: Array, capacity: Array, old: int, new: int) -> float:
    """The summed shares by which the limits would be broken, with one rung in place of another."""
    total = 0.0
    for column in range(len(used)):
        over = used[column] + (uses[new, column] - uses[old, column]) - capacity[column]
        if over > 0:
            total += over / max(capacity[column], 1e-100)
    return total


@loop_helper
def _shift(uses: Array, used: Array, old: int, new: int) -> None:
    for column in range(len(used)):
        used[column] += uses[new, column] - uses[old, column]


@loop_helper
def _other_rung(start: Array, slot: int, rung: int, chance: float) -> int:
    """Any other rung of the slot. On a long ladder, near ones are the likelier."""
    low, count = start[slot], start[slot + 1] - start[slot]
    if count <= _SHORT_LADDER:
        other = low + int(chance * (count - 1))
        return other + (other >= rung)
    reach = 2 * chance - 1
    step = 1 + int(reach * reach * abs(reach) * (count - 1) / 2)
    return low + (rung - low + (step if reach > 0 else count - step)) % count


@loop_helper
def _top_fitting(
    start: Array, uses: Array, used: Array, capacity: Array, slot: int, rung: int
) -> int:
    """The slot's highest rung that keeps the limits, or −1."""
    other, column = start[slot + 1] - 1, 0
    while column < len(used):
        if used[column] + (uses[other, column] - uses[rung, column]) <= capacity[column]:
            column += 1
        elif other == start[slot]:
            return -1
        else:
            other, column = other - 1, 0
    return other


@loop_helper
def _slot_to_relieve(ladder: Ladder, at: Array, used: Array, capacity: Array, index: int) -> int:
    """From this free slot on, the first that uses a resource which is overdrawn."""
    free = ladder.free
    for offset in range(min(len(free), _LONGEST_SCAN)):
        slot = free[(index + offset) % len(free)]
        for column in range(len(used)):
            if used[column] > capacity[column] and ladder.uses[at[slot], column] > 0:
                return slot
    return free[index]


@loop_helper
def _best_fitting_twin(
    ladder: Ladder, used: Array, capacity: Array, slot: int, old: int, new: int
) -> int:
    """Of the rungs with the value of `new`, such as one action by several crews, the least over."""
    values, first = ladder.values, new
    while first > ladder.start[slot] and values[first - 1, 0] == values[new, 0]:
        first -= 1
    best, least = new, _excess(ladder.uses, used, capacity, old, new)
    for twin in range(first, ladder.start[slot + 1]):
        if values[twin, 0] != values[new, 0]:
            break
        over = _excess(ladder.uses, used, capacity, old, twin)
        if over < least and twin != old:
            best, least = twin, over
    return best


@loop_helper
def propose_move(
    ladder: Ladder,
    at: Array,
    used: Array,
    capacity: Array,
    rng: np.random.Generator,
    move: Array,
    after: Array,
) -> int:
    """Draw a move that keeps the limits: one slot changes, and others pay for it or gain by it.

    Args:
        ladder: Each slot's options, by rising value.
        at: The plan, as rungs.
        used: What it uses of each resource.
        capacity: The most that may be used.
        rng: The source of all randomness.
        move: Is filled with rows of (slot, rung). Its length is the widest move.
        after: Is filled with the uses after the move.

    Returns:
        How many rows it filled. That is 0 if several tries found no move.
    """
    start, free, uses = ladder.start, ladder.free, ladder.uses
    has_many_resources = len(used) > _FEW_RESOURCES
    for _ in range(_MOVE_TRIES if len(free) else 0):
        for column in range(len(used)):
            after[column] = used[column]
        first, chance = _below(rng.random(), len(free))
        tenths, chance = _below(chance, 10)
        slot, near = free[first], tenths % 3 == 1
        rung = _other_rung(start, slot, at[slot], chance)
        if has_many_resources and tenths < _TWIN_TENTHS:
            rung = _best_fitting_twin(ladder, after, capacity, slot, at[slot], rung)
        _shift(uses, after, at[slot], rung)
        move[0, 0], move[0, 1], size = slot, rung, 1
        over = _excess(uses, after, capacity, 0, 0)
        spend = (rung < at[slot]) & (len(used) > 0) & (tenths < _SPENDING_TENTHS)
        for _ in range(_PARTNER_TRIES if over > 0 or spend else 0):
            # Slots that stand in for each other are often listed together: some moves stay near.
            if near:
                index, chance = _below(rng.random(), 2 * _NEAR + 1)
                index = min(max(first + index - _NEAR, 0), len(free) - 1)
            else:
                index, chance = _below(rng.random(), len(free))
            slot, near = free[index], near and size < 2
            if has_many_resources and over > 0:
                slot = _slot_to_relieve(ladder, at, after, capacity, index)
            # A slot on its lowest rung has nothing to give, and one on its highest nothing to gain.
            useless = at[slot] == (start[slot] if over > 0 else start[slot + 1] - 1)
            for earlier in range(size):
                useless |= move[earlier, 0] == slot
            if useless:
                continue
            rung = _top_fitting(start, uses, after, capacity, slot, at[slot])
            if rung < 0:  # this slot cannot pay for all of it, but it may pay for some
                index, chance = _below(chance, at[slot] - start[slot])
                rung = start[slot] + index
                if size + 2 > len(move) or _excess(uses, after, capacity, at[slot], rung) >= over:
                    continue
            if rung == at[slot]:
                continue
            _shift(uses, after, at[slot], rung)
            move[size, 0], move[size, 1] = slot, rung
            size += 1
            over = _excess(uses, after, capacity, 0, 0)
            if over == 0 and (size == len(move) or chance < _STOP_CHANCE):
                break
        if over == 0:
            return size
    return 0


@loop_helper
def total_use(uses: Array, at: Array, used: Array) -> None:
    for column in range(len(used)):
        total = 0.0
        for slot in range(len(at)):
            total += uses[at[slot], column]
        used[column] = total


def neighbours(
    ladder: Ladder, plans: Array, capacity: Array, rng: np.random.Generator, scratch: Any
) -> None:
    """Make one move in each plan."""
    used, after, move = scratch
    for index in range(len(plans)):
        at = plans[index]
        total_use(ladder.uses, at, used)
        for step in range(propose_move(ladder, at, used, capacity, rng, move, after)):
            at[move[step, 0]] = move[step, 1]


def repair(
    ladder: Ladder, plans: Array, capacity: Array, rng: np.random.Generator, used: Array
) -> None:
    """Bring each plan within the limits as far as possible, and then spend what is left."""
    start, free, uses = ladder.start, ladder.free, ladder.uses
    for index in range(len(plans) if len(free) and len(capacity) else 0):
        at = plans[index]
        total_use(uses, at, used)
        over = _excess(uses, used, capacity, 0, 0)
        for _ in range(_REPAIR_TRIES + _REPAIR_TRIES_A_SLOT * len(free)):
            if over == 0:
                break
            slot = free[int(rng.random() * len(free))]
            rung = _top_fitting(start, uses, used, capacity, slot, at[slot])
            if rung < 0:
                rung = _other_rung(start, slot, at[slot], rng.random())
            less = _excess(uses, used, capacity, at[slot], rung)
            if less <= over:
                _shift(uses, used, at[slot], rung)
                at[slot] = rung
                over = less
        for _ in range(min(len(free), _MOST_TOP_UPS) if over == 0 else 0):
            slot = free[int(rng.random() * len(free))]
            rung = max(_top_fitting(start, uses, used, capacity, slot, at[slot]), at[slot])
            _shift(uses, used, at[slot], rung)
            at[slot] = rung
