"""Another program's runs in a store: how each is judged, and to which instance it belongs."""

import json
import sqlite3
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from maintopt.campaign._design.instances import PackedInstance, unpack
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._messages import Outcome, outcome_of
from maintopt.campaign._store.facts import StoredPair, first_pairs, identity_of, replace_pairs
from maintopt.campaign._store.reader import own_pairs
from maintopt.errors import ConfigError, Notice
from maintopt.limits import broken_limits
from maintopt.problem import Problem
from maintopt.running import Known, evaluate
from maintopt.support import grouped
from maintopt.wording import listed

_SOLVER_KEY = "imported"
_NOISE = 6  # standard errors: about four of the difference between two estimates


def scored(problem: Problem, plan: Mapping[str, Any], claimed: float | None) -> Outcome:
    """Our own score of a plan. Its message says what is wrong with the claim, if anything is."""
    result, message = evaluate(problem, plan), ""
    more = {"imported": "scored", "claimed": claimed}
    if not result.feasible:
        names = [limit.name for limit in broken_limits(problem.limits, result.usage)]
        message = f"Its plan breaks the limit on {listed(names, 3)}, so it counts as having none."
        details = json.dumps(more | {"refused_plan": result.plan})
        return Outcome("unknown", message, details=details)
    if claimed is not None and result.objective is not None:
        noise = _NOISE * (result.metrics.get("standard_error") or 0)
        if abs(Known(value=claimed).lead(result.objective, problem.sense)) > noise:
            message = f"It claimed {claimed:.12g}, but its plan scores {result.objective:.12g}."
    return outcome_of(problem, replace(result, notes=()), **more)._replace(message=message)


def attach_imports(database: sqlite3.Connection) -> None:
    """Give the imported runs their pairs, on each instance whose data is still the same."""
    imports = database.execute(
        "SELECT key, instance, identity, solver, max(seed) + 1 FROM imports JOIN runs USING (key) "
        "GROUP BY key ORDER BY imports.rowid"
    ).fetchall()
    if not imports:
        return
    own = own_pairs(database)
    if taken := {pair.solver for pair in own} & {solver for *_, solver, _ in imports}:
        fault = f"runs were imported under the name {min(taken)!r}, and a solver has it too"
        raise ConfigError(f"{fault}. Give that solver a `label`.")
    instances = first_pairs(own)
    twins = grouped(instances, lambda label: identity_of(database, instances[label].instance_key))
    added: dict[tuple[str, str], StoredPair] = {}
    changed = []
    # Those whose label is still there choose first.
    for key, label, identity, solver, repeats in sorted(
        imports, key=lambda x: x[1] not in instances
    ):
        free = [name for name in twins.get(identity, ()) if (name, solver) not in added]
        if not free:
            changed += [label] * (label in instances)
            continue
        first = instances[label if label in free else free[0]]
        keys = {"solver": solver, "repeats": repeats, "key": key, "solver_key": _SOLVER_KEY}
        added[first.instance, solver] = first._replace(**keys, facts={"imported": True})
    if changed:
        names = listed(list(dict.fromkeys(changed)))
        text = f"The data of {names} has changed, so the runs imported for it do not count."
        warnings.warn(f"{text} They stay in the store.", Notice, stacklevel=2)
    places = {label: place for place, label in enumerate(instances)}
    pairs = sorted([*own, *added.values()], key=lambda pair: places[pair.instance])
    replace_pairs(database, pairs)
    configs = [(_SOLVER_KEY, StoredSolver({"type": "imported from another program"}, {}).text())]
    configs += [(pair.key, '{"budget": {}}') for pair in added.values()]
    database.executemany("INSERT OR IGNORE INTO configs VALUES (?, ?)", configs)


def rescore_imports(database: sqlite3.Connection, instances: Sequence[PackedInstance]) -> None:
    """Score the imported plans again if the code that scores them has changed."""
    stale = database.execute(
        "SELECT instance_key, key FROM imports JOIN pairs USING (key) "
        "WHERE scored_under != instance_key"
    ).fetchall()
    packed = {instance.key: instance.packed for instance in instances}
    for instance_key, keys in grouped(stale, lambda row: row[0]).items():
        with warnings.catch_warnings(action="ignore"):  # they were given when it was first read
            problem = unpack(packed[instance_key])
        for _, key in keys:
            _rescore(database, key, problem)
            database.execute(
                "UPDATE imports SET scored_under = ? WHERE key = ?", (instance_key, key)
            )


def _rescore(database: sqlite3.Connection, key: str, problem: Problem) -> None:
    rows = database.execute("SELECT seed, plan, details FROM runs WHERE key = ?", (key,))
    for seed, text, details in rows.fetchall():
        before = json.loads(details)
        plan = json.loads(text) if text else before.get("refused_plan")
        if plan is None:
            continue
        try:
            outcome = scored(problem, plan, before["claimed"])
        except ConfigError as error:
            kept = json.dumps(before | {"refused_plan": plan})
            outcome = Outcome("error", f"Its plan no longer fits: {error}", details=kept)
        details = json.dumps(json.loads(outcome.details) | {"timed": before["timed"]})
        database.execute(
            "UPDATE runs SET status = ?, message = ?, objective = ?, plan = ?, details = ? "
            "WHERE key = ? AND seed = ?",
            (*outcome[:3], outcome.plan, details, key, seed),
        )
