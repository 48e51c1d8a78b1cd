"""A trajectory that is scored move by move, in compiled code."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from maintopt.capabilities import UNPLACED, Increments
from maintopt.compiled import callable_in_loops
from maintopt.errors import PluginError
from maintopt.evaluator import Evaluator
from maintopt.limits import LimitArrays
from maintopt.problem import Problem
from maintopt.search._compiled_plan import (
    CompiledPlan,
    exploring_loop,
    new_plan,
    steps_of,
)
from maintopt.search._compiling import compiled_for, form_of
from maintopt.search._penalty import FIXED_FLOOR, FeasibilityFirst
from maintopt.search._trajectory import IncrementalTrajectory, Neighbourhood
from maintopt.spaces import Array, Continuous, Discrete, Permutation

_FRESH_EVERY = 100_000  # moves, after which rounding is cleared by scoring the plan in full
_FIRST_SAMPLE = 6  # random plans, whose objectives and excess set the first prices
_USUAL_VIOLATION = 0.1  # stands in for their excess, if most of them keep the limits


class Formulation(NamedTuple):
    """What is maximised within which limits, and how to score it."""

    increments: Increments
    sign: float
    """1 if the objective is maximised, and −1 if it is minimised."""
    limits: LimitArrays
    measure: Callable[[Array], tuple[float, Array]]
    """A row's objective and usage, for one evaluation."""
    lagrangian: int = -1
    """The limit, or −1, whose slack earns its price: see `CompiledPlan`."""


def own_formulation(problem: Problem, evaluator: Evaluator) -> Formulation:
    """The formulation of a problem that offers `Increments`."""
    if isinstance(problem.space, Continuous):
        raise PluginError(
            f"{problem.name!r} offers Increments, which are for whole numbers. Give it a Discrete "
            "or a Permutation as its space, or leave them out."
        )

    def measure(row: Array) -> tuple[float, Array]:
        verdict = evaluator.evaluate(row)
        return verdict.objective[0], verdict.usage[0]

    sign = 1.0 if problem.sense == "max" else -1.0
    return Formulation(problem.get(Increments), sign, LimitArrays(problem.limits), measure)


