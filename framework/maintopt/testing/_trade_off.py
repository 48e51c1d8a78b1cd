"""The check of `Solver.trade_off`, whose rows claim to hold a best plan for every amount."""

import math
from contextlib import suppress

import numpy as np

from maintopt._archive import unbeaten
from maintopt.errors import BudgetSpent, ConfigError
from maintopt.evaluator import Budget, Evaluator, _judge
from maintopt.problem import Limit
from maintopt.running._trading import scored_afresh
from maintopt.solver import Solver
from maintopt.testing._instances import Instance
from maintopt.testing._log import Fault, Log


def check_trade_off(solver: Solver, instance: Instance, log: Log) -> None:
    problem = instance.problem
    if type(solver).trade_off is Solver.trade_off or not instance.complete:
        return
    sign = 1 if problem.sense == "max" else -1
    for column, limit in enumerate(problem.limits):
        with log.checking("claims", instance.label):
            try:
                rows = solver.trade_off(
                    problem, limit.name, Evaluator(problem, Budget(seconds=log.patience))
                )
            except (BudgetSpent, ConfigError):
                continue
            if rows is None or not instance.allowed.any():
                continue
            log.ran("claims")
            # Tightening the limit step by step, the rows must match brute force throughout.
            survey, way = instance.survey, -1 if limit.at_least else 1
            uses = way * survey.usage[instance.allowed, column]
            values = sign * survey.objective[instance.allowed]
            order = np.lexsort([-values, uses])
            steps = order[np.diff(np.maximum.accumulate(values[order]), prepend=-math.inf) > 0]
            given = _judge(problem, problem.space.check(rows)) if len(rows) else None
            for use, value in zip(uses[steps], values[steps], strict=True):
                if (
                    given is None
                    or not (
                        given.feasible
                        & (way * given.usage[:, column] <= use + 1e-9 * abs(use))
                        & (sign * given.objective >= value - 1e-9 * abs(value))
                    ).any()
                ):
                    raise Fault(
                        f"trade_off() has no plan as good as {sign * value:.12g} at a "
                        f"{limit.name} of {way * use:.12g}, and brute force has. Return None "
                        "unless the rows hold a best plan for every amount."
                    )


def ceilings(instance: Instance) -> list[Limit]:
    return [limit for limit in instance.problem.limits if not limit.at_least]


def check_front(solver: Solver, instance: Instance, log: Log) -> None:
    """A front that is proved over all the ceilings at once must match or beat every plan."""
    if not (solver.trades and instance.complete and instance.allowed.any()):
        return
    problem, over = instance.problem, ceilings(instance)
    with log.checking("claims", instance.label):
        rows, evaluator = None, Evaluator(problem, Budget(seconds=log.patience / 2), over=over)
        with suppress(BudgetSpent):
            rows = solver.trade_off(problem, over[0].name, evaluator)
        if rows is None or not evaluator.proved:
            return
        log.ran("claims")
        wanted = evaluator.objectives(instance.survey)[instance.allowed]
        given = evaluator.objectives(verdict := scored_afresh(problem, rows))[verdict.feasible]
        for point in wanted[unbeaten(wanted)]:
            if not (given <= point + 1e-9 * np.abs(point)).all(axis=1).any():
                uses = ", ".join(
                    f"{x.name} {use:.12g}" for x, use in zip(over, point[1:], strict=True)
                )
                raise Fault(
                    f"trade_off() proved a front that lacks a plan of {abs(point[0]):.12g} at "
                    f"{uses}. A solver that `trades` must cover every limit in evaluator.over."
                )
