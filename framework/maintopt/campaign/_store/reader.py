"""Reading a campaign's folder."""

import json
import math
import sqlite3
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from maintopt.campaign._identity.environment import version_in
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._records import CampaignResults, Run
from maintopt.campaign._store import disk
from maintopt.campaign._store.facts import StoredPair, instance_facts, solver_facts
from maintopt.campaign._store.fronts import read_front
from maintopt.campaign._store.mirror import Row, log_of, private_copy, put
from maintopt.errors import ConfigError
from maintopt.result import Improvement
from maintopt.support import grouped

FILE = "campaign.sqlite"
FORMAT = 3
APPLICATION = 0x4D4F5054  # "MOPT"
WAIT_SECONDS = 30
"""How long to wait for another program that has locked the store."""

_CURRENT = "FROM pairs JOIN runs ON runs.key = pairs.key AND runs.seed < pairs.repeats"
_DETAILS = ("usage", "work", "log_objective", "hypervolume", "standard_error", "imported")


def has_tables(database: sqlite3.Connection, path: Path) -> bool:
    """False for a store that is still empty. Refuses a file that this release cannot read."""
    application, version, tables = database.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not tables and not version:
        return False
    if application != APPLICATION:
        raise ConfigError("this is no maintopt store. Choose another folder.", place=str(path))
    if version > FORMAT:
        raise ConfigError(
            f"this store has format {version}, and this release reads up to format {FORMAT}. "
            "Upgrade maintopt.",
            place=str(path),
        )
    return True


