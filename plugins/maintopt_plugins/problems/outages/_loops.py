"""The compiled moves, and what a move changes.

A move gives one intervention another start. Often that overloads a cell, so it may go on as an
ejection chain (Glover 1996): one that is in the way moves to where it fits best, and so on.
"""

from typing import Any, NamedTuple

import numpy as np

from maintopt.capabilities import UNPLACED, add_use, random_below
from maintopt.compiled import loop_helper
from maintopt.spaces import Array
from maintopt_plugins.problems.outages._instance import (
    CLASHES,
    OVERLOAD,
    TOLERANCE,
    UNDERLOAD,
    Tables,
)

_LONGEST_CHAIN = 5
_FEW_VALUES = 8
_DRAWS = 6  # starts that an ejected intervention chooses among
_REPAIR_DRAWS, _REPAIR_PASSES = 24, 3


class Guide(NamedTuple):
    """What steers the moves."""

    by_cost: Array
    """Each intervention's starts from the cheapest up, laid out as the options are."""
    first_user: Array
    """For each resource, and one past the last: where its `users` begin."""
    users: Array
    attempts: int
    """How often a move may be drawn until one looks promising."""
    giant: float
    """An option that adds more than this to the mean risk drowns the digits of the other risks."""


class Loads(NamedTuple):
    """A plan's use of each cell, and the changes of a move that is being looked at."""

    uses: Array
    changes: Array
    is_touched: Array
    touched: Array
    size: Array
    """How many cells are touched."""


class Risks(NamedTuple):
    """A plan's risks, and in the periods that a move touches, those after it."""

    totals: Array
    excess: Array
    totals_after: Array
    excess_after: Array
    is_touched: Array
    scratch: Array
    allowance: Array
    """The most that a promising move adds to the mean risk. It follows the moves that are made."""


class State(NamedTuple):
    tables: Tables
    guide: Guide
    loads: Loads
    risks: Risks


@loop_helper
def _forget(loads: Loads) -> None:
    for index in range(loads.size[0]):
        loads.changes[loads.touched[index]] = 0.0
        loads.is_touched[loads.touched[index]] = False
    loads.size[0] = 0


@loop_helper
def _stage(tables: Tables, loads: Loads, option: int, sign: float) -> None:
    """Add an option's uses to the changes, or with a sign of −1 take them away."""
    for entry in range(tables.first_use[option], tables.first_use[option + 1]):
        cell = tables.cells[entry]
        loads.changes[cell] += sign * tables.amounts[entry]
        if not loads.is_touched[cell]:
            loads.is_touched[cell] = True
            loads.touched[loads.size[0]] = cell
            loads.size[0] += 1


@loop_helper
def _commit(loads: Loads) -> None:
    for index in range(loads.size[0]):
        loads.uses[loads.touched[index]] += loads.changes[loads.touched[index]]
    _forget(loads)


@loop_helper
def _beyond(amount: float) -> float:
    return amount if amount > TOLERANCE else 0.0


@loop_helper
def _overload_added(tables: Tables, loads: Loads, option: int, enough: float) -> float:
    """By one more option, after the staged changes. The count stops once it passes `enough`."""
    added = 0.0
    for entry in range(tables.first_use[option], tables.first_use[option + 1]):
        cell = tables.cells[entry]
        past = loads.uses[cell] + loads.changes[cell] - tables.most[cell]
        added += _beyond(past + tables.amounts[entry]) - _beyond(past)
        if added > enough:
            break
    return added


@loop_helper
def _overloaded_cell(tables: Tables, loads: Loads, option: int, rng: np.random.Generator) -> int:
    """One that an option uses, after the staged changes, or −1."""
    first, count = tables.first_use[option], tables.first_use[option + 1] - tables.first_use[option]
    shift = random_below(rng, count)
    for step in range(count):
        cell = tables.cells[
            first + (step + shift if step + shift < count else step + shift - count)
        ]
        if loads.uses[cell] + loads.changes[cell] > tables.most[cell] + TOLERANCE:
            return cell
    return -1


@loop_helper
def _draw_start(
    tables: Tables, guide: Guide, which: int, now: int, rng: np.random.Generator
) -> int:
    """A near start, a cheap one, or any."""
    first = tables.first_option[which]
    count, kind, draw = tables.first_option[which + 1] - first, rng.random(), rng.random()
    if kind < 0.3:
        distance = 1 + int(7 * draw * draw)
        return min(max(now + (distance if kind < 0.15 else -distance), 0), count - 1)
    return guide.by_cost[first + int(count * (draw**3 if kind < 0.8 else draw))]


