"""The table of states: partial plans that no other dominates, as in `dp`.

A state is a row: its chances of being up and down, its reduced cost, and then its uses, of which
the first is time. Each node's states are kept in the order of their time.
"""

from typing import NamedTuple

from maintopt.compiled import loop_helper
from maintopt.spaces import Array

UP, DOWN, REDUCED_COST, TIME = range(4)
_SAME = 1e-11  # plans whose chances differ by less than this share are equally good
_ROUNDING = 1 + 1e-13


class Table(NamedTuple):
    states: Array
    made_of: Array
    """For each state: a part's option, or the states of a gate's inputs."""
    start: Array
    """For each part and gate, and one past the last: where its states begin."""


@loop_helper
def _as_good(states: Array, one: int, other: int) -> bool:
    """Each chance keeps its digits where it is small, so both are asked."""
    return (
        states[one, UP] >= states[other, UP] * (1 - _SAME)
        and states[one, DOWN] * (1 - _SAME) <= states[other, DOWN]
    )


@loop_helper
def _dominates(states: Array, one: int, other: int) -> bool:
    for column in range(TIME, states.shape[1]):
        if states[one, column] > states[other, column] * _ROUNDING:
            return False
    return _as_good(states, one, other)


@loop_helper
def best_state(states: Array, first: int, end: int) -> int:
    """The most reliable, and of equals the one that takes the least time."""
    best = first
    for state in range(first + 1, end):
        if not _as_good(states, best, state):
            best = state
    return best


@loop_helper
def _copy(table: Table, source: int, target: int) -> None:
    for column in range(table.states.shape[1]):
        table.states[target, column] = table.states[source, column]
    for column in range(table.made_of.shape[1]):
        table.made_of[target, column] = table.made_of[source, column]


@loop_helper
def _first_longer(states: Array, first: int, end: int, time: float) -> int:
    while first < end:
        middle = (first + end) // 2
        if states[middle, TIME] > time:
            end = middle
        else:
            first = middle + 1
    return first


@loop_helper
def is_dominated(states: Array, first: int, end: int) -> bool:
    """Whether the state at `end` is, by one before it."""
    longer = _first_longer(states, first, end, states[end, TIME] * _ROUNDING)
    if states.shape[1] == TIME + 1:  # with time alone, the longest of the shorter is their best
        first = max(longer - 1, first)
    is_beaten = False
    while longer > first and not is_beaten:
        longer -= 1
        is_beaten = _dominates(states, longer, end)
    return is_beaten


@loop_helper
def admit(table: Table, first: int, end: int) -> int:
    """Put the state at `end` in its place, and drop those that it dominates. Gives the new end."""
    states, spare = table.states, len(table.states) - 1
    _copy(table, end, spare)
    kept = _first_longer(states, first, end, states[spare, TIME] / _ROUNDING - 1e-300)
    for old in range(kept, end):
        if not _dominates(states, spare, old):
            if kept < old:
                _copy(table, old, kept)
            kept += 1
    place = kept
    while place > first and states[place - 1, TIME] > states[spare, TIME]:
        _copy(table, place - 1, place)
        place -= 1
    _copy(table, spare, place)
    return kept + 1
