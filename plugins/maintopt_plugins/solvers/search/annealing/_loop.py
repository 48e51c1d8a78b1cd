"""The compiled Metropolis loop."""

from typing import Any, NamedTuple

import numpy as np

from maintopt.compiled import loop_helper
from maintopt.logspace import DOWN
from maintopt.search import Ladder, adapted_price, apply_move, propose_move, walk_value
from maintopt.spaces import Array

# A move that brings the system down says nothing about the temperature, and nor does a tie.
LEAST_LOSS, MOST_LOSS = 1e-13, -DOWN / 2
_COPIED = 1500


@loop_helper
def metropolis(loss: Any, temperature: float, exponential: Any) -> Any:
    """Whether a move is accepted. With a unit exponential draw, the chance is exp(−loss / T)."""
    return loss <= temperature * exponential


class Bounds(NamedTuple):
    """A walk may pass `capacity`, up to `reach`, and pays `price` for each unit of excess.

    A price drifts up by the factor `drift` with each move made outside, and else down. The resource
    `spent`, if it is not −1, is a cost to minimise: all of it is paid for, at a price that drifts
    up while the walk is above the floor.
    """

    capacity: Array
    reach: Array
    price: Array
    drift: float
    spent: int = -1


class Notes(NamedTuple):
    """Where the loop writes the plans that it finds, when it found them, and recent losses."""

    found: Array
    when: Array
    losses: Array


@loop_helper
def _penalty_change(
    bounds: Bounds, used: Array, after: Array, above_floor: bool
) -> tuple[float, bool]:
    """What a move adds to the penalty, and whether it ends within the limits."""
    rise, feasible = 0.0, True
    for column in range(len(used)):
        excess = max(used[column] - bounds.capacity[column], 0.0)
        excess_after = max(after[column] - bounds.capacity[column], 0.0)
        price = bounds.price[column]
        feasible &= excess_after == 0
        if column == bounds.spent:
            rise, dearer = rise + price * (after[column] - used[column]), above_floor
        else:
            rise, dearer = rise + price * (excess_after - excess), excess > 0
        bounds.price[column] = adapted_price(price, bounds.drift if dearer else 1 / bounds.drift)
    return rise, feasible


def anneal(
    update: Any,
    ints: Array,
    reals: Array,
    states: Array,
    ladder: Ladder,
    at: Array,
    bounds: Bounds,
    notes: Notes,
    rng: np.random.Generator,
    temperature: float,
    moves: int,
    accepted: int,
    target: float,
    minimising: bool,
) -> tuple[int, int, int, float]:
    """Returns the moves tried, those accepted, the plans found, and the new target.

    A plan is found when its log value passes the target: the best so far, or else the floor.
    """
    uses, values, weights, reach = ladder.uses, ladder.values, ladder.weights, bounds.reach
    found, when, losses = notes
    used, after = np.zeros(len(reach)), np.zeros(len(reach))
    move = np.empty((4, 2), dtype=np.int64)
    for slot in range(len(at) if moves else 0):
        for column in range(len(used)):
            used[column] += uses[at[slot], column]
    current, score = walk_value(states, weights)
    # To undo a move, copying a small state back is quicker than scoring the way back.
    live = states.reshape(-1)
    saved = live.copy() if states.shape[1] <= _COPIED else live[:0]
    spent = taken = count = 0
    noted = int(rng.random() * len(losses))  # so that short calls do not all overwrite the same
    while spent < moves and taken < accepted and count < (1 if minimising else len(found)):
        spent += 1
        size = propose_move(ladder, at, used, reach, rng, move, after)
        if size == 0:
            continue
        apply_move(update, ints, reals, states, values, at, move, size)
        value, trial = walk_value(states, weights)
        penalty, feasible = _penalty_change(bounds, used, after, current >= target)
        # Log-odds rise about in step with cost, so no price would hold them at the floor.
        loss = penalty + ((value - current) / target if bounds.spent >= 0 else score - trial)
        record = feasible and (value >= target if minimising else value > target)
        if record:
            for slot in range(len(at)):
                found[count, slot] = at[slot]
            when[count], target = spent, target if minimising else value
            count += 1
        if LEAST_LOSS * (1 + abs(score)) < loss < MOST_LOSS:
            losses[noted] = loss
            noted = noted + 1 if noted + 1 < len(losses) else 0
        likely = loss < 30 * temperature
        if (
            record
            or loss <= 0
            or (likely and metropolis(loss, temperature, rng.standard_exponential()))
        ):
            current, score, taken = value, trial, taken + 1
            for column in range(len(used)):
                used[column] = after[column]
            for index in range(len(saved)):
                saved[index] = live[index]
        elif len(saved):
            for step in range(size):
                at[move[step, 0]] = move[step, 1]
            for index in range(len(saved)):
                live[index] = saved[index]
        else:
            apply_move(update, ints, reals, states, values, at, move, size)
    return spent, taken, count, target
