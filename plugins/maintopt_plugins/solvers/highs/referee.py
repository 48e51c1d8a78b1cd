"""HiGHS on a problem's own integer program, with each of its claims put to the evaluator."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from maintopt import Evaluator, Problem
from maintopt.programs import IntegerProgram, Program
from maintopt.spaces import Array
from maintopt_plugins.solvers.highs.session import Answer, Highs

_BUILD_SECONDS = 2e-7  # for each nonzero. Building cannot be stopped
# HiGHS's tolerances are absolute, so the objective is scaled to about this size.
_SIZE, _SPAN = 1e4, 300
_DIGITS = 1e-7


class ProgramSolver:
    """Solves the whole program, its relaxation or a part. The evaluator scores each plan."""

    def __init__(self, problem: Problem, evaluator: Evaluator, highs: Highs) -> None:
        self._source = problem.get(IntegerProgram)
        self._evaluator, self._highs = evaluator, highs
        self._sign = 1.0 if problem.sense == "min" else -1.0
        self._loss = math.inf
        """The best plan's objective, signed so that less is better."""
        self._latest: Array | None = None
        if self._source.bound is not None:
            evaluator.report_bound(self._source.bound)
        if evaluator.best is not None:
            self._score(evaluator.best)

    def prove(self, **options: Any) -> None:
        """Solve the whole, from the best plan so far."""
        evaluator = self._evaluator
        if _BUILD_SECONDS * self._source.nonzeros > evaluator.seconds_left:
            evaluator.note("The time was too short to build the integer program.")
            return
        answer = self._with_bounds(self._source.whole(), options)
        if answer.finished and not evaluator.proved and not answer.failure:
            evaluator.note(
                "HiGHS ended, but within its tolerances its plan is not what `evaluate` makes of "
                "it. So nothing is proved."
            )

    def relax(self, **options: Any) -> None:
        """Solve the relaxation, for its bound and for any plans that it gives."""
        self._with_bounds(self._source.relaxation(), options)

    def improve(self, free: Array, **options: Any) -> Answer:
        """Solve for the free columns of the best plan."""
        program = self._source.part(self._evaluator.best, free)  # type: ignore[arg-type]
        self._latest = None  # so that every part costs an evaluation
        return self._solve(program, self._scale(program), options)

    def _with_bounds(self, program: Program, options: dict[str, Any]) -> Answer:
        evaluator, scale, bound = self._evaluator, self._scale(program), -math.inf

        def on_bound(scaled: float) -> None:
            nonlocal bound
            bound = scaled / scale + self._sign * program.constant

        try:
            for _ in range(3):
                answer = self._solve(program, scale, options | {"on_bound": on_bound})
                on_bound(answer.bound)
                better_scale = self._scale(program, bound)
                if not answer.finished or 1 / _SPAN < better_scale / scale < _SPAN:
                    break
                scale, bound = better_scale, -math.inf
            if answer.failure:
                evaluator.note(f"HiGHS gave up: {answer.failure}")
            elif answer.finished and self._meets(bound, scale):
                evaluator.prove()
            return answer
        finally:  # also when the budget ends the run
            if bound > self._loss and not self._meets(bound, scale):
                evaluator.note("HiGHS's bound is refuted by a plan, so it is left out.")
            elif math.isfinite(bound) and self._scale(program, bound) / scale < _SPAN:
                evaluator.report_bound(self._sign * (bound - self._tolerance(bound, scale)))

    def _meets(self, bound: float, scale: float) -> bool:
        """Whether it is the best plan's objective or, if there is no plan, says so too."""
        if math.inf in (abs(bound), self._loss):
            return bound == self._loss
        return abs(bound - self._loss) <= self._tolerance(bound, scale)

    @staticmethod
    def _tolerance(bound: float, scale: float) -> float:
        return _DIGITS * abs(bound) + 2e-6 / scale

    def _scale(self, program: Program, bound: float = math.inf) -> float:
        """A power of two, from the best plan, or else a bound, or else a typical cost."""
        costs = np.abs(program.costs[program.costs != 0])
        typical = float(np.median(costs)) if len(costs) else 1.0
        known = self._loss if math.isfinite(self._loss) else bound
        size = abs(known - self._sign * program.constant) if math.isfinite(known) else typical
        size = max(size or float(costs.min(initial=typical)), 1e-12 * costs.max(initial=0.0))
        return 2.0 ** min(round(math.log2(_SIZE) - math.log2(size)), 1000)

    def _solve(self, program: Program, scale: float, options: dict[str, Any]) -> Answer:
        evaluator, best = self._evaluator, self._evaluator.best
        gives_plans = bool(np.any(program.is_integer))

        def on_solution(values: Array) -> None:
            row = program.to_row(np.where(program.is_integer, np.rint(values), values))
            if self._latest is None or (row != self._latest).any():
                self._score(row)

        start = program.to_values(best) if best is not None and gives_plans else None
        scaled = replace(program, costs=self._sign * scale * program.costs)
        answer = self._highs.minimise(scaled, start=start, on_solution=on_solution, **options)
        evaluator.count("nodes", answer.nodes)
        if answer.values is not None and gives_plans:
            on_solution(answer.values)
        return answer

    def _score(self, row: Array) -> None:
        verdict, self._latest = self._evaluator.evaluate(row), row
        if verdict.feasible[0]:
            self._loss = min(self._loss, self._sign * verdict.objective[0])
