"""The check of `Solver.trade_off`, whose rows claim to hold a best plan for every amount."""

import math

import numpy as np

from maintopt.errors import BudgetSpent, ConfigError
from maintopt.evaluator import Budget, Evaluator, _judge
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
