"""Opening a folder's store: to read it, to write it, or as a private copy."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from maintopt.campaign._store import disk
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.lock import holding
from maintopt.campaign._store.mirror import Mirror, log_of, logged_rows, private_copy
from maintopt.campaign._store.schema import bring_up_to_date, show_as_current, stored_format
from maintopt.errors import ConfigError

FILE = "campaign.sqlite"
WAIT_SECONDS = 30
"""How long to wait for another program that has locked the store."""
_CLOSING_WAIT_MS = 1000  # for a reader, when all is stored and only tidying is left


@contextmanager
def reading(folder: Path, apart: bool = False) -> Iterator[Database | None]:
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
            database = Database(sqlite3.connect(address, uri=True, timeout=WAIT_SECONDS))
        else:
            database = working_copy(path)
        with closing(database):
            database.connection.execute("BEGIN")
            if stored := stored_format(database.connection, path):
                show_as_current(database.connection, stored)
                yield database
            else:
                yield None
    except (sqlite3.Error, OSError) as error:
        message = f"cannot be read: {error}. Restore it from a copy, or choose another folder."
        raise ConfigError(
            disk.LOCKED if disk.is_locked(error) else message, place=str(path)
        ) from None


@contextmanager
def reading_campaign(folder: Path, apart: bool = False) -> Iterator[Database]:
    """Read a store as `reading` does, but refuse a folder that holds no campaign."""
    with reading(folder, apart) as database:
        if database is None or not database.has_campaign():
            raise ConfigError(
                "no campaign is stored here. Give the folder that `maintopt run` had as --out.",
                place=str(folder),
            )
        yield database


def _has_wal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(20)[18:] == b"\2\2"  # by SQLite's file format


def working_copy(path: Path) -> Database:
    """A nameless copy of a store, in the current format. It is empty if there is no store."""
    connection, logged = private_copy(path)
    database = Database(connection)
    with ExitStack() as undo:
        undo.callback(database.close)
        bring_up_to_date(connection, stored_format(connection, path))
        database.commit_rows(logged)
        undo.pop_all()
    return database


@contextmanager
def writing(folder: Path) -> Iterator[tuple[Database, Mirror | None]]:
    """Hold a folder's store, which is made if it is missing. On a network disk it has a mirror."""
    path = folder / FILE
    with holding(folder) as is_local, ExitStack() as held:
        if path.exists() and not os.access(path, os.W_OK):
            raise ConfigError(disk.READ_ONLY, place=str(path))
        with disk.write_faults_explained(path):
            opened = (_open_in_place(path, held), None) if is_local else _open_copy(path, held)
        try:
            yield opened
        except sqlite3.Error as error:
            raise disk.write_fault(error, path) from None


def _open_in_place(path: Path, held: ExitStack) -> Database:
    connection = held.enter_context(closing(sqlite3.connect(path, timeout=WAIT_SECONDS)))
    database, stored = Database(connection), stored_format(connection, path)
    # The WAL lets readers in, and makes a commit safe from a kill without a disk flush.
    connection.execute("PRAGMA journal_mode = WAL")
    held.callback(_fold_wal, connection)
    bring_up_to_date(connection, stored)
    database.commit_rows(logged_rows(path))  # the folder may have come from a network disk
    log_of(path).unlink(missing_ok=True)
    connection.execute("PRAGMA synchronous = NORMAL")
    return database


def _open_copy(path: Path, held: ExitStack) -> tuple[Database, Mirror]:
    database = held.enter_context(closing(working_copy(path)))
    mirror = Mirror(database, path)
    mirror.fold()
    held.callback(_fold_log, mirror)
    return database, mirror


def _fold_wal(connection: sqlite3.Connection) -> None:
    """Leave one plain file, which can be copied, or read in a read-only folder."""
    with suppress(sqlite3.Error):  # a reader or a full disk: the WAL stays, and is as good
        connection.rollback()
        connection.execute(f"PRAGMA busy_timeout = {_CLOSING_WAIT_MS}")
        connection.execute("PRAGMA journal_mode = DELETE")


def _fold_log(mirror: Mirror) -> None:
    with suppress(sqlite3.Error, ConfigError):  # a full disk: the log stays, and is as good
        mirror.fold()
