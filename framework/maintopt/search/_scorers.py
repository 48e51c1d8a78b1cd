"""Scores the moves that a solver gives, from a present plan: in full, or by `Increments`.

Moves come checked, as `columns` and their new `values`. Each move has a row of `values`, and a row
of `columns` unless one serves for all.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from maintopt.capabilities import UNPLACED, Increments
from maintopt.errors import BudgetSpent, PluginError
from maintopt.evaluator import Evaluation, Evaluator, joined
from maintopt.limits import LimitArrays
from maintopt.problem import Problem
from maintopt.search._compiled_plan import new_uses
from maintopt.search._compiling import compiled_for, form_of
from maintopt.search._scoring_loop import IN_FULL, RECORD, RunningPlan, scoring_loop
from maintopt.spaces import Array
from maintopt.support import Pace

_REPLAY_EVERY = 10_000  # moves, after which a plan that is still partial is reached afresh
_FEW_COLUMNS, _NEAR_SHARE = 12, 0.25  # plans are near if no more than either differ
_SHORTEST_RUN = 16  # fewer near plans than this do not repay the building of a state


def moved(row: Array, columns: Array, values: Array) -> Array:
    """The plan that each move gives."""
    rows = np.tile(row, (len(values), 1))
    rows[np.arange(len(values))[:, None], columns] = values
    return rows


def _some(columns: Array, values: Array, which: Array | slice) -> tuple[Array, Array]:
    return columns[which] if len(columns) > 1 else columns, values[which]


class FullScorer:
    """Scores every move by the evaluator."""

    takes_unplaced = False
    row: Array

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator

    def go_to(self, rows: Array) -> Evaluation:
        """Score some whole plans in full, and stay at the last."""
        verdict = self._evaluator.evaluate(rows)
        self.row, self._verdict = rows[-1].copy(), verdict.take([-1])
        return verdict

    def verdict(self) -> Evaluation:
        """The present plan's."""
        return self._verdict.take([0])

    def try_moves(self, columns: Array, values: Array) -> Evaluation:
        return self._evaluator.evaluate(moved(self.row, columns, values))

    def make_move(self, columns: Array, values: Array) -> None:
        self.go_to(moved(self.row, columns, values))


