"""The store's tables, and the steps from each format to the next."""

import sqlite3
from contextlib import ExitStack
from pathlib import Path

from maintopt.campaign._store.mirror import private_copy, put
from maintopt.campaign._store.reader import APPLICATION, format_of, has_tables

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION};
PRAGMA user_version = 1;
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
_TO_FORMAT_2 = """
BEGIN;
ALTER TABLE pairs ADD COLUMN facts TEXT;
ALTER TABLE runs ADD COLUMN front TEXT;
PRAGMA user_version = 2;
COMMIT;
"""
_TO_FORMAT_3 = """
BEGIN;
ALTER TABLE campaign ADD COLUMN facts TEXT;
CREATE TABLE imports (
    key TEXT PRIMARY KEY, instance TEXT NOT NULL, identity TEXT NOT NULL, solver TEXT NOT NULL,
    scored_under TEXT NOT NULL
);
CREATE TABLE files (sha256 TEXT PRIMARY KEY, content BLOB NOT NULL);
PRAGMA user_version = 3;
COMMIT;
"""


def bring_up_to_date(database: sqlite3.Connection, made: bool) -> None:
    """A new store goes through the same steps as an old one, so that they cannot differ."""
    if not made:
        database.executescript(_SCHEMA)
    if format_of(database) == 1:
        database.executescript(_TO_FORMAT_2)
    if format_of(database) == 2:
        database.executescript(_TO_FORMAT_3)


def working_copy(path: Path) -> sqlite3.Connection:
    """A nameless copy of a store, in the current format. It is empty if there is no store."""
    database, logged = private_copy(path)
    with ExitStack() as undo:
        undo.callback(database.close)
        bring_up_to_date(database, has_tables(database, path))
        put(database, logged)
        undo.pop_all()
    return database
