"""One run that trades the objective against some limits' uses."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from maintopt.errors import ConfigError
from maintopt.evaluator import Budget, Evaluation, batch_size, joined, score_afresh
from maintopt.fronts import Snapshot, Trade
from maintopt.problem import Limit, Problem
from maintopt.result import Result
from maintopt.running._repeats import disagreement
from maintopt.running._run import Run
from maintopt.simulation import Simulation
from maintopt.solver import Solver
from maintopt.spaces import Array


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


class ScoredFront(NamedTuple):
    """The plans that no other beats, scored afresh, by rising use."""

    rows: Array
    verdict: Evaluation
    positions: Array
    """Where each was among the candidates."""
    complete: bool = True
    """False if there was no time to score every candidate."""
    doubt: str | None = None
    """Why the scores may not repeat."""


def scored_front(
    problem: Problem, over: Sequence[Limit], candidates: Array, deadline: float = math.inf
) -> ScoredFront:
    """Each batch is spread over all the candidates, so that stopping early leaves even steps."""
    if not len(candidates):
        return ScoredFront(candidates, score_afresh(problem, candidates), np.zeros(0, dtype=int))
    batches, positions, verdicts = math.ceil(len(candidates) / batch_size(problem)), [], []
    for first in range(batches):
        if first and perf_counter() > deadline:
            break
        positions.append(np.arange(first, len(candidates), batches))
        verdicts.append(score_afresh(problem, candidates[positions[-1]]))
    again = score_afresh(problem, candidates[positions[-1]])
    doubt = disagreement(problem, verdicts[-1], again, like=[again])
    if isinstance(problem, Simulation):
        doubt = "The figures are estimates from simulation."

    verdict, trade = joined(verdicts), Trade(problem.sense, problem.limits, over)
    kept = np.flatnonzero(verdict.feasible)
    kept = kept[trade.front(verdict.objective[kept], verdict.usage[kept], verdict.score[kept])]
    chosen = np.concatenate(positions)[kept]
    rows = candidates[chosen]
    if rows.dtype.kind not in "iu":  # whole rows stay in their small type
        rows = problem.space.check(rows)
    return ScoredFront(rows, verdict.take(kept), chosen, len(verdicts) == batches, doubt)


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
    one_pass: bool = True,
    **options: Any,
) -> Traded:
    """Run a solver on an opened problem, with the `options` of `Run`.

    Only a proof given in `one_pass` is one of the front. Any other concerns the best plan alone.
    """
    exact = False
    with Run(problem, solver, budget, seed, over=over, **options) as run:
        rows = run.one_pass() if one_pass else None
        if rows is None:
            run.solve()
        elif run.evaluator.proved:
            run.evaluator.take_front(rows)
            exact = run.evaluator.proved
        elif len(rows):
            run.evaluator.evaluate(rows)
    assert run.account.front is not None
    found = scored_front(problem, over, run.account.front)
    no_plan_exists = run.account.proved and run.account.best is None
    proved = (exact and not found.doubt) or no_plan_exists
    run.account = replace(run.account, proved=proved, bound=None)
    return Traded(replace(run.result(), bound=None), found.rows, found.verdict, run.account.history)
