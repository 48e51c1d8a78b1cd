"""One run: a solver on a problem, or the scoring of a given plan, made into a Result."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from maintopt._support.collector import collector_paused
from maintopt._support.plain import plain
from maintopt.config import validate
from maintopt.errors import BudgetSpent, ConfigError, PluginError, Unfit
from maintopt.evaluator import Account, Budget, Evaluation, Evaluator, _judge
from maintopt.problem import Problem
from maintopt.result import Improvement, Result
from maintopt.running._load import (
    RunConfig,
    SolverSpec,
    Source,
    known_value,
    load,
    make_solver,
)
from maintopt.running._repeats import discrepancy, is_noisy
from maintopt.simulation import Estimate, Simulation
from maintopt.solver import Solver
from maintopt.spaces import Array

_LONG = 600.0  # seconds, so that a simulation's default run ends by evaluations, and so repeats
_ESTIMATE_SHARE = 0.2  # of a time limit, which a final estimate may take beyond it
_NOTICED_SECONDS = 1.0


def solve(
    problem: Problem | Source,
    solver: SolverSpec | None = None,
    *,
    seed: int | None = None,
    evaluations: int | None = None,
    seconds: float | None = None,
    start: Mapping[str, Any] | Result | None = None,
) -> Result:
    """Find the best plan of a problem, or of the config that describes one.

    `solver` is a name, a block such as `{"type": "annealing", "cooling": 0.99}`, or a Solver.
    Whatever is left out comes from the config. A `start` is a plan or a result: it is scored first,
    searches set out from it, and exact solvers prune with it.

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
    budget |= {
        k: v for k, v in (("evaluations", evaluations), ("seconds", seconds)) if v is not None
    }
    keys |= {"problem": {}, "budget": budget} | ({} if seed is None else {"seed": seed})
    config = validate(RunConfig, keys)
    # Naming the config's own solver keeps the options that the config gives it.
    if solver is None or (isinstance(config.solver, dict) and solver == config.solver["type"]):
        solver = config.solver
    problem, row = (problem, None) if start is None else starting_from(problem, start)
    result = run(problem, make_solver(solver), config.budget, config.seed, start=row)
    result = with_time_apart(result, "Loading the problem", loading, config.budget.seconds)
    return _beside_known(result, problem)._about(problem)


def with_time_apart(result: Result, what: str, seconds: float, limit: float | None) -> Result:
    """With a note, if a step that the clock does not count has held up a run with a time limit."""
    if limit is None or seconds <= max(_NOTICED_SECONDS, 1.5 * _ESTIMATE_SHARE * limit):
        return result
    note = f"{what} took {seconds:.1f} s, which the time limit does not cover."
    return replace(result, notes=(*result.notes, note))


def _beside_known(result: Result, problem: Problem) -> Result:
    """With a note if it beats the config's known value, or proves a worse one best."""
    known, objective = known_value(problem), result.objective
    if known is None or objective is None or not result.feasible:
        return result
    if (lead := known.lead(objective, problem.sense)) > 0:
        return replace(result, notes=(*result.notes, known.beaten("This plan")))
    if lead < 0 and result.status == "optimal":
        note = (
            f"The known value {known.value:.12g} ({known.source}) is better than this proved "
            "optimum, so there is an error somewhere: in that value, the data or the proof."
        )
        return replace(result, notes=(*result.notes, note))
    return result


def starting_from(problem: Problem, start: Mapping[str, Any] | Result) -> tuple[Problem, Array]:
    """The problem with a space that holds this plan, and the plan's row."""
    plan = _plan_in(start)
    problem = problem.with_plan(plan)
    return problem, problem.space.check(problem.encode(plan))[0]


def _plan_in(given: Any) -> Mapping[str, Any]:
    given = given.to_dict() if isinstance(given, Result) else given
    if isinstance(given, Mapping) and {"status", "plan"} <= given.keys():
        given = given["plan"]
    if isinstance(given, Mapping) and {"over", "points", "exact"} <= given.keys():
        raise ConfigError("this is a whole front. Pick one of its points, with --point.")
    if not isinstance(given, Mapping):
        raise ConfigError("there is no plan here. Give a plan, or a result that has one.")
    return given


