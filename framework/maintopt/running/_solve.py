"""`solve` and `evaluate`: from a config, and perhaps a plan, to a Result."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from time import perf_counter
from typing import Any

from maintopt.config import validate
from maintopt.errors import ConfigError
from maintopt.evaluator import Budget
from maintopt.limits import broken_limits
from maintopt.problem import Problem
from maintopt.result import Result
from maintopt.running._load import (
    RunConfig,
    SolverSpec,
    Source,
    known_value,
    load,
    make_solver,
)
from maintopt.running._results import scored_result
from maintopt.running._run import run, with_time_apart
from maintopt.spaces import Array
from maintopt.wording import counted

_MOST_BREACHES = 4


def solve(
    problem: Problem | Source,
    solver: SolverSpec | None = None,
    *,
    seed: int | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    start: Mapping[str, Any] | Result | None = None,
    samples: int | None = None,
) -> Result:
    """Find the best plan of a problem. Whatever is left out comes from its config.

    Args:
        problem: A problem, or the config of one: a file or a mapping.
        solver: A name, a block such as `{"type": "annealing", "cooling": 0.99}`, or a Solver.
        seed: The same seed and evaluations give the same result.
        evaluations: The most plans to score.
        seconds: The most time on the clock.
        start: A plan or a result. It is scored first, searches set out from it, and exact solvers
            prune with it.
        samples: The most steps of single systems that a learner may take.

    Returns:
        The best plan, and what is known about it.

    Raises:
        ConfigError: If the config, an argument or the start is wrong.
        Unfit: If the solver cannot take this problem.

    Examples:
        >>> config = maintopt.generate("selective", size=8, seed=1)
        >>> best = maintopt.solve(config)
        >>> best.status
        'optimal'
        >>> maintopt.solve(config, "heuristic").objective <= best.objective
        True
    """
    began = perf_counter()
    if not isinstance(problem, Problem):
        problem = load(problem)
    loading = perf_counter() - began
    keys = {key: value for key, value in problem.settings.items() if key != "known"}
    budget = keys.pop("budget", Budget()).model_dump()
    given = {"evaluations": evaluations, "seconds": seconds, "samples": samples}
    budget |= {key: amount for key, amount in given.items() if amount is not None}
    keys |= {"problem": {}, "budget": budget} | ({} if seed is None else {"seed": seed})
    config = validate(RunConfig, keys)
    # Naming the config's own solver keeps the options that the config gives it.
    if solver is None or (isinstance(config.solver, dict) and solver == config.solver["type"]):
        solver = config.solver
    row, reading = None, 0.0
    if start is not None:
        began = perf_counter()
        problem, row = starting_from(problem, start)
        reading = perf_counter() - began
    result = run(problem, make_solver(solver), config.budget, config.seed, start=row)
    result = with_time_apart(result, "Loading the problem", loading, config.budget.seconds)
    result = with_time_apart(result, "Reading the start plan", reading, config.budget.seconds)
    return _beside_known(result, problem)


def _beside_known(result: Result, problem: Problem) -> Result:
    """With a note if it beats the config's known value, or proves a worse one best."""
    known, objective = known_value(problem), result.objective
    if known is None or objective is None or not result.feasible:
        return result
    # An estimate beats a value only by more than luck could: twice its interval's reach.
    worst = (result._interval or [objective] * 2)[problem.sense == "min"]
    if (lead := 0.0 if worst is None else known.lead(2 * worst - objective, problem.sense)) > 0:
        return result._with_note(known.beaten("This plan"))
    if lead < 0 and result.status == "optimal":
        note = (
            f"The known value {known.value:.12g} ({known.source}) is better than this proved "
            "optimum, so there is an error somewhere: in that value, the data or the proof."
        )
        return result._with_note(note)
    return result


def starting_from(problem: Problem, start: Mapping[str, Any] | Result) -> tuple[Problem, Array]:
    """The problem with a space that holds this plan, and the plan's row."""
    plan = _plan_in(start)
    problem = problem.with_plan(plan)
    row = problem.encode(plan)
    return problem, problem.space.check(row)[0]


def _plan_in(given: Any) -> Mapping[str, Any]:
    given = given.to_dict() if isinstance(given, Result) else given
    if isinstance(given, Mapping) and {"status", "plan"} <= given.keys():
        given = given["plan"]
    if isinstance(given, Mapping) and {"over", "points", "exact"} <= given.keys():
        raise ConfigError("this is a whole front. Pick one of its points, with --point.")
    if not isinstance(given, Mapping):
        raise ConfigError("there is no plan here. Give a plan, or a result that has one.")
    return given


def evaluate(problem: Problem | Source, plan: Mapping[str, Any] | Result) -> Result:
    """Score a given plan.

    Args:
        problem: A problem, or the config of one: a file or a mapping.
        plan: A plan, a whole result, or the JSON object of one. For a problem of policies, also
            `{"policy": f}`, where `f` takes a 2-D array of observations and gives one of actions.

    Returns:
        Its figures. The status is `infeasible` if it breaks a limit.

    Raises:
        ConfigError: If it is no plan of this problem.

    Examples:
        >>> life = {"law": "exponential", "rate": 0.01}
        >>> keys = {"type": "age_replacement", "preventive_cost": 1, "corrective_cost": 5}
        >>> result = maintopt.evaluate({"problem": keys | {"lifetime": life}}, {"age": None})
        >>> round(result.objective, 6)  # a failure every 100, at a cost of 5
        0.05
    """
    if not isinstance(problem, Problem):
        problem = load(problem)
    given, started = _plan_in(plan), perf_counter()
    holder, row = holding(problem, given)
    result = scored_result(holder, row)
    result = replace(result, evaluations=1)
    notes = (*result.notes, *_breaches(holder, result), *holder.notes(result))
    result = replace(result, notes=notes, seconds=perf_counter() - started)
    return _beside_known(result, problem)._about(holder)


def holding(problem: Problem[Any], plan: Mapping[str, Any]) -> tuple[Problem[Any], Array]:
    """A problem with a space that holds this plan of any kind, and the plan's row there."""
    if "policy" in plan:
        from maintopt.markov import including_policy

        holder = including_policy(problem, plan)
    else:
        holder = problem.including(plan)
    row = holder.encode(plan)
    return holder, holder.space.check(row)[0]


def _breaches(problem: Problem, result: Result) -> Iterator[str]:
    broken = broken_limits(problem.limits, result.usage)
    for limit in broken[:_MOST_BREACHES]:
        use = result.usage[limit.name]
        barely = math.isclose(use, limit.amount, rel_tol=1e-4)
        margin = f", by {abs(use - limit.amount):.2g}" if barely else ""
        amounts = f"{use:.12g} against {limit.amount:.12g}{margin}"
        yield f"The plan breaks the limit on {limit.name}: {amounts}."
    if len(broken) > _MOST_BREACHES:
        yield f"It breaks {counted(len(broken) - _MOST_BREACHES, 'other limit')} too."
