"""Moves among the stops, and what a move changes.

For each stop and part, the state holds the least cost up to a replacement then, and from it on. A
move changes a few neighbouring stops, so only the stretches that span those are looked at again.
"""

from typing import Any, NamedTuple

import numpy as np

from maintopt.capabilities import Increments, Moves, random_below
from maintopt.compiled import compile_loop, loop_helper
from maintopt.spaces import Array
from maintopt_plugins.problems.replacement.opportunistic._paths import completed, part_costs
from maintopt_plugins.problems.replacement.opportunistic._tables import Tables

_LIKELY_MOVES = 12  # for each stop

_TALLY = np.dtype(
    [
        *[(name, float) for name in ("cost", "trial_cost")],
        *[(name, np.int64) for name in ("count", "trial_count", "same_before", "same_from")],
        *[(name, np.int64) for name in ("known_before", "known_after")],
    ],
    align=True,
)


class State(NamedTuple):
    tables: Tables
    stops: Array
    """The plan's, with 0 and T + 1. Only the first `count` are in use."""
    trial_stops: Array
    """Those after the latest move. They are the same before and from two positions."""
    marks: Array
    """Scratch: for each step, whether it is a stop."""
    cost_until: Array
    """For each step that is a stop, up to date before `known_before`. Then again, for the trial."""
    cost_from: Array
    """The same, up to date after the step `known_after`."""
    least: Array
    """Scratch, for each part."""
    tally: Array


@loop_helper
def _list_stops(tables: Tables, marks: Array, stops: Array) -> int:
    """As `completed`. It marks the stops that it adds."""
    count, deadline = 1, tables.deadlines[0]
    for step in range(1, len(marks)):
        if marks[step] or step == deadline:
            marks[step], stops[count], deadline = True, step, tables.deadlines[step]
            count += 1
    return count


@loop_helper
def _change_marks(stops: Array, marks: Array, rng: np.random.Generator) -> None:
    """Add a stop, shift a run of stops, or space a run evenly with one more or one less."""
    inner, end, kind = len(stops) - 2, len(marks) - 1, rng.random()
    if kind < 0.1 or not inner:
        marks[1 + random_below(rng, end - 1)] = True
        return
    length = 1 if rng.random() < 0.5 else 1 + int(min(inner, 24) * rng.random() ** 2)
    first = 1 + random_below(rng, inner - length + 1)
    left, right = stops[first - 1], stops[first + length]
    for stop in range(first, first + length):
        marks[stops[stop]] = False
    if kind < 0.7:
        shift = 1 + int((right - left) / (length + 1) * rng.random() ** 3)
        shift = shift if kind < 0.4 else -shift
        for stop in range(first, first + length):
            marks[min(max(stops[stop] + shift, 0), end)] = True
    else:
        count, offset = length + (1 if kind < 0.82 else -1), rng.random()
        for place in range(1, count + 1):
            marks[int(left + (right - left) * place / (count + 1) + offset)] = True


@loop_helper
def _draw(
    tables: Tables, stops: Array, marks: Array, spare: Array, rng: np.random.Generator
) -> None:
    """Leave a random neighbour of these stops in `marks`."""
    for step in range(len(marks)):
        marks[step] = False
    for step in stops:
        marks[step] = True
    _change_marks(stops, marks, rng)
    _list_stops(tables, marks, spare)


@loop_helper
def _propose(state: State, row: Array, rng: np.random.Generator, move: Array) -> int:
    stops, marks, size = state.stops[: state.tally[0]["count"]], state.marks, 0
    _draw(state.tables, stops, marks, state.trial_stops, rng)
    for column in range(len(row)):
        if marks[column + 1] != row[column]:
            move[size, 0], move[size, 1] = column, marks[column + 1]
            size += 1
    return size


@loop_helper
def _relax(tables: Tables, begin: int, end: int, left: Array, right: Array, least: Array) -> None:
    """For each part, the cost with a stretch between two steps, if that is allowed and less."""
    due, wear = tables.due[begin], tables.wear[end - begin] if begin else tables.first_wear[end]
    for part in range(len(least)):
        cost = left[part] + wear[part] + right[part] if end <= due[part] else np.inf
        least[part] = cost if cost < least[part] else least[part]


@loop_helper
def _forget(costs: Array) -> None:
    for part in range(len(costs)):
        costs[part] = np.inf


@loop_helper
def _place(state: State, stop: int) -> int:
    """Where `cost_until` holds the costs up to one of the trial's stops."""
    is_changed = stop >= state.tally[0]["same_before"]
    return state.trial_stops[stop] + is_changed * len(state.marks)


@loop_helper
def _earliest(tables: Tables, stops: Array, stop: int) -> int:
    """The first stop, but for now, from which a stretch may reach this one."""
    first = stop
    while first > 1 and tables.latest[stops[first - 1]] >= stops[stop]:
        first -= 1
    return first


@loop_helper
def _work_forwards(state: State, stops: Array, last: int) -> None:
    tables, tally = state.tables, state.tally[0]
    for stop in range(1, last):
        if stops[stop] < tally["known_before"] and stop < tally["same_before"]:
            continue
        least, first = state.cost_until[_place(state, stop)], _earliest(tables, stops, stop)
        _forget(least)
        for index in range(first - 1, stop):
            earlier = index if index >= first else 0
            so_far, price = state.cost_until[_place(state, earlier)], tables.prices[stops[stop]]
            _relax(tables, stops[earlier], stops[stop], so_far, price, least)
    tally["known_before"] = max(tally["known_before"], stops[tally["same_before"] - 1] + 1)