def format_of(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _has_wal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(20)[18:] == b"\2\2"  # by SQLite's file format


@contextmanager
def reading(folder: Path, apart: bool = False) -> Iterator[sqlite3.Connection | None]:
    """One consistent view of a store, even while it is written. None if there is no store.

    With `apart`, not even SQLite's own files in the folder are touched.
    """
    path = folder / FILE
    try:
        if not path.is_file():
            yield None
            return
        if disk.is_local(folder) and not (log_of(path).exists() or (apart and _has_wal(path))):
            address = f"{path.resolve().as_uri()}?mode=ro"
            database = sqlite3.connect(address, uri=True, timeout=WAIT_SECONDS)
            logged: list[Row] = []
        else:
            database, logged = private_copy(path)
        with closing(database):
            if logged and has_tables(database, path):
                put(database, logged)
            database.execute("BEGIN")
            yield database if has_tables(database, path) else None
    except (sqlite3.Error, OSError) as error:
        message = f"cannot be read: {error}. Restore it from a copy, or choose another folder."
        raise ConfigError(
            disk.LOCKED if disk.is_locked(error) else message, place=str(path)
        ) from None


def read_results(folder: str | PathLike[str], *, plans: bool = True) -> CampaignResults:
    """Read a campaign's runs. It changes nothing, and works while the campaign runs.

    Args:
        folder: The `out` of `run_campaign`, or the `--out` of `maintopt run`.
        plans: False leaves the plans out, which saves much memory on large instances.

    Returns:
        The runs that have ended, of the campaign as it was last started.

    Raises:
        ConfigError: If the folder holds no campaign, or its store is damaged, locked or of a later
            format.
    """
    return read_runs(Path(folder), "all" if plans else "none")


def head_of(database: sqlite3.Connection | None, folder: Path) -> tuple[str, str, str]:
    """The campaign's name, budget and config."""
    head = database and database.execute("SELECT name, budget, config FROM campaign").fetchone()
    if not head:
        remedy = "no campaign is stored here. Give the folder that `maintopt run` had as --out."
        raise ConfigError(remedy, place=str(folder))
    return head


def read_runs(folder: Path, plans: str) -> CampaignResults:
    """`plans` is all, none, or best: that of each solver's best run on each instance."""
    with reading(folder) as database:
        head = head_of(database, folder)
        assert database
        config = json.loads(head[2])
        runs = tuple(_runs(database, plans == "all"))
        runs = _with_best_plans(database, runs) if plans == "best" else runs
        pairs = stored_pairs(database)
        made = Counter((run.instance, run.solver) for run in runs)
        planned = {(x.instance, x.solver): x.repeats for x in pairs if not x.is_imported}
        due = {pair: repeats - made[pair] for pair, repeats in planned.items()}
        solvers = database.execute(
            "SELECT solver, config FROM pairs JOIN configs ON configs.key = solver_key "
            "GROUP BY solver ORDER BY min(position)"
        )
        environments = database.execute(
            f"SELECT facts FROM environments WHERE id IN (SELECT environment {_CURRENT}) "
            "ORDER BY id"
        )
        return CampaignResults(
            name=head[0],
            runs=runs,
            pending=sum(due.values()),
            budget=json.loads(head[1]),
            solvers={label: StoredSolver.read(text).as_used for label, text in solvers},
            environments=tuple(json.loads(facts) for (facts,) in environments),
            over=tuple(config.get("over", ())),
            references=tuple(dict.fromkeys(x.solver for x in pairs if "reference" in x.facts)),
            known={x.instance: x.facts["known"] for x in pairs if "known" in x.facts},
            sweeps={x.instance: x.facts["sweep"] for x in pairs if "sweep" in x.facts},
            _instance_facts=instance_facts(database, pairs, may_build=plans != "none"),
            _solver_facts=solver_facts(database, pairs, runs, config.get("seeds", 1)),
            _pending_by_pair={pair: count for pair, count in due.items() if count},
        )


def campaign_facts(database: sqlite3.Connection) -> dict[str, Any]:
    column = "facts" if format_of(database) > 2 else "NULL"
    return json.loads(database.execute(f"SELECT {column} FROM campaign").fetchone()[0] or "{}")


def stored_pairs(database: sqlite3.Connection) -> list[StoredPair]:
    facts = "facts" if format_of(database) > 1 else "NULL"
    names = ", ".join(StoredPair._fields[:-1])
    rows = database.execute(f"SELECT {names}, {facts} FROM pairs ORDER BY position")
    return [StoredPair._make((*row[:-1], json.loads(row[-1] or "{}"))) for row in rows]


def own_pairs(database: sqlite3.Connection) -> list[StoredPair]:
    """Without those that were imported."""
    return [pair for pair in stored_pairs(database) if not pair.is_imported]


def _with_best_plans(database: sqlite3.Connection, runs: Sequence[Run]) -> tuple[Run, ...]:
    def merit(run: Run) -> tuple[float, float]:
        sign = 1 if run.sense == "max" else -1
        return sign * (run.objective or 0), sign * (run.log_objective or 0)

    rows = database.execute("SELECT instance, solver, key FROM pairs")
    keys = {(instance, solver): key for instance, solver, key in rows}
    sound = (run for run in runs if run.status in ("optimal", "feasible"))
    replaced = {}
    for pair, own in grouped(sound, lambda run: (run.instance, run.solver)).items():
        best = max(own, key=merit)
        query = "SELECT plan FROM runs WHERE key = ? AND seed = ?"
        (plan,) = database.execute(query, (keys[pair], best.seed)).fetchone()
        replaced[id(best)] = replace(best, plan=plan and json.loads(plan))
    return tuple(replaced.get(id(run), run) for run in runs)


def _runs(database: sqlite3.Connection, plans: bool) -> Iterator[Run]:
    configs = database.execute(
        "SELECT key, config FROM configs WHERE key IN (SELECT key FROM pairs)"
    )
    time_limits = {key: json.loads(config)["budget"].get("seconds") for key, config in configs}
    environments = database.execute("SELECT id, facts FROM environments")
    versions = {number: version_in(json.loads(facts)) for number, facts in environments}
    front = "front" if format_of(database) > 1 else "NULL"
    rows = database.execute(
        "SELECT instance, problem, size, sense, solver, seed, status, objective, bound, "
        f"evaluations, seconds, message, rng_seed, {'plan' if plans else 'NULL'} AS plan, "
        f"trace, details, pairs.key, environment, {front} AS front "
        f"{_CURRENT} ORDER BY position, seed"
    )
    names = [column[0] for column in rows.description]
    for values in rows:
        row = dict(zip(names, values, strict=True))
        for key in ("instance", "problem", "sense", "solver", "status"):
            row[key] = sys.intern(row[key])  # one copy of each name
        details = json.loads(row.pop("details"))
        row["front"] = row["front"] and read_front(row["front"], plans=bool(row["plan"]))
        row["plan"] = row["plan"] and json.loads(row["plan"])
        row["trace"] = tuple(Improvement(*step) for step in json.loads(row["trace"]))
        row["time_limit"] = time_limits.get(row.pop("key"))
        row["version"] = versions.get(row.pop("environment"))
        if "imported" in details:
            row |= {"rng_seed": None, "seconds": row["seconds"] if details["timed"] else math.nan}
        yield Run(**row, **{key: details[key] for key in _DETAILS if key in details})