class CompiledTrajectory(IncrementalTrajectory):
    """Keeps a `CompiledPlan` in step with the run's evaluator."""

    def __init__(
        self,
        formulation: Formulation,
        space: Discrete | Permutation,
        evaluator: Evaluator,
        rng: np.random.Generator,
        any_row: Callable[[], Array],
    ) -> None:
        self._any_row = any_row
        self._formulation, self._evaluator, self._rng = formulation, evaluator, rng
        self._plan: CompiledPlan = new_plan(
            space,
            formulation.increments,
            formulation.limits,
            formulation.sign,
            formulation.lagrangian,
        )
        self._tally = self._plan.tally[0]
        self._ranked = FeasibilityFirst(FIXED_FLOOR)
        self._loops: dict[Any, Any] = {}
        self._state_form: Any = None
        self._since_fresh, self._pending, self._priced = 0, -1, not len(self._plan.prices)
        self._moves = np.zeros((1, space.dimension, 2), np.int64)
        self._sizes = np.zeros(1, np.int64)

    @property
    def prices(self) -> Array:
        self._priced = True
        return self._plan.prices

    @property
    def drift(self) -> float:
        return float(self._tally["drift"])

    @drift.setter
    def drift(self, share: float) -> None:
        self._tally["drift"] = share

    def go_to(self, row: Array) -> None:
        objective, usage = self._formulation.measure(row)
        self._anchor = np.array(row), objective, usage.copy()
        self._set(*self._anchor)
        if not self._priced:
            self._set_first_prices()

    def _set(self, row: Array, objective: float, usage: Array) -> None:
        plan, tally, formulation = self._plan, self._tally, self._formulation
        plan.row[:], plan.past[:] = row, formulation.limits.past(usage) - plan.slack
        self._set_state(plan.row)
        tally["score"], tally["unplaced"] = formulation.sign * objective, 0
        tally["size"], tally["awaits_assess"] = 0, False
        tally["broken"] = np.count_nonzero(plan.past > 0)
        tally["violation"] = np.maximum(plan.past, 0.0) @ plan.scales
        if not tally["broken"]:
            tally["best"] = max(tally["best"], tally["score"])
            tally["least_violation"] = 0.0
        self._since_fresh, self._pending = 0, -1
        self._look()

    def _set_state(self, row: Array) -> None:
        self._state = self._formulation.increments.start(row.copy())
        self._state_form = form_of(self._state)

    def _look(self) -> None:
        tally, self.row = self._tally, self._plan.row.copy()
        violation = max(tally["violation"], 1e-12) if tally["broken"] else 0.0
        self.score = self._ranked(np.array([tally["score"]]), np.array([violation]))[0]

    def _set_first_prices(self) -> None:
        """Set prices at which random plans' excess weighs as much as their objective varies."""
        self._priced, formulation = True, self._formulation
        figures = (formulation.measure(self._any_row()) for _ in range(_FIRST_SAMPLE))
        objectives, usage = map(np.array, zip(*figures, strict=True))
        spread = np.std(np.nan_to_num(objectives, posinf=0.0, neginf=0.0))
        violation = np.median(formulation.limits.violation(usage))
        self._plan.prices[:] = (spread or 1.0) / (violation or _USUAL_VIOLATION)

    def prepare(self) -> None:
        self.compile(exploring_loop, *self._exploring_arguments(0))

    def compile(self, make_loop: Callable[..., Any], *arguments: Any) -> None:
        if self._state_form is None:  # else it holds a plan, whose state must stay
            self._plan.row[:] = self._any_row()
            self._set_state(self._plan.row)
        self._call(make_loop, 0, *arguments)

    def run(self, make_loop: Callable[..., Any], moves: int, *arguments: Any) -> Any:
        if self._pending >= 0:
            self._sample(0)
        if self._since_fresh > _FRESH_EVERY:
            self._refresh()
        allowed = self._evaluator.allowance(moves)
        try:
            return self._counted(make_loop, allowed, *arguments)
        finally:
            self._look()

    def _refresh(self) -> None:
        """Clear the rounding. A partial plan is reached in one move from the last `go_to`."""
        row = self.row
        if UNPLACED not in row:
            self.go_to(row)
            return
        self._set(*self._anchor)
        columns = np.flatnonzero(row != self.row)
        with self._evaluator.off_the_clock():  # it may have to be compiled
            self._call(exploring_loop, 0, *self._exploring_arguments(0))
        self._moves[0, : len(columns)] = np.column_stack([columns, row[columns]])
        self._sizes[0], self._pending = len(columns), 0
        self._sample(0)
        self._look()

    def explore(self, count: int) -> Neighbourhood:
        if self._since_fresh > _FRESH_EVERY:
            self._refresh()
        rows, scores, violations, *losses = self._sample(count)
        self._latest = Neighbourhood(rows, self._ranked(scores, violations), *losses)
        return self._latest

    def move(self, index: int) -> None:
        # The move is made by the next compiled call, which saves one.
        self.row, self.score = self._latest.rows[index], self._latest.score[index]
        self._pending = index

    def _exploring_arguments(self, count: int) -> tuple[Any, ...]:
        width = len(self._plan.row)
        if count > len(self._sizes):
            self._moves = np.concatenate([self._moves, np.empty((count, width, 2), np.int64)])
            self._sizes = np.append(self._sizes, np.zeros(count, np.int64))
        rows, figures = np.empty((count, width), np.int64), np.empty((4, count))
        return self._pending, self._moves, self._sizes, rows, figures

    def _sample(self, count: int) -> tuple[Array, ...]:
        """Some neighbours' rows, scores, violations, losses and penalties."""
        allowed = count and self._evaluator.allowance(count)
        arguments = self._exploring_arguments(allowed)
        self._counted(exploring_loop, allowed, *arguments)
        self._pending = -1
        if allowed < count:
            self._evaluator.allowance(1)  # ends the run
        return arguments[-2], *arguments[-1]

    def _counted(self, make_loop: Callable[..., Any], allowed: int, *arguments: Any) -> Any:
        plan, tally = self._plan, self._tally
        tally["spent"], tally["records"] = 0, 0
        tally["spent_before"] = self._evaluator.evaluations
        try:
            return self._call(make_loop, allowed, *arguments)
        finally:  # what was scored before a move was refused still counts
            spent, records = int(tally["spent"]), tally["records"]
            self._since_fresh += spent
            self._evaluator.report(spent, plan.records[:records], plan.recorded_at[:records])

    def _call(self, make_loop: Callable[..., Any], moves: int, *arguments: Any) -> Any:
        given = ((self._state, self._plan), self._rng, moves, *arguments)
        key = make_loop, self._state_form, form_of(arguments)
        if key not in self._loops:
            increments = self._formulation.increments
            loop = _made(make_loop, increments.propose, increments.delta, increments.apply)
            self._loops[key] = compiled_for(loop, given)
        return self._loops[key](*given)


@cache
def _made(make_loop: Callable[..., Any], *functions: Any) -> Any:
    return make_loop(
        *steps_of(*(function and callable_in_loops(function) for function in functions))
    )