def own_budget(problem: Problem) -> Budget:
    """What a problem asks for when a run is given no budget. Most leave that to the solver."""
    if isinstance(problem, Simulation):
        return Budget(evaluations=problem.default_evaluations, seconds=_LONG)
    return Budget()


def effective_budget(solver: Solver, budget: Budget, problem: Problem | None = None) -> Budget:
    """The budget that a run gets, so that none goes on for ever."""
    if problem is not None and budget == Budget():
        budget = own_budget(problem)
    default = solver.default_budget
    if budget.seconds is not None:
        return budget
    if budget.evaluations is None:
        return default
    if default.evaluations is None:  # its work is not evaluations, so they would not stop it
        return Budget(evaluations=budget.evaluations, seconds=default.seconds)
    return budget


def run(
    problem: Problem,
    solver: Solver,
    budget: Budget,
    seed: int,
    *,
    start: Array | None = None,
    on_improvement: Callable[[Improvement, Array], None] | None = None,
    on_clock: Callable[[Evaluator, bool], None] | None = None,
    grace: float = math.inf,
    punctual: bool = True,
) -> Result:
    """Run a solver. The clock starts once it is prepared. The rest is the Evaluator's.

    If `punctual`, a simulation's final estimate gives up precision to end soon after a time limit.
    """
    get_ready(problem, solver)
    limit = budget.seconds if punctual else None
    rng = np.random.default_rng(seed)
    budget = effective_budget(solver, budget, problem)
    evaluator = Evaluator(
        problem, budget, on_improvement, on_clock=on_clock, grace=grace, seed=seed
    )
    try:
        with suppress(BudgetSpent):
            if start is not None and not evaluator.begin(start).feasible[0]:
                evaluator.note("The start plan breaks a limit.")
            if start is None and (suggested := problem.suggested_start()) is not None:
                evaluator.begin(suggested)
            solver.solve(problem, evaluator, rng)
    finally:
        account = evaluator.finish()
    if limit is None or not isinstance(problem, Simulation):
        return concluded(problem, solver, seed, account)
    problem, began = copy.copy(problem), perf_counter()
    spare = max(limit - account.seconds, 0.0)
    problem.most_seconds = min(problem.most_seconds, spare + _ESTIMATE_SHARE * limit)
    result = concluded(problem, solver, seed, account)
    overrun = perf_counter() - began - spare
    return with_time_apart(result, "The final estimate", overrun, limit)


def get_ready(problem: Problem, solver: Solver) -> None:
    if reason := solver.unfit(problem):
        raise Unfit(
            f"The solver {solver.name!r} does not fit this {problem.name!r} problem: {reason}. "
            "Choose another, or leave the choice to `auto`."
        )
    solver.prepare(problem)
    if isinstance(problem, Simulation):
        problem.warm_up()


def concluded(problem: Problem, solver: Solver, seed: int, account: Account) -> Result:
    """The result of a finished run."""
    if not isinstance(problem, Simulation):
        found = _checked(problem, solver, account)
    elif account.best is None:
        found = Result(status="unknown")
    elif not (found := _estimated(problem, account.best, seed)).feasible:
        note = "The plan kept the limits in the search, but not on fresh random numbers."
        found = replace(found, status="unknown", notes=(*found.notes, note))
    result = replace(
        found,
        solver=account.credited or solver.name,
        seed=seed,
        evaluations=account.evaluations,
        seconds=account.seconds,
        work=account.work,
        trace=account.trace,
    )
    return replace(result, notes=(*found.notes, *problem.notes(result), *account.notes))


def _checked(problem: Problem, solver: Solver, account: Account) -> Result:
    """The run's best plan, scored afresh, with those of its claims that still stand."""
    if account.best is None:
        verdict, result = None, Result(status="unknown")
    else:
        verdict = _judge(problem, account.best[None])
        result = _scored(problem, account.best, verdict)
        if not result.feasible and not is_noisy(problem, account.best):
            raise PluginError(
                f"The best plan of {solver.name!r} kept the limits during the run, and breaks one "
                f"now. Either the solver changed the problem, or {problem.name!r} scores a plan "
                "differently as time goes on. `maintopt check` on each will tell which."
            )
    if doubt := discrepancy(problem, account, verdict):
        notes = [f"{doubt} So nothing is proved, and no bound is given."]
        if result.status == "infeasible":
            notes.append("The plan kept the limits during the run, but not when scored again.")
        return replace(result, status="feasible" if result.feasible else "unknown", notes=(*notes,))
    return _with_claims(result, problem, solver, account)