class IncrementalScorer:
    """Scores moves by a problem's `Increments`, which must take any move.

    A whole plan whose figures rounding has left in doubt is scored in full instead, for the same
    one evaluation. If its move is made, the running figures and the state begin anew from there.

    Args:
        problem: Whose plans are scored.
        evaluator: The run's evaluator.
        loops: The compiled loop for each form of state, which the scorers of a run share.
    """

    def __init__(self, problem: Problem, evaluator: Evaluator, loops: dict[Any, Any]) -> None:
        self._name, self._increments = problem.name, problem.get(Increments)
        self._space = problem.space
        self._evaluator, self._loops, self._pace = evaluator, loops, Pace()
        self._limits = limits = LimitArrays(problem.limits)
        width, figures = problem.space.dimension, 1 + len(problem.limits)
        self._plan = RunningPlan(
            row=np.zeros(width, np.int64),
            figures=np.zeros(figures),
            errors=np.zeros(figures),
            errors_after=np.zeros(figures),
            move=np.zeros((width, 2), np.int64),
            uses=new_uses(figures - 1),
            signs=limits.signs,
            ceilings=limits.ceilings,
            scales=limits.scales,
            sign=1.0 if problem.sense == "max" else -1.0,
            wants_front=bool(evaluator.over),
        )
        self.row, self.takes_unplaced = self._plan.row, self._increments.partial
        self._every_column = np.arange(width)[None].copy()
        self._anchor: tuple[Array, Array] | None = None
        """The row and the figures of the last plan that it went to in full."""
        self._loop: Any = None
        """None until the state is built, which waits for the first move."""
        self._has_own_score = False
        self._since_anchor = 0

    def compile(self, row: Array) -> None:
        """Compile the loop, at no cost in evaluations."""
        self.row[:] = row
        self._build_state()

    def go_to(self, rows: Array) -> Evaluation:
        """Score some whole plans in full, and stay at the last."""
        verdict = self._evaluator.evaluate(rows)
        self._has_own_score |= bool((verdict.score != self._plan.sign * verdict.objective).any())
        self._anchor = rows[-1].copy(), np.append(verdict.objective[-1], verdict.usage[-1])
        self._return_to_anchor()
        return verdict

    def verdict(self) -> Evaluation:
        """The present plan's."""
        figures = self._plan.figures[None].copy()
        return self._verdict(figures, self._limits.violation(figures[:, 1:]))

    def try_moves(self, columns: Array, values: Array) -> Evaluation:
        pieces = self._pace.pieces(len(values), self._evaluator.seconds_left)
        first, *more = (self._try(*_some(columns, values, piece)) for piece in pieces)
        return joined([first, *more]) if more else first

    def make_move(self, columns: Array, values: Array) -> None:
        self._follow(columns, values, moved(self.row, columns, values))
        if self._since_anchor > _REPLAY_EVERY and UNPLACED in self.row:
            partial_row = self.row[None].copy()
            self._return_to_anchor()
            self._run(self._every_column, partial_row, makes=True)

    def visit(self, rows: Array) -> Evaluation:
        """Go to each of some whole plans in turn. One far from the last is scored in full."""
        rows = np.require(self._space.check(rows), requirements=["C", "W", "A"])
        if self._has_own_score or not len(rows):  # increments know nothing of such a score
            return self._evaluator.evaluate(rows)
        if self._anchor is None and len(rows) > 1:
            return joined([self.go_to(rows[:1]), self.visit(rows[1:])])
        verdicts, done = [], 0
        for begin, end in self._near_runs(rows):
            if done < begin:
                verdicts.append(self.go_to(rows[done:begin]))
            for piece in self._pace.pieces(end - begin, self._evaluator.seconds_left):
                some = rows[begin:end][piece]
                verdicts += self._follow(self._every_column, some, some)
            done = end
        if done < len(rows):
            verdicts.append(self.go_to(rows[done:]))
        return joined(verdicts) if len(verdicts) > 1 else verdicts[0]

    def _near_runs(self, rows: Array) -> list[tuple[int, int]]:
        """Where the runs of plans begin and end in which each is near the one before."""
        distances = np.empty(len(rows))
        distances[0] = np.count_nonzero(rows[0] != self.row) if self._anchor else np.inf
        distances[1:] = (rows[1:] != rows[:-1]).sum(axis=1, dtype=np.int32)
        far = np.flatnonzero(distances > max(_FEW_COLUMNS, _NEAR_SHARE * len(self.row)))
        runs = ((last + 1, end) for last, end in pairwise([-1, *far.tolist(), len(rows)]))
        return [
            (begin, end) for begin, end in runs if end - begin >= (_SHORTEST_RUN if begin else 1)
        ]

    def _try(self, columns: Array, values: Array) -> Evaluation:
        allowed = self._evaluator.allowance(len(values))
        verdict, kinds = self._run(*_some(columns, values, slice(allowed)), makes=False)
        # Runs of one sort are accounted for in order, so that the trace has each at its place.
        is_full = kinds == IN_FULL
        turns = (np.flatnonzero(is_full[1:] != is_full[:-1]) + 1).tolist()
        for begin, end in pairwise([0, *turns, allowed] if allowed else []):
            if is_full[begin]:
                rows = moved(self.row, *_some(columns, values, slice(begin, end)))
                exact = self._evaluator.evaluate(rows)
                exact = exact._replace(score=self._plan.sign * exact.objective)
                for part, exact_part in zip(verdict, exact, strict=True):
                    part[begin:end] = exact_part
            elif len(records := np.flatnonzero(kinds[begin:end] == RECORD)):
                rows = moved(self.row, *_some(columns, values, begin + records))
                self._evaluator.report(end - begin, rows, records + 1)
            else:
                self._evaluator.report(end - begin)
        if allowed < len(values):
            raise BudgetSpent
        return self._checked(verdict)

    def _follow(self, columns: Array, values: Array, rows: Array) -> list[Evaluation]:
        """Make each move in turn. `rows` are the plans that they give."""
        verdicts, done = [], 0
        while done < len(values):
            allowed = self._evaluator.allowance(len(values) - done)
            some = _some(columns, values, slice(done, done + allowed))
            verdict, kinds = self._run(*some, makes=True)
            made = len(kinds) - int(kinds[-1] == IN_FULL)
            records = np.flatnonzero(kinds == RECORD)
            self._evaluator.report(made, rows[done + records], records + 1)
            self._since_anchor += made
            if made < len(kinds):
                verdicts += [verdict.take(slice(made)), self.go_to(rows[done + made][None])]
            else:
                verdicts.append(self._checked(verdict))
            done += len(kinds)
        return verdicts

    def _return_to_anchor(self) -> None:
        assert self._anchor
        self.row[:], self._plan.figures[:] = self._anchor
        self._plan.errors[:], self._loop, self._since_anchor = 0.0, None, 0

    def _build_state(self) -> None:
        increments = self._increments
        self._state = increments.start(self.row.copy())
        if (form := form_of(self._state)) not in self._loops:
            none = np.zeros((0, 1), np.int64)
            with self._evaluator.off_the_clock():
                loop = scoring_loop(increments.delta, increments.apply)
                self._loops[form] = compiled_for(loop, self._arguments(none, none, False))
        self._loop = self._loops[form]

    def _arguments(self, columns: Array, values: Array, makes: bool) -> tuple[Any, ...]:
        count, plan = len(values), self._plan
        filled = np.empty((count, len(plan.figures))), np.empty(count), np.empty(count, np.int64)
        return self._state, plan, columns, values, makes, *self._to_beat(), *filled

    def _to_beat(self) -> tuple[float, float]:
        """The run's best signed objective and least violation. Only better plans are handed in."""
        evaluator = self._evaluator
        if evaluator._trace:
            return self._plan.sign * evaluator._trace[-1].objective, 0.0
        return -np.inf, float(evaluator._least_violation)

    def _run(self, columns: Array, values: Array, makes: bool) -> tuple[Evaluation, Array]:
        """The verdict on the moves that the loop looked at, and their kinds. None is counted."""
        if self._loop is None:
            self._build_state()
        arguments = self._arguments(columns, values, makes)
        count = self._loop(*arguments)
        figures, violations, kinds = arguments[-3:]
        return self._verdict(figures[:count], violations[:count]), kinds[:count]

    def _verdict(self, figures: Array, violations: Array) -> Evaluation:
        objective = figures[:, 0]
        return Evaluation(objective, figures[:, 1:], self._plan.sign * objective, violations)

    def _checked(self, verdict: Evaluation) -> Evaluation:
        if np.isnan(verdict.objective).any() or np.isnan(verdict.usage).any():
            raise PluginError(
                f"The increments of {self._name!r} scored a partial plan as NaN. Take columns out "
                "only of a plan whose figures are finite, and run `maintopt check` on the problem."
            )
        return verdict
