"""Holds a problem's integer program against its `evaluate`."""

from typing import Any

import numpy as np

from maintopt.evaluator import score_afresh
from maintopt.problem import Problem
from maintopt.programs import IntegerProgram, Program
from maintopt.spaces import Array
from maintopt.testing._instances import probes
from maintopt.testing._log import Fault

_PLANS = 24
_TOLERANCE = 1e-7


def check_integer_program(problem: Problem) -> bool:
    """Each plan that keeps the limits must be a solution, at its own objective.

    That no solution is better than its plan shows when `milp` is set against brute force.
    """
    if not problem.offers(IntegerProgram):
        return False
    source, rows = problem.get(IntegerProgram), probes(problem, _PLANS)
    whole, verdict, rng = source.whole(), score_afresh(problem, rows), np.random.default_rng(0)
    for row, objective, is_feasible in zip(rows, verdict.objective, verdict.feasible, strict=True):
        if is_feasible and np.isfinite(objective):
            _require_solution(problem, whole, row, objective, "whole()")
            free = np.zeros(len(row), dtype=bool)
            free[source.related(row, len(row) // 2, rng) if len(row) > 1 else 0] = True
            _require_solution(problem, source.part(row, free), row, objective, "part()")
        elif not is_feasible and _is_solution(whole, whole.to_values(row), tolerance=0.0):
            raise Fault("whole() allows a plan that breaks a limit. Add the missing constraint.")
    return True


def _require_solution(
    problem: Problem, program: Program, row: Array, objective: float, source: str
) -> None:
    values = program.to_values(row)
    if not _is_solution(program, values, _TOLERANCE):
        raise Fault(f"{source} rules out a plan that keeps the limits. Check it and to_values().")
    claimed = program.costs @ values + program.constant
    if abs(claimed - objective) > _TOLERANCE * np.abs(program.costs * values).sum() + 1e-12 * abs(
        objective
    ):
        raise Fault(f"{source} puts a plan at {claimed:.12g}, and evaluate() at {objective:.12g}.")
    back = problem.canonical(problem.space.check([program.to_row(values), row]))
    if (back[0] != back[1]).any():
        raise Fault(f"to_row() of {source} does not undo to_values(). Make it give the plan back.")


def _is_solution(program: Program, values: Array, tolerance: float) -> bool:
    def within(amounts: Array, least: Any, most: Any) -> bool:
        slack = tolerance * (1 + np.abs(amounts))
        return bool(((least - slack <= amounts) & (amounts <= most + slack)).all())

    return (
        within(program.matrix @ values, program.least, program.most)
        and within(values, program.lower, program.upper)
        and not np.any(program.is_integer & (values != np.rint(values)))
    )
