"""The compiled loop that scores given moves, and tells where rounding leaves a figure in doubt.

A plan's *figures* are its objective, and then its use of each limit.
"""

from __future__ import annotations

import math
from functools import cache
from typing import Any, NamedTuple

from maintopt.capabilities import UNPLACED
from maintopt.compiled import callable_in_loops, loop_helper
from maintopt.search._compiled_plan import ROUNDING, Uses, clear_uses
from maintopt.search._compiling import keep_state
from maintopt.spaces import Array

PLAIN, RECORD, IN_FULL = range(3)
"""What a move gives: a plan that is only counted, one to hand in, or one to score in full."""

_ERROR = 1e-15  # what one sum may be off by, as a share of its terms
_OBJECTIVE_TOLERANCE, _USE_TOLERANCE = 1e-11, 1e-9  # the shares by which figures may be off
_RESIDUE = 100  # a use within so many of its errors of a limit of 0 is taken to be 0
_TIE = 1e-13  # a plan that beats the best by a smaller share is most likely that plan again


class RunningPlan(NamedTuple):
    """A plan with its running figures."""

    row: Array
    figures: Array
    errors: Array
    """How far rounding may have moved each figure since the plan was scored in full."""
    errors_after: Array
    """The same after the latest move."""
    move: Array
    uses: Uses
    signs: Array
    ceilings: Array
    scales: Array
    sign: float
    """1 if the objective is maximised, and −1 if it is minimised."""
    wants_front: bool
    """If so, the evaluator must see every whole plan."""


@loop_helper
def _changes(plan: RunningPlan, columns: Array, values: Array) -> tuple[int, int]:
    """Fill in the move. Returns its size, and by how many it raises the unplaced columns."""
    size = more_unplaced = 0
    for step in range(len(values)):
        before = plan.row[columns[step]]
        if values[step] != before:
            plan.move[size, 0], plan.move[size, 1] = columns[step], values[step]
            more_unplaced += int(values[step] == UNPLACED) - int(before == UNPLACED)
            size += 1
    return size, more_unplaced


@loop_helper
def _add(plan: RunningPlan, figure: int, change: float, after: Array) -> None:
    after[figure] = plan.figures[figure] + change
    plan.errors_after[figure] = plan.errors[figure]
    if change or not figure:  # the objective's error also ages the problem's own state
        plan.errors_after[figure] += _ERROR * (abs(plan.figures[figure]) + abs(after[figure]))


@loop_helper
def _use_is_sure(plan: RunningPlan, limit: int, after: Array) -> bool:
    """Whether a use is accurate, and on a known side of its limit. A residue becomes 0."""
    figure = limit + 1
    use, error = after[figure], plan.errors_after[figure]
    if error == 0:
        return True
    if plan.ceilings[limit] == 0 and abs(use) <= max(error, ROUNDING):
        is_sure = abs(use) <= _RESIDUE * error and error <= ROUNDING
        after[figure] = 0.0
        plan.errors_after[figure] = 0.0 if is_sure else math.inf
        return is_sure
    unit = 1 / plan.scales[limit] if plan.scales[limit] else 1.0
    is_accurate = error <= _USE_TOLERANCE * max(abs(use), unit)
    return bool(is_accurate and abs(plan.signs[limit] * use - plan.ceilings[limit]) > error)


@loop_helper
def _figures_after(plan: RunningPlan, change: float, after: Array) -> tuple[float, bool]:
    """Fill in a move's figures. Returns its violation, and whether all that can be trusted."""
    _add(plan, 0, change, after)
    error = plan.errors_after[0]
    violation, is_sure = 0.0, error < math.inf and error <= _OBJECTIVE_TOLERANCE * abs(after[0])
    for limit in range(len(plan.signs)):
        _add(plan, limit + 1, plan.uses.change[limit], after)
        is_sure &= _use_is_sure(plan, limit, after)
        past = plan.signs[limit] * after[limit + 1] - plan.ceilings[limit]
        if past > 0:
            violation += past * plan.scales[limit]
    return violation, is_sure


@cache
def scoring_loop(own_delta: Any, own_apply: Any) -> Any:
    """The loop, for the functions of some `Increments`."""
    delta = callable_in_loops(own_delta)
    apply = callable_in_loops(own_apply or keep_state)

    def score_moves(
        state: Any,
        plan: RunningPlan,
        columns: Array,
        values: Array,
        makes: bool,
        best: float,
        least_violation: float,
        figures: Array,
        violations: Array,
        kinds: Array,
    ) -> int:
        """Score a move for each row of `values`. `columns` has a row for each, or one for all.

        If it `makes` them, it stops at one that is to be scored in full, and leaves that unmade.
        Returns how many it has looked at.
        """
        unplaced = 0
        for column in range(len(plan.row)):
            unplaced += int(plan.row[column] == UNPLACED)
        for index in range(len(values)):
            its_columns = columns[index if len(columns) > 1 else 0]
            size, more_unplaced = _changes(plan, its_columns, values[index])
            clear_uses(plan.uses)
            change = delta(state, plan.row, plan.move[:size], plan.uses) if size else 0.0
            violation, is_sure = _figures_after(plan, change, figures[index])
            score = plan.sign * figures[index, 0]
            violations[index], kinds[index] = violation, PLAIN
            if unplaced + more_unplaced == 0:
                if plan.wants_front or not is_sure:
                    kinds[index] = IN_FULL
                elif violation == 0 and score - _TIE * abs(score) > best:
                    kinds[index], best, least_violation = RECORD, score, 0.0
                elif violation * (1 + _TIE) < least_violation:
                    kinds[index], least_violation = RECORD, violation
            if makes and kinds[index] == IN_FULL:
                return index + 1
            if makes and size:
                apply(state, plan.row, plan.move[:size])
                for step in range(size):
                    plan.row[plan.move[step, 0]] = plan.move[step, 1]
                for figure in range(len(plan.figures)):
                    plan.figures[figure] = figures[index, figure]
                    plan.errors[figure] = plan.errors_after[figure]
                unplaced += more_unplaced
        return len(values)

    return score_moves