@loop_helper
def _onwards(state: State, stops: Array, stop: int, first: int, left: Array, least: Array) -> None:
    """The least costs with a stretch from one stop to any from the `first` on."""
    for later in range(first, len(stops)):
        if stops[later] > state.tables.latest[stops[stop]]:
            break
        _relax(state.tables, stops[stop], stops[later], left, state.cost_from[stops[later]], least)


@loop_helper
def _work_backwards(state: State, stops: Array, first: int) -> None:
    tally = state.tally[0]
    for stop in range(len(stops) - 2, first - 1, -1):
        if stops[stop] <= tally["known_after"]:
            least = state.cost_from[stops[stop]]
            _forget(least)
            _onwards(state, stops, stop, stop + 1, state.tables.prices[stops[stop]], least)
    tally["known_after"] = min(tally["known_after"], stops[first] - 1)


@loop_helper
def _list_trial(state: State, row: Array, move: Array) -> None:
    """List the stops after a move, and find where they differ from the plan's."""
    tally, marks, old = state.tally[0], state.marks, state.stops
    for column in range(len(row)):
        marks[column + 1] = row[column]
    for step in range(len(move)):
        marks[move[step, 0] + 1] = move[step, 1]
    marks[len(marks) - 1] = True
    new = state.trial_stops[: _list_stops(state.tables, marks, state.trial_stops)]
    shorter, before, after = min(len(new), tally["count"]), 1, 1
    while before + 1 < shorter and new[before] == old[before]:
        before += 1
    while before + after < shorter and new[len(new) - 1 - after] == old[tally["count"] - 1 - after]:
        after += 1
    tally["trial_count"] = len(new)
    tally["same_before"], tally["same_from"] = before, len(new) - after


@loop_helper
def _delta(state: State, row: Array, move: Array, uses: Any) -> float:
    _list_trial(state, row, move)
    tables, tally = state.tables, state.tally[0]
    stops, joint = state.trial_stops[: tally["trial_count"]], tally["same_from"]
    _work_forwards(state, stops, joint)
    _work_backwards(state, stops, joint)
    least, first = state.least, _earliest(tables, stops, joint)
    _forget(least)
    for index in range(first - 1, joint):
        earlier = index if index >= first else 0
        _onwards(state, stops, earlier, joint, state.cost_until[_place(state, earlier)], least)
    cost = 0.0
    for part_cost in least:
        cost += part_cost
    for step in stops:
        cost += tables.setup_costs[step]
    tally["trial_cost"] = cost
    return cost - tally["cost"]


@loop_helper
def _apply(state: State, row: Array, move: Array) -> None:
    tally, stops = state.tally[0], state.trial_stops
    tally["known_before"] = stops[tally["same_before"] - 1] + 1
    tally["known_after"] = stops[tally["same_from"]] - 1
    tally["cost"], tally["count"] = tally["trial_cost"], tally["trial_count"]
    for stop in range(tally["count"]):
        state.stops[stop] = stops[stop]


def _neighbours(tables: Tables, is_stop: Array, stops: Array, rng: np.random.Generator) -> None:
    for marks in is_stop:
        count = _list_stops(tables, marks, stops)
        _draw(tables, stops[:count], marks, stops, rng)


class StopMoves(Moves):
    def __init__(self, tables: Tables) -> None:
        self._tables, self._horizon = tables, len(tables.prices) - 2
        self._fewest = int(completed(tables, np.zeros((1, self._horizon))).sum()) - 2
        self.neighbourhood_size = _LIKELY_MOVES * (self._fewest + 2)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Up to about twice as many stops as are needed."""
        shares = rng.uniform(0, 1.5 * (self._fewest + 1) / self._horizon, (count, 1))
        return self.repair(rng.random((count, self._horizon)) < shares, rng)

    def repair(self, rows: Array, rng: np.random.Generator) -> Array:
        return completed(self._tables, rows)[:, 1:-1].astype(np.int64)

    def neighbours(self, rows: Array, rng: np.random.Generator) -> Array:
        is_stop, stops = completed(self._tables, rows), np.zeros(self._horizon + 2, np.int64)
        compile_loop(_neighbours)(self._tables, is_stop, stops, rng)
        return is_stop[:, 1:-1].astype(np.int64)

    def increments(self) -> Increments:
        return Increments(
            start=self._state, propose=_propose, delta=_delta, apply=_apply, any_move=True
        )

    def _state(self, row: Array) -> State:
        tables, tally = self._tables, np.zeros(1, _TALLY)
        is_stop, (steps, parts) = completed(tables, row[None]), tables.prices.shape
        stops = np.zeros(steps, dtype=np.int64)
        stops[: is_stop.sum()] = np.flatnonzero(is_stop)
        tally["cost"] = part_costs(tables, is_stop).sum() + is_stop @ tables.setup_costs
        tally["count"], tally["known_before"], tally["known_after"] = is_stop.sum(), 1, steps - 2
        return State(
            tables=tables,
            stops=stops,
            trial_stops=np.zeros_like(stops),
            marks=np.zeros(steps, dtype=bool),
            cost_until=np.zeros((2 * steps, parts)),
            cost_from=np.zeros((steps, parts)),
            least=np.zeros(parts),
            tally=tally,
        )
