"""The check of `Solver.trade_off`, whose rows claim to hold a best plan for every amount."""

from contextlib import suppress

import numpy as np

from maintopt.errors import BudgetSpent, ConfigError
from maintopt.evaluator import Budget, Evaluator, score_afresh
from maintopt.fronts import Trade, pareto_set
from maintopt.problem import Limit
from maintopt.solver import Solver
from maintopt.spaces import Array
from maintopt.testing._instances import Specimen
from maintopt.testing._log import Fault, Log
from maintopt.wording import with_article


def check_trade_off(solver: Solver, instance: Specimen, log: Log) -> None:
    """The rows for one limit must match or beat every plan, proved or not."""
    if type(solver).trade_off is Solver.trade_off or not instance.complete:
        return
    problem = instance.problem
    for limit in problem.limits:
        with log.checking("claims", instance.label):
            rows, evaluator = None, Evaluator(problem, Budget(seconds=log.patience))
            with suppress(BudgetSpent, ConfigError):
                rows = solver.trade_off(problem, limit.name, evaluator)
            if rows is None or not instance.allowed.any():
                continue
            log.ran("claims")
            if lacking := _lacking(instance, [limit], rows):
                raise Fault(
                    f"trade_off() has no plan as good as {lacking[0]:.12g} at "
                    f"{with_article(limit.name)} of {lacking[1]:.12g}, and brute force has. Return "
                    "None unless the rows hold a best plan for every amount."
                )


def _lacking(instance: Specimen, over: list[Limit], rows: Array) -> list[float] | None:
    """The objective and the uses of a plan that none of these rows matches or beats."""
    trade, survey = Trade(instance.problem.sense, instance.problem.limits, over), instance.survey
    verdict = score_afresh(instance.problem, rows)
    wanted = trade.objectives(survey.objective, survey.usage)[instance.allowed]
    given = trade.objectives(verdict.objective, verdict.usage)[verdict.feasible]
    for point in wanted[pareto_set(wanted)]:
        if not (given <= point + 1e-9 * np.abs(point)).all(axis=1).any():
            return (point * trade.signs).tolist()
    return None


def ceilings(instance: Specimen) -> list[Limit]:
    return [limit for limit in instance.problem.limits if not limit.at_least]


def check_front(solver: Solver, instance: Specimen, log: Log) -> None:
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
        if lacking := _lacking(instance, over, rows):
            uses = ", ".join(
                f"{x.name} {use:.12g}" for x, use in zip(over, lacking[1:], strict=True)
            )
            raise Fault(
                f"trade_off() proved a front that lacks a plan of {lacking[0]:.12g} at {uses}. "
                "A solver that `trades` must cover every limit in evaluator.over."
            )