@loop_helper
def _best_start(
    tables: Tables,
    guide: Guide,
    loads: Loads,
    which: int,
    now: int,
    freed: int,
    draws: int,
    rng: Any,
) -> int:
    """Of a `freed` start and some others, the cheapest of those that overload least."""
    first = tables.first_option[which]
    best, least_overload = now, np.inf
    for draw in range(draws):
        start = _draw_start(tables, guide, which, now, rng) if draw else freed
        if start >= tables.first_option[which + 1] - first or (draw and start == now):
            continue
        is_cheaper = tables.mean_costs[first + start] < tables.mean_costs[first + best]
        if least_overload <= 0 and not is_cheaper:
            continue
        overload = _overload_added(tables, loads, first + start, least_overload)
        if overload < least_overload or (overload == least_overload and is_cheaper):
            best, least_overload = start, overload
    return best


@loop_helper
def _in_the_way(
    tables: Tables, guide: Guide, cell: int, row: Array, moved: Array, rng: np.random.Generator
) -> int:
    """An intervention that needs a cell's resource, is under way then and has not moved, or −1."""
    resource, period = divmod(cell, len(tables.ranks))
    first = guide.first_user[resource]
    count = guide.first_user[resource + 1] - first
    found, seen = -1, 0
    for index in range(first, first + count):
        user = guide.users[index]
        if row[user] <= period and period < tables.ends[tables.first_option[user] + row[user]]:
            is_new = True
            for step in range(len(moved)):
                is_new &= moved[step, 0] != user
            seen += is_new
            if is_new and random_below(rng, seen) == 0:
                found = user
    return found


@loop_helper
def _draw_move(
    tables: Tables, guide: Guide, loads: Loads, row: Array, rng: np.random.Generator, move: Array
) -> int:
    firsts, which = tables.first_option, random_below(rng, len(row))
    start, kind = _draw_start(tables, guide, which, row[which], rng), rng.random()
    if kind < 0.15 or start == row[which]:  # trade starts with another
        other = random_below(rng, len(row))
        fits = firsts[which] + row[other] < firsts[which + 1]
        if row[other] != row[which] and fits and firsts[other] + row[which] < firsts[other + 1]:
            move[0, 0], move[0, 1] = which, row[other]
            move[1, 0], move[1, 1] = other, row[which]
            return 2
    if start == row[which]:
        return 0
    move[0, 0], move[0, 1] = which, start
    if kind < 0.3:
        return 1
    _forget(loads)
    _stage(tables, loads, firsts[which] + row[which], -1.0)
    _stage(tables, loads, firsts[which] + start, 1.0)
    size, settled = 1, 0
    while settled < size < _LONGEST_CHAIN:
        cell = _overloaded_cell(tables, loads, firsts[move[settled, 0]] + move[settled, 1], rng)
        if cell < 0:
            settled += 1
            continue
        other = _in_the_way(tables, guide, cell, row, move[:size], rng)
        if other < 0:
            break
        _stage(tables, loads, firsts[other] + row[other], -1.0)
        freed = row[move[random_below(rng, size), 0]]
        start = _best_start(tables, guide, loads, other, row[other], freed, _DRAWS, rng)
        _stage(tables, loads, firsts[other] + start, 1.0)
        move[size, 0], move[size, 1] = other, start
        size += 1
    return size


@loop_helper
def _mean_change(tables: Tables, row: Array, move: Array) -> float:
    change = 0.0
    for step in range(len(move)):
        which = move[step, 0]
        change += _mean_cost(tables, which, move[step, 1]) - _mean_cost(tables, which, row[which])
    return change


@loop_helper
def _mean_cost(tables: Tables, which: int, start: int) -> float:
    return 0.0 if start == UNPLACED else tables.mean_costs[tables.first_option[which] + start]


@loop_helper
def _stage_move(tables: Tables, loads: Loads, row: Array, move: Array) -> None:
    _forget(loads)
    for side in range(2 * len(move)):
        option, sign = _side(tables, row, move, side)
        if option != UNPLACED:
            _stage(tables, loads, option, sign)


@loop_helper
def propose(state: State, row: Array, rng: np.random.Generator, move: Array) -> int:
    """Where the quantiles make scoring dear, a move that looks bad without them is drawn again."""
    tables, guide, loads = state.tables, state.guide, state.loads
    size = 0
    for attempt in range(guide.attempts):
        size = _draw_move(tables, guide, loads, row, rng, move)
        if attempt + 1 < guide.attempts and _is_promising(state, row, move[:size], rng):
            break
    return size


