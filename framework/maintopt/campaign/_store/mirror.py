"""A store on a network disk, where SQLite's locks and shared memory cannot be trusted.

SQLite never opens the file there. It works on a private copy, and the folder sees only two things
that need no lock: a line added to a log, and the whole file replaced by renaming.
"""

import errno
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from maintopt.campaign._store.database import Database
from maintopt.campaign._store.disk import write_fault
from maintopt.campaign._store.schema import TABLES, ConfigRow, EnvironmentRow, Row, RunRow
from maintopt.errors import ConfigError

_LOGGED = {TABLES[kind]: kind for kind in (ConfigRow, EnvironmentRow, RunRow)}
_JOURNALS = ("-wal", "-journal")  # SQLite's own, left by a kill on a local disk
_TRIES = 3  # of a copy, which fails only if the file is replaced in that very moment


def log_of(path: Path) -> Path:
    """The file of the rows that are newer than the store's own file."""
    return _beside(path, "-log")


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def logged_rows(path: Path) -> list[Row]:
    """The rows in a store's log, without a last one that was cut short.

    A line has a table's name and a row's values. Those of an older format lack the last fields.
    """
    lines = []
    with suppress(FileNotFoundError, ValueError, TypeError), log_of(path).open("rb") as log:
        for table, values in map(json.loads, log):
            if table in _LOGGED:
                lines.append((_LOGGED[table], values))
    try:
        return [kind(*values) for kind, values in lines]
    except TypeError:
        raise ConfigError(
            "has rows that this release cannot read. Upgrade maintopt.", place=str(log_of(path))
        ) from None


def private_copy(path: Path) -> tuple[sqlite3.Connection, list[Row]]:
    """A nameless copy of a store's file, empty if there is none, and the rows of its log."""
    for _ in range(_TRIES - 1):
        try:
            return _copy(path)
        except OSError as error:
            if error.errno != errno.ESTALE:  # NFS, when another machine has replaced the file
                raise
    return _copy(path)


def _copy(path: Path) -> tuple[sqlite3.Connection, list[Row]]:
    rows = logged_rows(path)  # first, since the log goes only once the file has its rows
    with TemporaryDirectory(prefix="maintopt-") as folder:
        for suffix in ("", *_JOURNALS):
            with suppress(FileNotFoundError):
                shutil.copyfile(_beside(path, suffix), Path(folder, f"copy{suffix}"))
        with closing(sqlite3.connect(Path(folder, "copy"))) as found:
            found.execute("PRAGMA journal_mode = DELETE")
            copy = sqlite3.connect("")
            found.backup(copy)
    return copy, rows


class Mirror:
    """Keeps a folder up to date with the coordinator's private copy of its store."""

    def __init__(self, database: Database, path: Path) -> None:
        self._database, self._path = database, path

    def append(self, rows: Sequence[Row]) -> None:
        """Add rows to the folder's log."""
        # Other machines are sure to see what was written only once the file is closed.
        with self._writing(), log_of(self._path).open("a") as log:
            log.writelines(f"{json.dumps([TABLES[type(row)], row])}\n" for row in rows)

    def publish(self) -> None:
        """Replace the folder's file with the copy, which makes all that lies beside it needless."""
        new = _beside(self._path, "-new")
        with self._writing():
            try:
                new.write_bytes(b"")
                address = f"{new.resolve().as_uri()}?nolock=1"
                with closing(sqlite3.connect(address, uri=True)) as target:
                    target.execute("PRAGMA journal_mode = OFF")
                    self._database.connection.backup(target)  # which also flushes it to the disk
                with suppress(OSError):
                    shutil.copymode(self._path, new)
                os.replace(new, self._path)
            finally:
                new.unlink(missing_ok=True)
            for suffix in (*_JOURNALS, "-shm", "-log"):
                _beside(self._path, suffix).unlink(missing_ok=True)

    def fold(self) -> None:
        """Publish, unless the folder's file is whole as it is."""
        beside = (_beside(self._path, suffix) for suffix in (*_JOURNALS, "-log"))
        if not self._path.exists() or any(path.exists() for path in beside):
            self.publish()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise write_fault(error, self._path) from None
