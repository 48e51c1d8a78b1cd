"""A plan as compiled loops hold it, and the three steps that they take on it.

The problem's functions say what a move does to the objective and to some limits' uses. These steps
add the rest: the running totals, an adaptive penalty, the count of evaluations and the best plans.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from maintopt.capabilities import UNPLACED, Increments
from maintopt.compiled import loop_helper
from maintopt.errors import PluginError
from maintopt.limits import LimitArrays
from maintopt.search._compiling import keep_state
from maintopt.search._penalty import FEW_LIMITS, WIDEST_RATIO, adapted_price, price_exponent
from maintopt.spaces import Array, Discrete, Permutation

_MOST_RECORDS = 32  # best plans that one call of a loop may hand in
_RECORD_SPACING = 0.01  # of the evaluations so far. Scoring every record afresh would be dear
ROUNDING = 1e-9  # a running total that should be 0 may be this far off
_LEAST_PERIOD = 16  # moves between repricings. With more limits, there is one move for each
_FIRST_DRIFT = 1e-3  # the share by which a price changes with each move, until a search sets it
_WIDEST_AMONG_FEW = 1e3  # or a limit that was long kept would be free to break for as long

_TALLY = np.dtype(
    [
        *[(name, float) for name in ("score", "violation", "best", "least_violation")],
        *[(name, float) for name in ("sign", "drift", "gain", "violation_after")],
        *[(name, np.int64) for name in ("broken", "broken_after", "size", "until_repricing")],
        *[(name, np.int64) for name in ("spent", "spent_before", "records", "record_began")],
        *[(name, np.int64) for name in ("unplaced", "unplaced_after", "chosen")],
        *[(name, bool) for name in ("takes_any_move", "takes_unplaced", "is_permutation")],
        ("awaits_assess", bool),
    ],
    align=True,
)


class Uses(NamedTuple):
    """A move's changes in the limits' uses, kept sparse. `capabilities.add_use` fills it."""

    change: Array
    is_touched: Array
    touched: Array
    size: Array
    """How many limits are touched."""


class CompiledPlan(NamedTuple):
    """A plan, its latest move and its running totals.

    A loop is given it in a pair, after the problem's state. The fewer arrays that a function is
    given, the sooner numba has compiled it.
    """

    row: Array
    move: Array
    uses: Uses
    past: Array
    """By how much each use passes its limit. Negative where there is room."""
    slack: Array
    signs: Array
    scales: Array
    prices: Array
    lagrangian: int
    """The limit, or −1, whose slack earns its price just as its excess pays it."""
    tally: Array
    """One record of running figures. Those that end in `after`, and `gain`, are of the move."""
    records: Array
    recorded_at: Array
    shown_row: Array
    """A view of the row that cannot be written to."""
    sizes: Array
    """How many values each column has."""
    marks: Array
    """Scratch for the checks of `choose_move`."""


def new_uses(limits: int) -> Uses:
    touched, count = np.zeros(limits, np.int64), np.zeros(1, np.int64)
    return Uses(np.zeros(limits), np.zeros(limits, bool), touched, count)


@loop_helper
def clear_uses(uses: Uses) -> None:
    for index in range(uses.size[0]):
        uses.change[uses.touched[index]] = 0.0
        uses.is_touched[uses.touched[index]] = False
    uses.size[0] = 0


def column_sizes(space: Discrete | Permutation) -> Array:
    """How many values each column has."""
    sizes = space.sizes if isinstance(space, Discrete) else [space.dimension] * space.dimension
    return np.array(sizes, dtype=np.int64)


def new_plan(
    space: Discrete | Permutation,
    increments: Increments,
    limits: LimitArrays,
    sign: float,
    lagrangian: int,
) -> CompiledPlan:
    width, count, tally = space.dimension, len(limits.signs), np.zeros(1, _TALLY)
    tally["best"], tally["least_violation"] = -np.inf, np.inf
    tally["sign"], tally["drift"] = sign, _FIRST_DRIFT
    tally["takes_any_move"], tally["takes_unplaced"] = increments.any_move, increments.partial
    tally["is_permutation"] = isinstance(space, Permutation)
    row = np.zeros(width, np.int64)
    shown_row = row.view()
    shown_row.flags.writeable = False
    return CompiledPlan(
        row=row,
        move=np.zeros((width, 2), np.int64),
        uses=new_uses(count),
        past=np.zeros(count),
        slack=np.where(limits.ceilings == 0, ROUNDING, 0.0),
        signs=limits.signs,
        scales=limits.scales,
        prices=np.ones(count),
        lagrangian=lagrangian,
        tally=tally,
        records=np.zeros((_MOST_RECORDS, width), np.int64),
        recorded_at=np.zeros(_MOST_RECORDS, np.int64),
        shown_row=shown_row,
        sizes=column_sizes(space),
        marks=np.zeros((3, width), np.int64),
    )


@loop_helper
def _reprice(plan: CompiledPlan) -> None:
    """Broken limits grow dearer, and kept ones cheaper."""
    tally, prices = plan.tally[0], plan.prices
    period = max(len(prices), _LEAST_PERIOD)
    tally["until_repricing"] = period
    log_factor, feasible = tally["drift"] * period, 0.0 if tally["broken"] else 1.0
    if_kept, if_broken = math.exp(-log_factor), math.exp(log_factor)
    if len(prices) > FEW_LIMITS:
        if_kept = math.exp(log_factor * price_exponent(0.0, feasible))
        if_broken = math.exp(log_factor * price_exponent(1.0, feasible))
    highest = 0.0
    for limit in range(len(prices)):
        prices[limit] = adapted_price(prices[limit], if_broken if plan.past[limit] > 0 else if_kept)
        highest = max(highest, prices[limit])
    lowest = highest / (WIDEST_RATIO if len(prices) > FEW_LIMITS else _WIDEST_AMONG_FEW)
    for limit in range(len(prices)):
        prices[limit] = max(prices[limit], lowest)


@loop_helper
def _write_neighbour(plan: CompiledPlan, row: Array) -> None:
    for column in range(len(row)):
        row[column] = plan.row[column]
    for step in range(plan.tally[0]["size"]):
        row[plan.move[step, 0]] = plan.move[step, 1]


@loop_helper
def _record(plan: CompiledPlan) -> None:
    """Keep the neighbour. It takes the place of the last record, if that is recent."""
    tally = plan.tally[0]
    age = tally["spent"] - tally["record_began"]
    is_old = age > _RECORD_SPACING * (tally["spent_before"] + tally["spent"])
    if tally["records"] == 0 or (is_old and tally["records"] < len(plan.records)):
        tally["records"] += 1
        tally["record_began"] = tally["spent"]
    _write_neighbour(plan, plan.records[tally["records"] - 1])
    plan.recorded_at[tally["records"] - 1] = tally["spent"]


@loop_helper
def _penalty_change(plan: CompiledPlan) -> float:
    """What the move adds to the penalty. It notes the violation that the move leaves."""
    tally, uses = plan.tally[0], plan.uses
    penalty, violation, broken = 0.0, tally["violation"], tally["broken"]
    for index in range(uses.size[0]):
        limit = uses.touched[index]
        before = max(plan.past[limit], -1e300)  # a limit may be infinite
        after = before + plan.signs[limit] * uses.change[limit]
        rise = (max(after, 0.0) - max(before, 0.0)) * plan.scales[limit]
        priced = (after - before) * plan.scales[limit] if limit == plan.lagrangian else rise
        penalty += plan.prices[limit] * priced
        violation += rise
        broken += int(after > 0) - int(before > 0)
    tally["broken_after"] = broken
    tally["violation_after"] = max(violation, 1e-12) if broken else 0.0
    return penalty


@loop_helper
def count_move(plan: CompiledPlan) -> None:
    """Count one evaluation, and adapt the prices if that is due."""
    tally = plan.tally[0]
    tally["spent"] += 1
    tally["until_repricing"] -= 1
    if tally["until_repricing"] <= 0:
        _reprice(plan)


@loop_helper
def _unplaced_after(plan: CompiledPlan) -> int:
    tally = plan.tally[0]
    count: int = tally["unplaced"]
    for step in range(tally["size"]):
        was_unplaced = plan.row[plan.move[step, 0]] == UNPLACED
        count += int(plan.move[step, 1] == UNPLACED) - int(was_unplaced)
    return count


@cache
def steps_of(draw: Any, delta: Any, apply: Any) -> tuple[Any, Any, Any]:
    """`propose`, `assess` and `accept`, for the functions of some `Increments`."""
    update = apply or keep_state

    @loop_helper
    def propose(pair: tuple[Any, CompiledPlan], rng: np.random.Generator) -> bool:
        state, plan = pair
        tally = plan.tally[0]
        if tally["unplaced"]:
            raise PluginError(
                "The problem's own moves need a whole plan. Place every column before propose() "
                "or explore()."
            )
        count_move(plan)
        tally["size"] = draw(state, plan.row, rng, plan.move)
        return tally["size"] > 0

    @loop_helper
    def assess(pair: tuple[Any, CompiledPlan]) -> tuple[float, float]:
        state, plan = pair
        tally, uses = plan.tally[0], plan.uses
        clear_uses(uses)
        gain = 0.0
        if tally["size"]:
            gain = tally["sign"] * delta(state, plan.row, plan.move[: tally["size"]], uses)
        tally["gain"], tally["awaits_assess"] = gain, False
        tally["unplaced_after"] = _unplaced_after(plan)
        penalty = _penalty_change(plan)
        if tally["unplaced_after"]:
            is_record = False
        elif tally["broken_after"]:
            is_record = tally["violation_after"] < tally["least_violation"]
        else:
            is_record = tally["score"] + gain > tally["best"]
        if is_record and tally["spent"]:
            tally["least_violation"] = tally["violation_after"]
            if not tally["broken_after"]:
                best = tally["score"] + gain
                tally["best"] = best + 1e-14 * abs(best)  # or rounding makes a record of a return
            _record(plan)
        return penalty - gain, penalty

    @loop_helper
    def accept(pair: tuple[Any, CompiledPlan]) -> None:
        state, plan = pair
        tally, uses = plan.tally[0], plan.uses
        if tally["awaits_assess"]:
            raise PluginError("accept() came straight after choose_move(). Call assess() between.")
        if not tally["size"]:
            return
        update(state, plan.row, plan.move[: tally["size"]])
        for step in range(tally["size"]):
            plan.row[plan.move[step, 0]] = plan.move[step, 1]
        for index in range(uses.size[0]):
            limit = uses.touched[index]
            plan.past[limit] += plan.signs[limit] * uses.change[limit]
        tally["score"] += tally["gain"]
        tally["violation"], tally["broken"] = tally["violation_after"], tally["broken_after"]
        tally["unplaced"], tally["size"] = tally["unplaced_after"], 0

    return propose, assess, accept


def exploring_loop(propose: Any, assess: Any, accept: Any) -> Any:
    """The loop behind `Trajectory.explore` and `Trajectory.move`."""

    def explore(
        pair: tuple[Any, CompiledPlan],
        rng: np.random.Generator,
        count: int,
        chosen: int,
        moves: Array,
        sizes: Array,
        rows: Array,
        figures: Array,
    ) -> None:
        """Make the `chosen` one of the last call's moves, unless that is −1. Then score new ones.

        The rows of `figures` get their scores, violations, losses and penalties.
        """
        plan = pair[1]
        tally = plan.tally[0]
        if chosen >= 0 and sizes[chosen]:
            tally["size"] = sizes[chosen]
            _copy(moves[chosen], plan.move, sizes[chosen])
            assess(pair)  # again, since `accept` makes the move that was assessed last
            accept(pair)
        for index in range(count):
            if propose(pair, rng):
                loss, penalty = assess(pair)
            else:  # no move was found, so the neighbour is the plan itself
                loss, penalty = 0.0, 0.0
                tally["gain"], tally["violation_after"] = 0.0, tally["violation"]
            sizes[index] = tally["size"]
            _copy(plan.move, moves[index], sizes[index])
            _write_neighbour(plan, rows[index])
            figures[0, index] = tally["score"] + tally["gain"]
            figures[1, index] = tally["violation_after"]
            figures[2, index], figures[3, index] = loss, penalty

    return explore


@loop_helper
def _copy(move: Array, other: Array, size: int) -> None:
    for step in range(size):
        other[step, 0], other[step, 1] = move[step, 0], move[step, 1]