@loop_helper
def _is_promising(state: State, row: Array, move: Array, rng: np.random.Generator) -> bool:
    if not len(move) or _mean_change(state.tables, row, move) > state.risks.allowance[0]:
        return False
    _stage_move(state.tables, state.loads, row, move)
    overload, underload, clashes = _breach_changes(state.tables, state.loads)
    return overload + underload + clashes <= 0 or rng.random() < 0.4


@loop_helper
def _mean(values: Array) -> float:
    """In four sums, which a processor adds side by side."""
    first = second = third = fourth = 0.0
    for block in range(len(values) // 4):
        first, second = first + values[4 * block], second + values[4 * block + 1]
        third, fourth = third + values[4 * block + 2], fourth + values[4 * block + 3]
    for index in range(len(values) // 4 * 4, len(values)):
        first += values[index]
    return (first + second + third + fourth) / len(values)


@loop_helper
def _above(values: Array, floor: float, kept: Array) -> Any:
    """Copy the values above a floor, and count them. No branch depends on a value."""
    count = np.uint64(0)
    for value in values:
        kept[count] = value
        count += np.uint64(value > floor)
    return np.int64(count)


@loop_helper
def _nth_largest(values: Array, count: int, nth: int) -> float:
    """Of the first `count` values, by quickselect. It spoils them, and as many after them."""
    source, spare = 0, count
    while count > _FEW_VALUES:
        pivot, higher, lower = values[source + count // 2], 0, 0
        for index in range(count):
            value = values[source + index]
            values[source + higher], values[spare + lower] = value, value
            higher += value > pivot
            lower += value < pivot
        if nth <= higher:
            count = higher
        elif nth > count - lower:
            nth, count, source, spare = nth - (count - lower), lower, spare, source
        else:
            return pivot
    few = values[source : source + count]
    for value in few:
        higher = at_least = 0
        for index in range(len(few)):
            higher += few[index] > value
            at_least += few[index] >= value
        if higher < nth and nth <= at_least:
            return value
    return np.nan


@loop_helper
def _excess(totals: Array, rank: int, guess: float, scratch: Array) -> float:
    """The quantile is sought among the few totals near the guess or above, if it is there."""
    mean, nth = _mean(totals), len(totals) - rank
    count = _above(totals, mean + 0.8 * guess, scratch)
    if count < nth:
        count = _above(totals, mean, scratch)
    return _nth_largest(scratch, count, nth) - mean if count >= nth else 0.0


@loop_helper
def _shift_risks(tables: Tables, risks: Risks, option: int, sign: float) -> None:
    edges, start, end = tables.first_scenario, tables.starts[option], tables.ends[option]
    for period in range(start, end):
        if not risks.is_touched[period]:
            risks.is_touched[period] = True
            _copy(risks.totals, risks.totals_after, edges[period], edges[period + 1])
    _add_risks(tables, risks, option, sign)


@loop_helper
def _add_risks(tables: Tables, risks: Risks, option: int, sign: float) -> None:
    edges = tables.first_scenario
    totals = risks.totals_after[edges[tables.starts[option]] : edges[tables.ends[option]]]
    added, factor = tables.risks[tables.first_risk[option] :], sign / tables.divisors[option]
    for scenario in range(len(totals)):
        totals[scenario] += factor * added[scenario]


@loop_helper
def _add_up_afresh(tables: Tables, risks: Risks, row: Array, move: Array) -> None:
    """The totals after a move, with no subtraction."""
    for scenario in range(len(risks.totals_after)):
        risks.totals_after[scenario] = 0.0
    for which in range(len(row)):
        start = row[which]
        for step in range(len(move)):
            if move[step, 0] == which:
                start = move[step, 1]
        if start != UNPLACED:
            _add_risks(tables, risks, tables.first_option[which] + start, 1.0)


@loop_helper
def _copy(source: Array, target: Array, first: int, last: int) -> None:
    source, target = source[first:last], target[first:last]
    for index in range(len(source)):
        target[index] = source[index]


@loop_helper
def _excess_change(tables: Tables, risks: Risks, option: int) -> float:
    """In those of an option's periods that are still marked as touched."""
    edges, change = tables.first_scenario, 0.0
    for period in range(tables.starts[option], tables.ends[option]):
        if not risks.is_touched[period]:
            continue
        risks.is_touched[period] = False
        totals, rank = risks.totals_after[edges[period] : edges[period + 1]], tables.ranks[period]
        risks.excess_after[period] = _excess(totals, rank, risks.excess[period], risks.scratch)
        change += risks.excess_after[period] - risks.excess[period]
    return change


@loop_helper
def _breach_changes(tables: Tables, loads: Loads) -> tuple[float, float, float]:
    overload = underload = clashes = 0.0
    for index in range(loads.size[0]):
        cell = loads.touched[index]
        before, after = loads.uses[cell], loads.uses[cell] + loads.changes[cell]
        rise = _beyond(after - tables.most[cell]) - _beyond(before - tables.most[cell])
        if cell >= tables.resource_cells:
            clashes += rise
            continue
        overload += rise
        underload += _beyond(tables.least[cell] - after) - _beyond(tables.least[cell] - before)
    return overload, underload, clashes


@loop_helper
def delta(state: State, row: Array, move: Array, uses: Any) -> float:
    tables, risks = state.tables, state.risks
    _stage_move(tables, state.loads, row, move)
    overload, underload, clashes = _breach_changes(tables, state.loads)
    add_use(uses, OVERLOAD, overload)
    add_use(uses, UNDERLOAD, underload)
    add_use(uses, CLASHES, clashes)
    sides, excess_change = 2 * len(move) if tables.excess_weight else 0, 0.0
    giant_leaves = False
    for side in range(sides):
        option, sign = _side(tables, row, move, side)
        if option != UNPLACED:
            _shift_risks(tables, risks, option, sign)
            giant_leaves |= sign < 0 and abs(tables.mean_costs[option]) > state.guide.giant
    if giant_leaves:
        _add_up_afresh(tables, risks, row, move)
    for side in range(sides):
        option, _ = _side(tables, row, move, side)
        if option != UNPLACED:
            excess_change += _excess_change(tables, risks, option)
    return tables.alpha * _mean_change(tables, row, move) + tables.excess_weight * excess_change


@loop_helper
def _side(tables: Tables, row: Array, move: Array, side: int) -> tuple[int, float]:
    """In turn, an option that a move gives up, with −1, and the one that it takes, with 1.

    Either may be `UNPLACED`.
    """
    which = move[side // 2, 0]
    start, sign = (move[side // 2, 1], 1.0) if side % 2 else (row[which], -1.0)
    return UNPLACED if start == UNPLACED else tables.first_option[which] + start, sign


@loop_helper
def apply(state: State, row: Array, move: Array) -> None:
    tables, risks = state.tables, state.risks
    _commit(state.loads)
    risks.allowance[0] = max(0.99 * risks.allowance[0], 2 * _mean_change(tables, row, move))
    for side in range(2 * len(move) if tables.excess_weight else 0):
        option, _ = _side(tables, row, move, side)
        if option == UNPLACED:
            continue
        start, end, edges = tables.starts[option], tables.ends[option], tables.first_scenario
        _copy(risks.totals_after, risks.totals, edges[start], edges[end])
        _copy(risks.excess_after, risks.excess, start, end)


@loop_helper
def _load(tables: Tables, loads: Loads, row: Array) -> None:
    _forget(loads)
    for cell in range(len(loads.uses)):
        loads.uses[cell] = 0.0
    for which in range(len(row)):
        _stage(tables, loads, tables.first_option[which] + row[which], 1.0)
    _commit(loads)


def neighbours(
    tables: Tables, guide: Guide, loads: Loads, rows: Array, move: Array, rng: np.random.Generator
) -> None:
    for row in rows:
        _load(tables, loads, row)
        for step in range(_draw_move(tables, guide, loads, row, rng, move)):
            row[move[step, 0]] = move[step, 1]


def repair(
    tables: Tables, guide: Guide, loads: Loads, rows: Array, move: Array, rng: np.random.Generator
) -> None:
    """Each intervention that is in an overloaded cell moves to where it fits best."""
    for row in rows:
        _load(tables, loads, row)
        shift = random_below(rng, len(row))
        for turn in range(_REPAIR_PASSES * len(row)):
            which = (turn + shift) % len(row)
            first, now = tables.first_option[which], row[which]
            if _overloaded_cell(tables, loads, first + now, rng) >= 0:
                _stage(tables, loads, first + now, -1.0)
                row[which] = _best_start(tables, guide, loads, which, now, now, _REPAIR_DRAWS, rng)
                _stage(tables, loads, first + row[which], 1.0)
                _commit(loads)
