"""Writing a campaign's folder. The coordinator alone does it, one transaction for each run."""

import json
import os
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from maintopt.campaign._design.campaign import Campaign, Pair
from maintopt.campaign._design.instances import config_of
from maintopt.campaign._identity.environment import commits
from maintopt.campaign._messages import Outcome, Task
from maintopt.campaign._store.disk import READ_ONLY, write_fault
from maintopt.campaign._store.facts import StoredPair, replace_pairs
from maintopt.campaign._store.imported_runs import attach_imports, rescore_imports
from maintopt.campaign._store.lock import holding
from maintopt.campaign._store.mirror import Mirror, Row, log_of, logged_rows, put
from maintopt.campaign._store.provenance import config_as_json, provenance
from maintopt.campaign._store.reader import FILE, WAIT_SECONDS, has_tables
from maintopt.campaign._store.schema import bring_up_to_date, working_copy
from maintopt.errors import ConfigError


def due_seeds(database: sqlite3.Connection | None, pair: Pair) -> list[int]:
    """Those of a pair's seeds that have no run yet, or one that failed."""
    query = "SELECT seed FROM runs WHERE key = ? AND status NOT IN ('error', 'timeout')"
    settled = {seed for (seed,) in database.execute(query, (pair.key,))} if database else ()
    return [seed for seed in pair.seeds if seed not in settled]


def now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}"


def _text(text: str) -> str:
    """Text that SQLite takes. A file's name may hold bytes that are no UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def _pair_row(pair: Pair, is_first: bool) -> StoredPair:
    """Its `facts` are what the report should know of it, and have no bearing on its runs."""
    instance, solver = pair.instance, pair.solver_config
    facts = {
        "known": instance.known and instance.known.model_dump(),
        "sweep": instance.settings and {"family": instance.family, "set": instance.settings},
        "reference": solver.reference,
    }
    facts = {key: fact for key, fact in facts.items() if fact}
    return StoredPair(
        instance=_text(instance.label),
        problem=instance.problem,
        size=instance.size,
        sense=instance.sense,
        solver=_text(solver.label),
        repeats=pair.repeats,
        key=pair.key,
        instance_key=instance.key,
        solver_key=solver.key,
        facts=facts | (instance.facts if is_first else {}),
    )


class Store:
    """An open store. No run is ever deleted; a failed one is replaced when it is tried again."""

    def __init__(
        self, database: sqlite3.Connection, campaign: Campaign, mirror: Mirror | None
    ) -> None:
        self.database, self._campaign, self._mirror = database, campaign, mirror
        self._commits = commits(campaign.document.folder)
        self._defined = {key for (key,) in database.execute("SELECT key FROM configs")}
        self._environments: dict[tuple[tuple[str, str], ...], int] = {}

    def show(self, pairs: Sequence[Pair], shards: int | None = None) -> None:
        """Make these pairs the campaign that readers see. It may be cut into so many `shards`."""
        campaign = self._campaign
        budget = campaign.config.budget.model_dump_json(exclude_none=True)
        facts, files = provenance(campaign, pairs)
        facts |= {"shards": shards} if shards else {}
        head = _text(campaign.name), budget, config_as_json(campaign.config), json.dumps(facts)
        firsts = {pair.instance.label: pair for pair in reversed(pairs)}
        rows = (_pair_row(pair, pair is firsts[pair.instance.label]) for pair in pairs)
        with self.database as database:
            database.execute("DELETE FROM campaign")
            database.execute("INSERT INTO campaign VALUES (?, ?, ?, ?)", head)
            replace_pairs(database, rows)
            database.executemany("INSERT OR IGNORE INTO files VALUES (?, ?)", files.items())
            attach_imports(database)
            rescore_imports(database, [pair.instance for pair in firsts.values()])
        if self._mirror:
            self._mirror.publish()

    def define(self, pairs: Sequence[Pair]) -> None:
        """Keep what each key stands for, so that a run can be understood without its files."""
        due: dict[str, str] = {}
        for pair in pairs:
            instance, solver, budget, key, *_ = pair
            if instance.key not in self._defined:  # at once, since instances can be large
                self._define({instance.key: config_of(instance)})
            if solver.key not in self._defined and solver.key not in due:
                due[solver.key] = solver.stored.text()
            if key not in self._defined:
                parts = {"instance": instance.key, "solver": solver.key, "own": pair.user_keys[0]}
                due[key] = json.dumps(parts | {"budget": budget.model_dump()})
        self._define(due)

    def _define(self, configs: dict[str, str]) -> None:
        self._put([("configs", row) for row in configs.items()])
        self._defined.update(configs)

    def add(self, task: Task, outcome: Outcome) -> None:
        """Store one run for good."""
        environment = self._environment(outcome.environment) if outcome.environment else None
        row = outcome._replace(message=_text(outcome.message), environment=environment)
        self._put([("runs", (task.key, task.seed, task.rng_seed, *row[:-1], now(), row.front))])

    def adopt(self, pair: Pair, earlier: str, seeds: Collection[int]) -> None:
        """Count the runs of an earlier key as the pair's. They keep their own environment."""
        rows = self.database.execute("SELECT * FROM runs WHERE key = ?", (earlier,)).fetchall()
        self._put([("runs", (pair.key, *row[1:])) for row in rows if row[1] in seeds])

    def objectives(self, pair: Pair) -> list[tuple[float | None, float | None]]:
        """For each seed, the objective or hypervolume and `Run.log_objective`.

        The first is None if the run failed or has no plan.
        """
        figure = "json_extract(details, '$.hypervolume')" if pair.over else "objective"
        rows = self.database.execute(
            f"SELECT CASE WHEN status IN ('optimal', 'feasible') THEN {figure} END, details "
            "FROM runs WHERE key = ? AND seed < ? ORDER BY seed",
            (pair.key, pair.repeats),
        )
        return [
            (x, None if pair.over else json.loads(more).get("log_objective")) for x, more in rows
        ]

    def _environment(self, machine: dict[str, str]) -> int:
        if (key := tuple(machine.items())) not in self._environments:
            facts = json.dumps(machine | self._commits)
            known = dict(self.database.execute("SELECT facts, id FROM environments"))
            if facts not in known:
                known[facts] = max(known.values(), default=0) + 1
                self._put([("environments", (known[facts], facts))])
            self._environments[key] = known[facts]
        return self._environments[key]

    def _put(self, rows: Sequence[Row]) -> None:
        if self._mirror and rows:
            self._mirror.append(rows)
        put(self.database, rows)


