"""Another program's runs in a store: how each is judged, and to which instance it belongs."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from maintopt.campaign._design.instances import PackedInstance, unpack
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._messages import Outcome, outcome_of
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.facts import first_pairs
from maintopt.campaign._store.schema import ConfigRow, PairRow, RunRow
from maintopt.errors import ConfigError, Notice
from maintopt.limits import broken_limits
from maintopt.problem import Problem
from maintopt.running import Known, evaluate
from maintopt.support import grouped
from maintopt.wording import listed

_SOLVER_KEY = "imported"
_NOISE = 6  # standard errors: about four of the difference between two estimates


def scored(problem: Problem, plan: Mapping[str, Any], claimed: float | None) -> Outcome:
    """Score a plan ourselves. The outcome's message says what is wrong with the claim, if any."""
    result, message = evaluate(problem, plan), ""
    origin = {"imported": "scored", "claimed": claimed}
    if not result.feasible:
        names = [limit.name for limit in broken_limits(problem.limits, result.usage)]
        message = f"Its plan breaks the limit on {listed(names, 3)}, so it counts as having none."
        details = json.dumps(origin | {"refused_plan": result.plan})
        return Outcome("unknown", message, details=details)
    if claimed is not None and result.objective is not None:
        noise = _NOISE * (result.metrics.get("standard_error") or 0)
        if abs(Known(value=claimed).lead(result.objective, problem.sense)) > noise:
            message = f"It claimed {claimed:.12g}, but its plan scores {result.objective:.12g}."
    return outcome_of(problem, replace(result, notes=()), **origin)._replace(message=message)


def attach_imports(database: Database) -> None:
    """Give the imports their pairs, on each instance whose data is still the same."""
    seeds = {row: database.statuses(row.key).keys() for row in database.imports()}
    printed = {row.key for row in database.summaries()}
    imports = [row for row in seeds if seeds[row] or row.key in printed]
    if not imports:
        return
    with_runs = {row.solver for row in imports if seeds[row]}
    if both := with_runs & {row.solver for row in imports if row.key in printed}:
        raise ConfigError(
            f"{min(both)!r} would have both imported runs and a summary. Give one of them another "
            "name, or import with --replace to drop the earlier."
        )
    planned = database.planned_pairs()
    if taken := {pair.solver for pair in planned} & {row.solver for row in imports}:
        fault = f"runs were imported under the name {min(taken)!r}, and a solver has it too"
        raise ConfigError(f"{fault}. Give that solver a `label`.")
    instances = first_pairs(planned)
    twins = grouped(instances, lambda label: database.identity(instances[label].instance_key))
    added: dict[tuple[str, str], PairRow] = {}
    changed = []
    # Those whose label is still there choose first.
    for row in sorted(imports, key=lambda row: row.instance not in instances):
        free = [label for label in twins.get(row.identity, ()) if (label, row.solver) not in added]
        if free:
            label = row.instance if row.instance in free else free[0]
            added[label, row.solver] = instances[label]._replace(
                solver=row.solver,
                repeats=max(seeds[row], default=-1) + 1,
                key=row.key,
                solver_key=_SOLVER_KEY,
                facts={"imported": True} | ({"summary": True} if row.key in printed else {}),
            )
        elif row.instance in instances:
            changed.append(row.instance)
    if changed:
        names = listed(list(dict.fromkeys(changed)))
        text = f"The data of {names} has changed, so the runs imported for it do not count."
        warnings.warn(f"{text} They stay in the store.", Notice, stacklevel=2)
    places = {label: place for place, label in enumerate(instances)}
    database.set_pairs(sorted([*planned, *added.values()], key=lambda x: places[x.instance]))
    solver = StoredSolver({"type": "imported from another program"}, {})
    database.add(ConfigRow(_SOLVER_KEY, solver.text()))
    database.add_all(ConfigRow(pair.key, '{"budget": {}}') for pair in added.values())


def rescore_imports(database: Database, instances: Sequence[PackedInstance]) -> None:
    """Score the imported plans again if the code that scores them has changed."""
    imports = database.imports()
    if not imports:
        return
    instance_keys = {
        pair.key: pair.instance_key for pair in database.pairs() if not pair.is_summary
    }
    attached = [row for row in imports if row.key in instance_keys]
    stale = [row for row in attached if row.scored_under != instance_keys[row.key]]
    packed = {instance.key: instance.packed for instance in instances}
    for instance_key, rows in grouped(stale, lambda row: instance_keys[row.key]).items():
        with warnings.catch_warnings(action="ignore"):  # they were given when it was first read
            problem = unpack(packed[instance_key])
        for row in rows:
            for run in database.runs(row.key):
                database.put(_rescored(run, problem))
            database.update_import(row._replace(scored_under=instance_key))


def _rescored(run: RunRow, problem: Problem) -> RunRow:
    before = json.loads(run.details)
    plan = json.loads(run.plan) if run.plan else before.get("refused_plan")
    if plan is None:
        return run
    try:
        outcome = scored(problem, plan, before["claimed"])
    except ConfigError as error:
        kept = json.dumps(before | {"refused_plan": plan})
        outcome = Outcome("error", f"Its plan no longer fits: {error}", details=kept)
    return run._replace(
        status=outcome.status,
        message=outcome.message,
        objective=outcome.objective,
        plan=outcome.plan,
        details=json.dumps(json.loads(outcome.details) | {"timed": before["timed"]}),
    )
