"""What a store knows of its instances and solvers, beside their runs."""

import json
import sqlite3
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from maintopt.campaign._design.instances import rebuilt
from maintopt.campaign._identity.stored_config import StoredConfig
from maintopt.campaign._records import InstanceFacts, Run, SolverFacts
from maintopt.limits import Limit
from maintopt.support import grouped, whole

_QUICKLY_BUILT = 200_000  # characters of a config


class StoredPair(NamedTuple):
    """A row of the table `pairs`."""

    instance: str
    problem: str
    size: int
    sense: str
    solver: str
    repeats: int
    key: str
    instance_key: str
    solver_key: str
    facts: dict[str, Any]

    @property
    def is_imported(self) -> bool:
        return "imported" in self.facts


def replace_pairs(database: sqlite3.Connection, pairs: Iterable[StoredPair]) -> None:
    """Make these the store's pairs, in this order."""
    rows = ((*pair[:-1], json.dumps(pair.facts, default=whole)) for pair in pairs)
    database.execute("DELETE FROM pairs")
    database.executemany(f"INSERT INTO pairs VALUES (NULL{', ?' * 10})", rows)


def config_text(database: sqlite3.Connection, key: str) -> str:
    return database.execute("SELECT config FROM configs WHERE key = ?", (key,)).fetchone()[0]


def identity_of(database: sqlite3.Connection, instance_key: str) -> str:
    """Stands for an instance's data, whatever its label and the version of the code."""
    return StoredConfig.read(config_text(database, instance_key)).identity


def first_pairs(pairs: Sequence[StoredPair]) -> dict[str, StoredPair]:
    """By instance. Only these hold the facts that may be long."""
    return {label: own[0] for label, own in grouped(pairs, lambda pair: pair.instance).items()}


def instance_facts(
    database: sqlite3.Connection, pairs: Sequence[StoredPair], may_build: bool
) -> dict[str, InstanceFacts]:
    found = {}
    for label, pair in first_pairs(pairs).items():
        found[label] = InstanceFacts()
        if "limits" in pair.facts:
            limits = [Limit(*limit) for limit in pair.facts["limits"]]
            found[label] = InstanceFacts(pair.facts["objective"], limits, "generated" in pair.facts)
        elif may_build and len(text := config_text(database, pair.instance_key)) < _QUICKLY_BUILT:
            # Formats 1 and 2 lack them. If the problem's plugin is missing too, they stay unknown.
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                problem = rebuilt(text, pair.problem)
                found[label] = InstanceFacts(problem.objective_name, tuple(problem.limits))
    return found


def solver_facts(
    database: sqlite3.Connection, pairs: Sequence[StoredPair], runs: Sequence[Run], seeds: int
) -> dict[str, SolverFacts]:
    skipped = {(run.instance, run.solver) for run in runs if run.status == "skipped"}
    fitting = [pair for pair in pairs if (pair.instance, pair.solver) not in skipped]
    found = {}
    for solver, own in grouped(fitting, lambda pair: pair.solver).items():
        budgets = [json.loads(config_text(database, pair.key))["budget"] for pair in own]
        distinct = list({repr(budget): budget for budget in budgets}.values())
        is_once = all(pair.repeats == 1 and not pair.is_imported for pair in own)
        found[solver] = SolverFacts(seeds > 1 and is_once, distinct)
    return found
