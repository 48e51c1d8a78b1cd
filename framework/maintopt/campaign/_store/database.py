"""A store's tables, read and written as named rows."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, Literal, TypeVar

from maintopt.campaign._identity.digests import digest
from maintopt.campaign._identity.stored_config import StoredConfig
from maintopt.campaign._store.schema import (
    TABLES,
    CampaignRow,
    ConfigRow,
    EnvironmentRow,
    FileRow,
    ImportRow,
    PairRow,
    Row,
    RunRow,
    SummaryRow,
)
from maintopt.support import whole

_Row = TypeVar("_Row", bound=Row)
_LARGE_CACHE_KIB = 400_000  # holds the index of millions of runs


class Database:
    """An open store, of any format. What is written counts once its `transaction` has ended."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        """For this room alone."""

    def transaction(self) -> AbstractContextManager[object]:
        """A block whose writes are all kept or, if it raises, all undone."""
        return self.connection

    def close(self) -> None:
        self.connection.close()

    def expect_many_runs(self) -> None:
        """Spend memory to add runs faster."""
        self.connection.execute(f"PRAGMA cache_size = -{_LARGE_CACHE_KIB}")

    # Rows of any kind

    def add(self, row: Row) -> bool:
        """Write a row, unless one with its key is there. Gives whether it was written."""
        return bool(self._insert(row, "IGNORE").rowcount)

    def add_all(self, rows: Iterable[Row]) -> None:
        """Write those of the rows whose keys are new."""
        for row in rows:
            self.add(row)

    def put(self, row: Row) -> None:
        """Write a row, in place of any with its key."""
        self._insert(row, "REPLACE")

    def commit_rows(self, rows: Iterable[Row]) -> None:
        """Put rows in one transaction. To do it again changes nothing."""
        with self.transaction():
            for row in rows:
                self.put(row)

    def _insert(self, row: Row, on_conflict: Literal["IGNORE", "REPLACE"]) -> sqlite3.Cursor:
        return self.connection.execute(_insertion(TABLES[type(row)], row._fields, on_conflict), row)

    def _select(
        self, kind: type[_Row], clause: str = "", *values: object, unread: str = ""
    ) -> Iterator[_Row]:
        """The rows that a clause picks. The column `unread` comes as None."""
        columns = ", ".join("NULL" if name == unread else name for name in kind._fields)
        cursor = self.connection.execute(f"SELECT {columns} FROM {TABLES[kind]} {clause}", values)
        make: Any = kind._make
        return map(make, cursor)

    # The campaign and its pairs

    def has_campaign(self) -> bool:
        """False for a store that was made, but has not been started."""
        return bool(self.connection.execute("SELECT 1 FROM campaign").fetchone())

    def campaign(self) -> CampaignRow:
        row = next(self._select(CampaignRow))
        return row._replace(facts=_decoded(row.facts))

    def set_campaign(self, campaign: CampaignRow) -> None:
        self.connection.execute("DELETE FROM campaign")
        self.put(campaign._replace(facts=_encoded(campaign.facts)))

    def pairs(self) -> list[PairRow]:
        """The campaign's pairs, in its order."""
        rows = self._select(PairRow, "ORDER BY position")
        return [row._replace(facts=_decoded(row.facts)) for row in rows]

    def planned_pairs(self) -> list[PairRow]:
        """The pairs that the campaign runs itself, without the imported ones."""
        return [pair for pair in self.pairs() if not pair.is_imported]

    def set_pairs(self, pairs: Iterable[PairRow]) -> None:
        """Make these the campaign's pairs, in this order."""
        self.connection.execute("DELETE FROM pairs")
        for pair in pairs:
            self.put(pair._replace(facts=_encoded(pair.facts)))

    def digest_of_pairs(self) -> str:
        """A digest of the pairs' labels, keys and seeds, which is quicker than to read them."""
        query = "SELECT group_concat(quote(instance) || quote(solver) || key || repeats) FROM pairs"
        (joined,) = self.connection.execute(f"SELECT CAST(({query}) AS BLOB)").fetchone()
        return digest(joined)

    # What the keys stand for

    def configs(self) -> Iterator[ConfigRow]:
        return self._select(ConfigRow)

    def config_keys(self) -> set[str]:
        return {row.key for row in self._select(ConfigRow, unread="config")}

    def config(self, key: str) -> str:
        """The JSON that the key of an instance, a solver or a pair stands for."""
        (row,) = self._select(ConfigRow, "WHERE key = ?", key)
        return row.config

    def set_config(self, key: str, config: str) -> None:
        self.connection.execute("UPDATE configs SET config = ? WHERE key = ?", (config, key))

    def budget(self, pair_key: str) -> dict[str, Any]:
        """The budget of each of a pair's runs."""
        return json.loads(self.config(pair_key))["budget"]

    def identity(self, instance_key: str) -> str:
        """A digest of an instance's data, whatever its label and the version of the code."""
        return StoredConfig.read(self.config(instance_key)).identity

    # Runs

    def all_runs(self) -> Iterator[RunRow]:
        """Every run, with those that are left from earlier forms of the campaign."""
        return self._select(RunRow)

    def runs(self, key: str) -> list[RunRow]:
        """All the runs under a key, by seed."""
        return list(self._select(RunRow, "WHERE key = ? ORDER BY seed", key))

    def current_runs(self, pair: PairRow, plans: bool) -> Iterator[RunRow]:
        """A pair's runs of the seeds that it now has, with their plans or without."""
        clause = "WHERE key = ? AND seed < ? ORDER BY seed"
        return self._select(RunRow, clause, pair.key, pair.repeats, unread="" if plans else "plan")

    def run(self, key: str, seed: int) -> RunRow | None:
        return next(self._select(RunRow, "WHERE key = ? AND seed = ?", key, seed), None)

    def statuses(self, key: str) -> dict[int, str]:
        """The status of each run under a key, by seed."""
        return dict(self.connection.execute("SELECT seed, status FROM runs WHERE key = ?", (key,)))

    def keys_with_runs(self) -> list[str]:
        """The keys that have runs, from that of the latest run back."""
        query = "SELECT key FROM runs GROUP BY key ORDER BY max(ended) DESC"
        return [key for (key,) in self.connection.execute(query)]

    def run_number(self, run: RunRow) -> int:
        """A stored run's number. They rise in the order of writing."""
        query = "SELECT rowid FROM runs WHERE key = ? AND seed = ?"
        (number,) = self.connection.execute(query, (run.key, run.seed)).fetchone()
        return number

    def last_run_number(self) -> int:
        """The highest `run_number`, or 0."""
        (number,) = self.connection.execute("SELECT coalesce(max(rowid), 0) FROM runs").fetchone()
        return number

    # Environments

    def environments(self) -> list[EnvironmentRow]:
        return list(self._select(EnvironmentRow, "ORDER BY id"))

    def current_environments(self) -> list[dict[str, str]]:
        """The facts of the environments in which the campaign's current runs were made."""
        used = "SELECT environment FROM pairs JOIN runs USING (key) WHERE seed < repeats"
        rows = self._select(EnvironmentRow, f"WHERE id IN ({used}) ORDER BY id")
        return [json.loads(row.facts) for row in rows]

    def environment_row(self, facts: str) -> EnvironmentRow:
        """The row that has these facts or, if none has, one with a free id, yet to be written."""
        if found := next(self._select(EnvironmentRow, "WHERE facts = ?", facts), None):
            return found
        (last,) = self.connection.execute(
            "SELECT coalesce(max(id), 0) FROM environments"
        ).fetchone()
        return EnvironmentRow(last + 1, facts)

    # Imports and files

    def imports(self) -> list[ImportRow]:
        """The imports, in the order in which they were made."""
        return list(self._select(ImportRow, "ORDER BY rowid"))

    def update_import(self, row: ImportRow) -> None:
        """Change an import, which keeps its place in the order."""
        settings = ", ".join(f"{name} = :{name}" for name in row._fields)
        self.connection.execute(f"UPDATE imports SET {settings} WHERE key = :key", row._asdict())

    def drop_imported(self, solver: str) -> None:
        """Drop the runs and the summaries that were imported under a solver's name."""
        keys = "SELECT key FROM imports WHERE solver = ?"
        for table in ("runs", "summaries"):
            self.connection.execute(f"DELETE FROM {table} WHERE key IN ({keys})", (solver,))

    def summaries(self) -> Iterator[SummaryRow]:
        return self._select(SummaryRow)

    def summary(self, key: str) -> SummaryRow | None:
        return next(self._select(SummaryRow, "WHERE key = ?", key), None)

    def files(self) -> Iterator[FileRow]:
        return self._select(FileRow)

    def file(self, sha256: str) -> FileRow | None:
        return next(self._select(FileRow, "WHERE sha256 = ?", sha256), None)


@cache
def _insertion(table: str, columns: tuple[str, ...], on_conflict: str) -> str:
    marks = ", ".join("?" * len(columns))
    return f"INSERT OR {on_conflict} INTO {table} ({', '.join(columns)}) VALUES ({marks})"


def _decoded(facts: Any) -> dict[str, Any]:
    return json.loads(facts or "{}")


def _encoded(facts: dict[str, Any]) -> Any:
    return json.dumps(facts, default=whole)
