"""What `auto` does with a problem of policies that is beyond a proof: it holds a contest.

Each solver makes a policy. Those and the problem's baseline are then simulated on the same random
numbers, which neither the solvers nor the final estimate use.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from maintopt import Budget, BudgetSpent, Evaluator, Problem, Solver
from maintopt.markov import Policy, SimpleRule, Simulator, period_weights

_RULE_SHARE, _CONTEST_SHARE = 0.25, 0.08  # of the time. The rest is for the other solvers
_LIVES, _MOST_PERIODS = 16, 20_000  # of a run in the contest
_RUNS_AT_ONCE, _MOST_ROUNDS = 16, 60
_SURE = 4  # standard errors, by which a policy that trails is dropped

Entrant = tuple[str, Policy]


def hold_contest(
    problem: Problem[Any],
    solvers: list[Solver[Any]],
    evaluator: Evaluator,
    rng: np.random.Generator,
) -> None:
    """`solvers` are those that suit it, the best first."""
    rule, seconds = problem.get(SimpleRule), evaluator.seconds_left
    tuners = [solver for solver in solvers if SimpleRule in solver.needs]
    others = [solver for solver in solvers if solver not in tuners][:1]
    with evaluator.off_the_clock():
        rules = rule.problem()
        baseline = rules.baseline()
    entrants: list[Entrant] = []
    if baseline and tuners:
        entrants.append((tuners[0].name, rule.policy(baseline[1])))  # type: ignore[arg-type]
        evaluator.submit(entrants[0][1])
    rule_share = _RULE_SHARE if others else 1 - _CONTEST_SHARE
    for solver in (*tuners[:1], *others):
        share = rule_share if solver in tuners else 1 - _CONTEST_SHARE - _RULE_SHARE
        own_problem = rules if solver in tuners else problem
        account = _turn(solver, own_problem, share * seconds, evaluator, rng)
        if account.policy is not None:
            entrants.append((solver.name, account.policy))
        elif account.best is not None and solver in tuners:
            entrants.append((solver.name, rule.policy(account.best)))  # type: ignore[arg-type]
    if entrants:
        name, policy = _winner(problem.get(Simulator), entrants, evaluator, rng)
        evaluator.credit(name)
        evaluator.submit(policy)


def _turn(
    solver: Solver[Any],
    problem: Problem[Any],
    seconds: float,
    evaluator: Evaluator,
    rng: np.random.Generator,
) -> Any:
    """The account of a solver's run under a referee of its own, whose spending is passed on."""
    with evaluator.off_the_clock():
        solver.prepare(problem)
        problem.warm_up()
    evaluations = min(evaluator.evaluations_left, solver.default_budget.evaluations or math.inf)
    budget = Budget(
        evaluations=max(int(evaluations), 1) if math.isfinite(evaluations) else None,
        seconds=seconds if math.isfinite(seconds) else solver.default_budget.seconds,
    )
    inner = Evaluator(problem, budget, seed=int(rng.integers(2**31)))
    with suppress(BudgetSpent):
        solver.solve(problem, inner, rng)
    account = inner.finish()
    evaluator.report(int(min(account.evaluations, evaluator.evaluations_left)))
    if account.policy is not None:  # what a rule's search says is of its own space alone
        for what, amount in account.work.items():
            evaluator.count(what, amount)
        for note in account.notes:
            evaluator.note(note)
        if account.bound is not None:
            evaluator.report_bound(account.bound)
    return account


def _winner(
    simulator: Simulator, entrants: list[Entrant], evaluator: Evaluator, rng: np.random.Generator
) -> Entrant:
    life = max(simulator.settling_periods(policy) or 0 for _, policy in entrants)
    periods = int(min(_LIVES * max(life, 8), _MOST_PERIODS))
    weights = period_weights(simulator.discount, simulator.horizon, periods)
    totals = np.zeros((len(entrants), 0))
    for _ in range(_MOST_ROUNDS):
        seed = rng.integers(2**63)
        runs = [
            simulator.totals(policy, weights, np.random.default_rng(seed), _RUNS_AT_ONCE)
            for _, policy in entrants
        ]
        totals = np.hstack([totals, runs])
        behind = totals - totals[totals.mean(axis=1).argmin()]
        is_close = behind.mean(axis=1) <= _SURE * behind.std(axis=1) / math.sqrt(totals.shape[1])
        totals = totals[is_close]
        entrants = [entrant for entrant, stays in zip(entrants, is_close, strict=True) if stays]
        if len(entrants) == 1 or evaluator.seconds_left <= 0:
            break
    return entrants[totals.mean(axis=1).argmin()]