def _with_claims(result: Result, problem: Problem, solver: Solver, account: Account) -> Result:
    bound, objective = account.bound, result.objective
    if objective is None:
        return Result(status="infeasible") if account.proved else replace(result, bound=bound)
    if bound is not None and (bound < objective if problem.sense == "max" else bound > objective):
        if not math.isclose(bound, objective, rel_tol=1e-8, abs_tol=1e-300):
            raise PluginError(
                f"The solver {solver.name!r} claimed the bound {bound}, yet found a plan that "
                f"scores {objective}. Report only bounds that no feasible plan can beat."
            )
        bound = objective
    if account.proved:
        return replace(result, status="optimal", bound=objective)
    return replace(result, bound=bound)


def evaluate(problem: Problem | Source, plan: Mapping[str, Any] | Result) -> Result:
    """Score a given plan. It may also be a whole result, or the JSON object of one.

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
    problem = problem.including(given)
    result = _scored(problem, problem.space.check(problem.encode(given))[0])
    result = replace(result, evaluations=1, seconds=perf_counter() - started)
    broken = [
        f"The plan breaks the limit on {limit.name}: {use:.12g} against {limit.amount:.12g}"
        + (
            f", by {abs(use - limit.amount):.2g}."
            if math.isclose(use, limit.amount, rel_tol=1e-4)
            else "."
        )
        for limit, use in zip(problem.limits, result.usage.values(), strict=True)
        if limit.excess(np.array(use)) > 0
    ]
    result = replace(result, notes=(*result.notes, *broken, *problem.notes(result)))
    return _beside_known(result, problem)._about(problem)


@collector_paused()
def _scored(problem: Problem, row: Array, verdict: Evaluation | None = None) -> Result:
    if isinstance(problem, Simulation):
        return _estimated(problem, row, problem.settings.get("seed", 0))
    verdict = verdict or _judge(problem, row[None])
    return Result(
        status="feasible" if verdict.feasible[0] else "infeasible",
        objective=plain(verdict.objective[0]),
        plan=plain(problem.decode(row)),
        usage={
            limit.name: float(u) for limit, u in zip(problem.limits, verdict.usage[0], strict=True)
        },
        metrics=plain(problem.metrics(row)),
    )


def _estimated(problem: Simulation, row: Array, seed: int) -> Result:
    """On fresh random numbers, since those of the search favour the plan that it chose."""
    estimate = problem.estimate(row, seed)
    objective, error, count, means = estimate
    usage = {limit.name: means[limit.name] for limit in problem.limits}
    kept = not any(limit.excess(np.array(usage[limit.name])) for limit in problem.limits)
    spread = {"standard_error": error, "interval": estimate.interval, "replications": count}
    return Result(
        status="feasible" if kept else "infeasible",
        objective=plain(objective),
        plan=plain(problem.decode(row)),
        usage=usage,
        metrics=plain(means | spread | problem.metrics(row)),
        notes=tuple(_estimate_notes(problem, estimate)),
    )


def _estimate_notes(problem: Simulation, estimate: Estimate) -> Iterator[str]:
    objective, error, count, _ = estimate
    low, high = estimate.interval
    opening = f"The {problem.objective_name} is an estimate from {count:,} fresh replications"
    if not estimate.widened:
        yield f"{opening}: {objective:.6g} ± {high - objective:.2g} (95 %)."
    elif not math.isfinite(high - low):
        yield (
            f"{opening}, which all gave {objective:.6g}. So there is no interval: an event rarer "
            f"than 1 in {count // 3:,} may have been missed, and its size is unknown."
        )
    else:
        yield (
            f"{opening}: {objective:.6g}, −{objective - low:.2g} to +{high - objective:.2g} "
            "(95 %). The interval is widened, because few replications differed from the rest."
        )
    if error > (problem.precision or math.inf):
        timed = count < problem.most_replications
        cause = "Time ran out" if timed else "The replications reached their limit"
        remedy = " Allow more seconds, or score the plan with `evaluate`." if timed else ""
        wanted = f"a standard error of {error:.2g}, where {problem.precision:.2g} was wanted"
        yield f"{cause} at {wanted}.{remedy}"
