"""What `auto` does with a problem of policies that is beyond a proof: it holds a contest.

Each solver makes a policy. Those and the problem's baseline then race on random numbers that
neither the solvers nor the final estimate use.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from maintopt import Budget, BudgetSpent, Evaluator, Problem, Solver
from maintopt.markov import Policy, SimpleRule, Simulator
from maintopt_plugins.solvers.policies.race import race

_RULE_SHARE, _RACE_SHARE = 0.15, 0.08  # of the budget. The rest is for the other solvers
_MOST_OTHERS = 2
_RACE_RUNS = 1000


def hold_contest(
    problem: Problem[Any],
    solvers: list[Solver[Any]],
    evaluator: Evaluator,
    rng: np.random.Generator,
) -> None:
    """`solvers` are those that suit it, the best first."""
    rule = problem.get(SimpleRule)
    seconds, evaluations = evaluator.seconds_left, evaluator.evaluations_left
    tuners = [solver for solver in solvers if SimpleRule in solver.needs]
    others = [solver for solver in solvers if solver not in tuners][:_MOST_OTHERS]
    with evaluator.off_the_clock():
        rules = rule.problem()
        baseline = rules.baseline()
    entrants: list[tuple[str, Policy]] = []
    if baseline and tuners:
        entrants.append((tuners[0].name, rule.policy(baseline[1])))  # type: ignore[arg-type]
        evaluator.submit(entrants[0][1])
    rule_share = _RULE_SHARE if others else 1 - _RACE_SHARE
    for solver in (*tuners[:1], *reversed(others)):  # the last is the race's favourite
        share = rule_share if solver in tuners else (1 - _RACE_SHARE - _RULE_SHARE) / len(others)
        own_problem = rules if solver in tuners else problem
        account = _turn(solver, own_problem, share * seconds, share * evaluations, evaluator, rng)
        if account.policy is not None:
            entrants.append((solver.name, account.policy))
        elif account.best is not None and solver in tuners:
            entrants.append((solver.name, rule.policy(account.best)))  # type: ignore[arg-type]
    if entrants:
        _hand_in(*entrants[-1], evaluator)  # in case the race ends too late to count
        policies = [policy for _, policy in entrants]
        winner = race(problem.get(Simulator), policies, evaluator, rng, _RACE_RUNS)
        _hand_in(*entrants[winner], evaluator)


def _hand_in(name: str, policy: Policy, evaluator: Evaluator) -> None:
    evaluator.credit(name)
    evaluator.submit(policy)


def _turn(
    solver: Solver[Any],
    problem: Problem[Any],
    seconds: float,
    evaluations: float,
    evaluator: Evaluator,
    rng: np.random.Generator,
) -> Any:
    """The account of a solver's run under a referee of its own, whose spending is passed on."""
    with evaluator.off_the_clock():
        solver.prepare(problem)
        problem.warm_up()
    evaluations = min(evaluations, solver.default_budget.evaluations or math.inf)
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
