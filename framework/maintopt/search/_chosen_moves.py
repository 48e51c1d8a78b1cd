"""A move of a solver's own choosing, in a compiled loop. It is checked before it is scored."""

from __future__ import annotations

from typing import Any

from maintopt.capabilities import UNPLACED
from maintopt.compiled import loop_helper
from maintopt.errors import PluginError
from maintopt.search._compiled_plan import CompiledPlan, count_move

# The rows of `CompiledPlan.marks`. An entry holds the number of the last move that set it.
_COLUMN_NAMED, _VALUE_FREED, _VALUE_TAKEN = range(3)


@loop_helper
def choose_move(plan: Any, move: Any) -> bool:
    """Within a loop of `IncrementalTrajectory.run`: take your own move, in the place of `propose`.

    It counts as one evaluation, and as one of the loop's `moves`. Follow it with `assess`, and then
    with `accept` to make it.

    Args:
        plan: The loop's first argument.
        move: A pair (column, new value) for each column to change, as an array or a tuple. A value
            may be `UNPLACED` if the problem's `Increments` are `partial`.

    Returns:
        False if it would change nothing.

    Raises:
        PluginError: If it leaves the space or names a column twice, or if the problem's
            `Increments` do not take `any_move`.
    """
    held = plan[1]
    tally = held.tally[0]
    tally["size"] = 0  # so that nothing is left of a move that is refused
    tally["chosen"] += 1
    if not tally["takes_any_move"]:
        raise PluginError(
            "choose_move() needs Increments with any_move=True. This problem's score only the "
            "moves that they propose. Use propose(), or Landscape.hold()."
        )
    size = 0
    for step in range(len(move)):
        if len(move[step]) != 2:
            raise PluginError("choose_move() takes a pair (column, new value) for each column.")
        column, value = int(move[step][0]), int(move[step][1])
        if column != move[step][0] or value != move[step][1]:
            raise PluginError("choose_move() was given a fraction. Give whole numbers.")
        _check_pair(held, column, value)
        if value != held.row[column]:
            held.move[size, 0], held.move[size, 1] = column, value
            size += 1
    if tally["is_permutation"]:
        _check_permutation(held, size)
    count_move(held)
    tally["size"], tally["awaits_assess"] = size, True
    return size > 0


@loop_helper
def _check_pair(plan: CompiledPlan, column: int, value: int) -> None:
    tally = plan.tally[0]
    if column < 0 or column >= len(plan.row):
        raise PluginError(
            "choose_move() was given a column that the space lacks. Give one from 0 to "
            "len(plan_row(plan)) - 1."
        )
    if value == UNPLACED and not tally["takes_unplaced"]:
        raise PluginError(
            "choose_move() was given UNPLACED (-1), but the problem's Increments are not "
            "`partial`. Give a value from 0 up."
        )
    if value < UNPLACED or value >= plan.sizes[column]:
        raise PluginError(
            "choose_move() was given a value outside its column's range. Give one from 0 to the "
            "column's size less 1."
        )
    if plan.marks[_COLUMN_NAMED, column] == tally["chosen"]:
        raise PluginError("choose_move() was given a column twice. Name each at most once.")
    plan.marks[_COLUMN_NAMED, column] = tally["chosen"]


@loop_helper
def _check_permutation(plan: CompiledPlan, size: int) -> None:
    """Each new value must be one that the move frees, or that a partial plan lacks."""
    marks, this_move = plan.marks, plan.tally[0]["chosen"]
    for step in range(size):
        if plan.row[plan.move[step, 0]] != UNPLACED:
            marks[_VALUE_FREED, plan.row[plan.move[step, 0]]] = this_move
    for step in range(size):
        value = plan.move[step, 1]
        if value == UNPLACED:
            continue
        is_twice = marks[_VALUE_TAKEN, value] == this_move
        if marks[_VALUE_FREED, value] != this_move:
            for column in range(len(plan.row)):
                is_twice |= plan.row[column] == value
        if is_twice:
            raise PluginError(
                "choose_move() was given a move that puts a value in two columns of a "
                "permutation. Give the column that has it another."
            )
        marks[_VALUE_TAKEN, value] = this_move