@contextmanager
def open_store(folder: Path, campaign: Campaign) -> Iterator[Store]:
    with writing(folder) as (database, mirror):
        yield Store(database, campaign, mirror)


@contextmanager
def writing(folder: Path) -> Iterator[tuple[sqlite3.Connection, Mirror | None]]:
    """Hold a folder's store, which is made if it is missing."""
    path = folder / FILE
    with holding(folder) as local, ExitStack() as held:
        if path.exists() and not os.access(path, os.W_OK):
            raise ConfigError(READ_ONLY, place=str(path))
        try:
            opened = (_open_in_place if local else _open_copy)(path, held)
        except (sqlite3.Error, OSError) as error:
            raise write_fault(error, path) from None
        try:
            yield opened
        except sqlite3.Error as error:
            raise write_fault(error, path) from None


def _open_in_place(path: Path, held: ExitStack) -> tuple[sqlite3.Connection, Mirror | None]:
    database = held.enter_context(closing(sqlite3.connect(path, timeout=WAIT_SECONDS)))
    made = has_tables(database, path)
    # The WAL lets readers in, and makes a commit safe from a kill without a disk flush.
    database.execute("PRAGMA journal_mode = WAL")
    held.callback(_fold_wal, database)
    bring_up_to_date(database, made)
    put(database, logged_rows(path))  # the folder may have come from a network disk
    log_of(path).unlink(missing_ok=True)
    database.execute("PRAGMA synchronous = NORMAL")
    return database, None


def _open_copy(path: Path, held: ExitStack) -> tuple[sqlite3.Connection, Mirror | None]:
    database = held.enter_context(closing(working_copy(path)))
    mirror = Mirror(database, path)
    mirror.fold()
    held.callback(_fold_log, mirror)
    return database, mirror


def _fold_wal(database: sqlite3.Connection) -> None:
    """Leave one plain file, which can be copied, or read in a read-only folder."""
    with suppress(sqlite3.Error):  # a reader or a full disk: the WAL stays, and is as good
        database.rollback()
        database.execute("PRAGMA busy_timeout = 1000")
        database.execute("PRAGMA journal_mode = DELETE")


def _fold_log(mirror: Mirror) -> None:
    with suppress(sqlite3.Error, ConfigError):  # a full disk: the log stays, and is as good
        mirror.fold()
