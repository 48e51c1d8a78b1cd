"""A plan made into a Result: scored afresh, with only those claims that still stand."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from maintopt.errors import PluginError
from maintopt.evaluator import Account, Evaluation, score_afresh
from maintopt.limits import broken_limits
from maintopt.problem import Problem
from maintopt.result import Improvement, Result
from maintopt.running._repeats import discrepancy, is_noisy
from maintopt.running._validity import check_encodes
from maintopt.simulation import Estimate, Simulation
from maintopt.solver import Solver
from maintopt.spaces import Array
from maintopt.support import collector_paused, plain
from maintopt.wording import counted, listed


def concluded(problem: Problem, solver: Solver, seed: int, account: Account) -> Result:
    """The result of a finished run."""
    if not isinstance(problem, Simulation):
        found = _checked(problem, solver, account)
    elif account.best is None:
        found = Result(status="unknown")
    elif not (found := _estimated(problem, account.best, seed)).feasible:
        note = "The plan kept the limits in the search, but not on fresh random numbers."
        found = replace(found, status="unknown", notes=(*found.notes, note))
    trace = account.trace
    if found.plan is not None:
        check_encodes(problem, found.plan, repr(solver.name))
        if instead := _baseline_if_better(problem, found, seed):
            found = instead
            if not isinstance(problem, Simulation):
                assert found.objective is not None
                trace += (Improvement(account.evaluations, account.seconds, found.objective),)
    elif account.nearest is not None:
        found = _with_nearest(found, problem, account.nearest)
    result = replace(
        found,
        solver=account.credited or solver.name,
        seed=seed,
        evaluations=account.evaluations,
        samples=account.samples,
        seconds=account.seconds,
        work=account.work,
        trace=trace,
    )
    notes = [*found.notes, *problem.notes(result), *account.notes]
    if result.nearest:
        broken = result.nearest["broken"]
        notes.append(f"The nearest miss breaks {counted(len(broken), 'limit')}: {listed(broken)}.")
    return replace(result, notes=tuple(notes))


def _baseline_if_better(problem: Problem, found: Result, seed: int) -> Result | None:
    """The problem's baseline, unless the run's plan is sure to be at least as good."""
    if found.status != "feasible" or not (baseline := problem.baseline()):
        return None
    name, row = baseline
    if isinstance(problem, Simulation):
        usual = _estimated(problem, row, seed)
    else:
        usual = scored_result(problem, row)
    if not usual.feasible or usual.plan == found.plan:
        return None
    sign = 1 if problem.sense == "min" else -1

    def at_worst(result: Result) -> float:
        end = (result._interval or [result.objective] * 2)[max(sign, 0)]
        return math.inf if end is None else sign * end

    assert found.objective is not None and usual.objective is not None
    if at_worst(found) <= sign * usual.objective:
        return None
    if at_worst(usual) == math.inf and sign * found.objective <= sign * usual.objective:
        return None  # neither is sure
    note = f"The solver found nothing that is surely better than {name}, so this is that plan."
    return replace(usual, bound=found.bound, notes=(*usual.notes, note))


def _with_nearest(result: Result, problem: Problem, row: Array) -> Result:
    """With the row that broke the limits least. It is no plan, so the status stays."""
    verdict = score_afresh(problem, row[None])
    usage = _usage(problem, verdict)
    broken = [limit.name for limit in broken_limits(problem.limits, usage)]
    if not broken:  # its scores do not repeat
        return result
    choices, objective = problem.decode(row), verdict.objective[0]
    nearest = {"choices": choices, "objective": objective, "usage": usage, "broken": broken}
    return replace(result, nearest=plain(nearest))


def _usage(problem: Problem, verdict: Evaluation) -> dict[str, float]:
    names = (limit.name for limit in problem.limits)
    return dict(zip(names, verdict.usage[0].tolist(), strict=True))


def _checked(problem: Problem, solver: Solver, account: Account) -> Result:
    """The run's best plan, scored afresh, with those of its claims that still stand."""
    if account.best is None:
        verdict, result = None, Result(status="unknown")
    else:
        verdict = score_afresh(problem, account.best[None])
        result = scored_result(problem, account.best, verdict)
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
    return with_claims(result, problem, solver, account)


def with_claims(result: Result, problem: Problem, solver: Solver, account: Account) -> Result:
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


@collector_paused()
def scored_result(problem: Problem, row: Array, verdict: Evaluation | None = None) -> Result:
    if isinstance(problem, Simulation):
        return _estimated(problem, row, problem.settings.get("seed", 0))
    verdict = verdict or score_afresh(problem, row[None])
    return Result(
        status="feasible" if verdict.feasible[0] else "infeasible",
        objective=plain(verdict.objective[0]),
        plan=plain(problem.decode(row)),
        usage=_usage(problem, verdict),
        metrics=plain(problem.metrics(row)),
    )


def _estimated(problem: Simulation, row: Array, seed: int) -> Result:
    """On fresh random numbers, since those of the search favour the plan that it chose."""
    if exact := problem.exactly():
        return scored_result(exact, row)
    estimate = problem.estimate(row, seed)
    objective, error, count, means = estimate
    usage = {limit.name: means[limit.name] for limit in problem.limits}
    kept = not broken_limits(problem.limits, usage)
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
    if not count:  # the problem knows this plan's value exactly
        return
    if not estimate.widened:
        yield f"{opening}: {objective:.6g} ± {high - objective:.2g} (95 %)."
    elif estimate.caveat and not math.isfinite(high - low):
        yield f"{opening}. {estimate.caveat}"
    elif estimate.caveat:
        spread = f"−{objective - low:.2g} to +{high - objective:.2g}"
        yield f"{opening}: {objective:.6g}, {spread} (95 %). {estimate.caveat}"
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
