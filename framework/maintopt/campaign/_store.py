"""Writing a campaign's folder. The coordinator alone does it, one transaction for each run."""

import errno
import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from maintopt.campaign._campaign import Campaign, Pair
from maintopt.campaign._environment import commits
from maintopt.campaign._instances import config_of
from maintopt.campaign._messages import Outcome, Task
from maintopt.campaign._reader import APPLICATION, FILE, FORMAT, has_tables
from maintopt.errors import ConfigError

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE campaign (name TEXT NOT NULL, budget TEXT NOT NULL, config TEXT NOT NULL);
CREATE TABLE pairs (
    position INTEGER PRIMARY KEY, instance TEXT NOT NULL, problem TEXT NOT NULL,
    size INTEGER NOT NULL, sense TEXT NOT NULL, solver TEXT NOT NULL, repeats INTEGER NOT NULL,
    key TEXT NOT NULL, instance_key TEXT NOT NULL, solver_key TEXT NOT NULL
);
CREATE TABLE configs (key TEXT PRIMARY KEY, config TEXT NOT NULL);
CREATE TABLE environments (id INTEGER PRIMARY KEY, facts TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    key TEXT NOT NULL, seed INTEGER NOT NULL, rng_seed INTEGER NOT NULL, status TEXT NOT NULL,
    message TEXT NOT NULL, objective REAL, bound REAL, evaluations INTEGER NOT NULL,
    seconds REAL NOT NULL, plan TEXT, trace TEXT NOT NULL, details TEXT NOT NULL,
    environment INTEGER, ended TEXT NOT NULL, PRIMARY KEY (key, seed)
);
COMMIT;
"""


def settled_seeds(database: sqlite3.Connection | None, pair: Pair) -> set[int]:
    """The seeds of a pair that need not run again."""
    if database is None:
        return set()
    rows = database.execute(
        "SELECT seed FROM runs WHERE key = ? AND seed < ? AND status NOT IN ('error', 'timeout')",
        (pair.key, pair.repeats),
    )
    return {seed for (seed,) in rows}


def _text(text: str) -> str:
    """Text that SQLite takes. A file's name may hold bytes that are no UTF-8."""
    return text.encode(errors="backslashreplace").decode()


class Store:
    """An open store. No run is ever deleted; a failed one is replaced when it is tried again."""

    def __init__(self, database: sqlite3.Connection, campaign: Campaign) -> None:
        self.database, self._campaign = database, campaign
        self._commits = commits(campaign.document.folder)
        self._defined = {key for (key,) in database.execute("SELECT key FROM configs")}
        self._environments: dict[tuple[tuple[str, str], ...], int] = {}

    def show(self, pairs: Sequence[Pair]) -> None:
        """Make these pairs the campaign that readers see."""
        config = self._campaign.config
        resolved = config.model_dump(warnings=False)
        head = (
            _text(self._campaign.name),
            config.budget.model_dump_json(exclude_none=True),
            json.dumps(resolved, default=str),
        )
        rows = (
            (_text(i.label), i.problem, i.size, i.sense, _text(e.label), repeats, key, i.key, e.key)
            for i, e, _, key, repeats, _ in pairs
        )
        with self.database as database:
            database.execute("DELETE FROM campaign")
            database.execute("DELETE FROM pairs")
            database.execute("INSERT INTO campaign VALUES (?, ?, ?)", head)
            database.executemany(f"INSERT INTO pairs VALUES (NULL{', ?' * 9})", rows)

    def define(self, pairs: Sequence[Pair]) -> None:
        """Keep what each key stands for, so that a run can be understood without its files."""
        known = self._defined

        def keep(key: str, config: str) -> None:
            self.database.execute("INSERT INTO configs VALUES (?, ?)", (key, config))
            known.add(key)

        with self.database:
            for instance, entrant, budget, key, _, _ in pairs:
                if instance.key not in known:
                    keep(instance.key, config_of(instance))
                if entrant.key not in known:
                    keep(entrant.key, json.dumps(entrant.config))
                if key not in known:
                    parts = {"instance": instance.key, "solver": entrant.key}
                    keep(key, json.dumps(parts | {"budget": budget.model_dump()}))

    def add(self, task: Task, outcome: Outcome) -> None:
        """Store one run for good."""
        environment = self._environment(outcome.environment) if outcome.environment else None
        row = outcome._replace(message=_text(outcome.message), environment=environment)
        with self.database:
            self.database.execute(
                f"INSERT OR REPLACE INTO runs VALUES ({'?, ' * 13}datetime('now'))",
                (task.key, task.seed, task.rng_seed, *row),
            )

    def objectives(self, pair: Pair) -> list[float | None]:
        """A pair's objective for each seed. None for a run that failed or has no plan."""
        rows = self.database.execute(
            "SELECT CASE WHEN status IN ('optimal', 'feasible') THEN objective END FROM runs "
            "WHERE key = ? AND seed < ? ORDER BY seed",
            (pair.key, pair.repeats),
        )
        return [objective for (objective,) in rows]

    def _environment(self, machine: dict[str, str]) -> int:
        if (key := tuple(machine.items())) not in self._environments:
            facts = [json.dumps(machine | self._commits)]
            with self.database as database:
                database.execute("INSERT OR IGNORE INTO environments VALUES (NULL, ?)", facts)
                found = database.execute("SELECT id FROM environments WHERE facts = ?", facts)
                self._environments[key] = found.fetchone()[0]
        return self._environments[key]


@contextmanager
def open_store(folder: Path, campaign: Campaign) -> Iterator[Store]:
    """Hold a folder's store, which is made if it is missing."""
    path = folder / FILE
    with ExitStack() as held:
        _lock(folder, held)
        try:
            database = held.enter_context(closing(sqlite3.connect(path, timeout=30)))
            made = has_tables(database, path)
            # The log lets readers in, and makes a commit safe from a kill without a disk flush.
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = NORMAL")
            held.callback(_fold_log, database)
            if not made:
                database.executescript(_SCHEMA)
            yield Store(database, campaign)
        except sqlite3.OperationalError as error:
            raise ConfigError(
                f"cannot be written: {error}. The disk may be full. The runs stored so far are "
                "safe: make room, and the same command resumes.",
                place=str(path),
            ) from None
        except sqlite3.DatabaseError as error:
            message = f"is damaged: {error}. Restore it from a copy, or choose another folder."
            raise ConfigError(message, place=str(path)) from None


def _fold_log(database: sqlite3.Connection) -> None:
    """Leave one plain file, which can be copied, or read in a read-only folder."""
    with suppress(sqlite3.Error):  # a reader or a full disk: the log stays, and is as good
        database.rollback()
        database.execute("PRAGMA busy_timeout = 1000")
        database.execute("PRAGMA journal_mode = DELETE")


def _lock(folder: Path, held: ExitStack) -> None:
    """The system frees this lock however its holder ends, so none is ever left stale."""
    import fcntl

    try:
        folder.mkdir(parents=True, exist_ok=True)
        fcntl.flock(held.enter_context((folder / ".lock").open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno == errno.EWOULDBLOCK:
            message = "this folder is in use by a running campaign. Wait for it, or choose another."
        else:
            message = f"cannot be used as a folder: {error.strerror}. Choose another."
        raise ConfigError(message, place=str(folder)) from None
