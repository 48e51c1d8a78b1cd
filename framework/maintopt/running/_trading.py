"""One run that trades the objective against some limits' uses."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from maintopt._archive import Snapshot, Trade
from maintopt.errors import BudgetSpent, ConfigError
from maintopt.evaluator import Budget, Evaluation, Evaluator, _judge
from maintopt.problem import Limit, Problem
from maintopt.result import Result
from maintopt.running._run import concluded, effective_budget, get_ready
from maintopt.solver import Solver
from maintopt.spaces import Array

_CELLS = 1 << 20


def opened(problem: Problem, tops: Mapping[str, float | None]) -> tuple[Problem, list[Limit]]:
    """The problem with every amount of these limits allowed, up to their tops, and those limits.

    With no top, a ceiling is lifted as far as the problem allows, and a floor goes up to its own.
    """
    given, over = {limit.name: limit for limit in problem.limits}, []
    for name, top in tops.items():
        if name in given and given[name].at_least:
            over.append(Limit(name, given[name].amount if top is None else top, at_least=True))
            problem = problem.with_limit(name, over[-1].amount)
        else:
            problem = problem.with_limit(name, math.inf if top is None else top)
            over.append(next(limit for limit in problem.limits if limit.name == name))
    for limit in over:  # a problem that is built again for one limit may forget another
        if (
            wanted := replace(limit, amount=0.0) if limit.at_least else limit
        ) not in problem.limits:
            problem = problem.with_limit(limit.name, wanted.amount)
    return problem, over


def within_its_limits(problem: Problem, names: Sequence[str]) -> tuple[Problem, list[Limit]]:
    """As `opened`, with the amounts of the config as the tops."""
    amounts = {limit.name: limit.amount for limit in problem.limits}
    return opened(problem, {name: amounts.get(name) for name in distinct(names)})


def distinct(names: Sequence[str]) -> Sequence[str]:
    if not names or len(set(names)) < len(names):
        raise ConfigError("name at least one limit to trade, and each only once.")
    return names


class Traded(NamedTuple):
    result: Result
    """Of the plan with the best objective. It is `optimal` if the whole front is exact."""
    rows: Array
    verdict: Evaluation
    history: Sequence[Snapshot]


def run_front(
    problem: Problem,
    over: Sequence[Limit],
    solver: Solver,
    budget: Budget,
    seed: int,
    *,
    asks: bool = True,
    **clock: Any,
) -> Traded:
    """Run a solver on an opened problem. It first `asks` for the whole front in one pass.

    Only a proof given then is one of the front. Any other concerns the best plan alone.
    """
    get_ready(problem, solver)
    budget = effective_budget(solver, budget, problem)
    evaluator = Evaluator(problem, budget, over=over, seed=seed, **clock)
    rows, exact = None, False
    try:
        with suppress(BudgetSpent):
            if asks and (solver.trades or len(over) == 1):
                with evaluator.within(seconds=0.8 * evaluator.seconds_left):
                    rows = solver.trade_off(problem, over[0].name, evaluator)
            if rows is None:
                solver.solve(problem, evaluator, np.random.default_rng(seed))
            elif evaluator.proved:
                evaluator.take_front(rows)
                exact = evaluator.proved
            elif len(rows):
                evaluator.evaluate(rows)
    finally:
        account = evaluator.finish()
    proved = exact or (account.proved and account.best is None)
    result = concluded(problem, solver, seed, replace(account, proved=proved, bound=None))
    assert account.front is not None
    verdict = scored_afresh(problem, account.front)
    kept = np.flatnonzero(verdict.feasible)
    kept = kept[Trade(problem, over).front(*(part[kept] for part in verdict[:3]))]
    verdict = Evaluation(*(part[kept] for part in verdict))
    return Traded(replace(result, bound=None), account.front[kept], verdict, account.history)


def scored_afresh(problem: Problem, rows: Array) -> Evaluation:
    if not len(rows):
        return Evaluation(np.zeros(0), np.zeros((0, len(problem.limits))), *np.zeros((2, 0)))
    step = max(1, _CELLS // problem.space.dimension)
    batches = (problem.space.check(rows[at : at + step]) for at in range(0, len(rows), step))
    verdicts = [[np.array(part) for part in _judge(problem, batch)] for batch in batches]
    return Evaluation(*map(np.concatenate, zip(*verdicts, strict=True)))
