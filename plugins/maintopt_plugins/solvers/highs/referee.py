"""HiGHS on a problem's own integer program, with each of its claims put to the evaluator."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.memory import memory_limit
from maintopt.programs import IntegerProgram, Program
from maintopt.spaces import Array
from maintopt_plugins.solvers.highs.objective import ScaledObjective, scaled_objective
from maintopt_plugins.solvers.highs.session import Answer, Highs

_BUILD_SECONDS = 2e-7  # for each nonzero. Building cannot be stopped
_BYTES_A_NONZERO = 170  # here and in HiGHS
_PART_SHARE = 0.05  # of the whole's nonzeros: a guess, for a part that the problem builds itself
_MOST_ROUNDS = 12  # of solving. Each tier of huge prices may take one
_WELL_SCALED = 1e6  # the largest entry of a matrix over the smallest, up to which one round proves
_STRICT = {"mip_feasibility_tolerance": 1e-9}


def too_large(nonzeros: int) -> str | None:
    """Why a matrix of so many entries cannot be solved here, if it cannot."""
    if (needed := _BYTES_A_NONZERO * nonzeros) <= memory_limit():
        return None
    return (
        f"its matrix of {nonzeros:,} entries needs {needed / 2**30:,.1f} GiB of memory, "
        "which is more than is at hand"
    )


class ProgramSolver:
    """Solves the whole program, its relaxation or a part. The evaluator scores each plan."""

    def __init__(self, problem: Problem, evaluator: Evaluator, highs: Highs) -> None:
        self._source = problem.get(IntegerProgram)
        self._evaluator, self._highs = evaluator, highs
        self._columns = problem.space.dimension
        self._sign = 1.0 if problem.sense == "min" else -1.0
        self._loss = math.inf
        """The best plan's objective, signed so that less is better."""
        self._latest: Array | None = None
        self._part_seconds = 0.0
        """How long the latest part took to build."""
        self._bound: tuple[float, ScaledObjective] | None = None
        """HiGHS's latest on the loss, with the objective that gave it, until it is reported."""
        if self._source.bound is not None:
            evaluator.report_bound(self._source.bound)
        if evaluator.best is not None:
            self._score(evaluator.best)

    def prove(self, **options: Any) -> None:
        """Solve the whole, from the best plan so far."""
        evaluator = self._evaluator
        if not self._can_build("the integer program", 1.0):
            return
        program = self._source.whole()
        with self._reporting_the_bound():
            answer = self._solve_to_scale(program, options)
            is_doubtful = _span(program) > _WELL_SCALED or not self._is_bound_met()
            if answer.finished and is_doubtful:
                answer = self._solve_strictly(program, options)
            if answer.finished and self._is_bound_met():
                evaluator.prove()
        if answer.finished and not evaluator.proved:
            evaluator.note(
                "HiGHS ended, but within its tolerances its bound does not meet what `evaluate` "
                "makes of the plan. So nothing is proved. The numbers may span too many digits."
            )

    def relax(self, **options: Any) -> None:
        """Solve the relaxation, for its bound and for any plans that it gives."""
        if self._is_default("relaxation") and not self._can_build("the relaxation", 1.0):
            return
        program = self._source.relaxation()
        with self._reporting_the_bound():
            answer = self._solve_to_scale(program, options)
            if answer.finished and self._is_bound_met() and _span(program) <= _WELL_SCALED:
                self._evaluator.prove()

    def improve(self, free: Array, **options: Any) -> Answer:
        """Solve for the free columns of the best plan."""
        evaluator = self._evaluator
        evaluator.check_time(self._part_seconds)
        began = evaluator.seconds
        program = self._source.part(evaluator.best, free)  # type: ignore[arg-type]
        self._part_seconds = evaluator.seconds - began
        self._latest = None  # so that every part costs an evaluation
        return self._solve(program, scaled_objective(program, self._sign, self._loss), options)

    def can_build_parts(self) -> bool:
        """Whether there is time and memory for one. If not, a note says why."""
        what = "a part of the integer program"
        if self._is_default("part"):
            return self._can_build(what, 1.0)
        # A source that never needs its whole may have parts that are smaller by any factor.
        return not self._is_default("relaxation") or self._can_build(what, _PART_SHARE)

    def _is_default(self, method: str) -> bool:
        """Whether the source leaves a method to the base class, which builds the whole for it."""
        return getattr(type(self._source), method) is getattr(IntegerProgram, method)

    def _can_build(self, what: str, share: float) -> bool:
        evaluator, nonzeros = self._evaluator, int(share * self._source.nonzeros)
        if nonzeros and _BUILD_SECONDS * nonzeros > evaluator.seconds_left:
            evaluator.note(f"The time was too short to build {what}.")
        elif reason := too_large(nonzeros):
            evaluator.note(f"There was no room to build {what}: {reason}.")
        else:
            return True
        return False

    def _solve_to_scale(self, program: Program, options: dict[str, Any]) -> Answer:
        """Solve for a bound, and again while the result shows that the scale did not suit it."""
        objective = scaled_objective(program, self._sign, self._loss)

        def on_bound(scaled: float) -> None:
            if scaled > -math.inf:
                self._bound = objective.loss(scaled), objective

        for _ in range(_MOST_ROUNDS):
            answer = self._solve(program, objective, options | {"on_bound": on_bound})
            on_bound(answer.bound)
            if not answer.finished or self._is_bound_met():
                break
            reached = self._loss if math.isfinite(self._loss) else objective.loss(answer.bound)
            before, objective = objective, scaled_objective(program, self._sign, reached)
            if 0.5 <= objective.scale / before.scale <= 2:
                break
        return answer

    def _solve_strictly(self, whole: Program, options: dict[str, Any]) -> Answer:
        """A second opinion, with no presolve and a tight tolerance, until no better plan turns up.

        The part in which every column is free has the optimum of the whole. But it is built around
        a plan, so it can leave out the huge numbers that only worse plans need.
        """
        for _ in range(_MOST_ROUNDS):
            best, loss = self._evaluator.best, self._loss
            all_free = np.ones(self._columns, dtype=bool)
            program = whole if best is None else self._source.part(best, all_free)
            answer = self._solve_to_scale(replace(program, presolve=False), options | _STRICT)
            if not answer.finished or self._loss == loss:
                break
        return answer

    def _is_bound_met(self) -> bool:
        """Whether the bound is the best plan's loss or, if there is no plan, says so too."""
        if self._bound is None:
            return False
        (bound, objective), loss = self._bound, self._loss
        if math.inf in (bound, loss):
            return bound == loss
        return objective.resolves(loss) and abs(bound - loss) <= objective.tolerance(loss)

    @contextmanager
    def _reporting_the_bound(self) -> Iterator[None]:
        """Only the last bound of a block counts, since a later round may refute an earlier one."""
        self._bound = None
        try:
            yield
        finally:  # also when the budget ends the run
            if self._bound:
                self._report(*self._bound)

    def _report(self, bound: float, objective: ScaledObjective) -> None:
        if not objective.resolves(bound):
            return
        if bound > self._loss + objective.tolerance(self._loss):
            self._evaluator.note("HiGHS's bound is refuted by a plan, so it is left out.")
        elif math.isfinite(bound):
            self._evaluator.report_bound(self._sign * (bound - objective.tolerance(bound)))

    def _solve(
        self, program: Program, objective: ScaledObjective, options: dict[str, Any]
    ) -> Answer:
        evaluator, best = self._evaluator, self._evaluator.best
        gives_plans = bool(np.any(program.is_integer))

        def on_solution(values: Array) -> None:
            row = program.to_row(np.where(program.is_integer, np.rint(values), values))
            if self._latest is None or (row != self._latest).any():
                self._score(row)

        start = program.to_values(best) if best is not None and gives_plans else None
        scaled = replace(program, costs=objective.costs)
        answer = self._highs.minimise(scaled, start=start, on_solution=on_solution, **options)
        evaluator.count("nodes", answer.nodes)
        if answer.values is not None and gives_plans:
            on_solution(answer.values)
        return answer

    def _score(self, row: Array) -> None:
        verdict, self._latest = self._evaluator.evaluate(row), row
        if verdict.feasible[0]:
            self._loss = min(self._loss, self._sign * verdict.objective[0])


def _span(program: Program) -> float:
    """The largest entry of the matrix over the smallest. HiGHS's own 1 is counted among them."""
    from scipy.sparse import csc_array

    entries = np.abs(csc_array(program.matrix, dtype=float).data)
    return float(entries.max(initial=1.0) / entries.min(initial=1.0, where=entries > 0))
