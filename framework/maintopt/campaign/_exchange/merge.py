"""Joining the folders of one campaign, such as its shards."""

import json
import sqlite3
import warnings
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from maintopt.campaign._design.shards import deal
from maintopt.campaign._exchange.likeness import Design
from maintopt.campaign._records import FAILED, CampaignResults
from maintopt.campaign._store.disk import write_fault
from maintopt.campaign._store.facts import StoredPair, replace_pairs
from maintopt.campaign._store.imported_runs import attach_imports
from maintopt.campaign._store.lock import check_system, holding
from maintopt.campaign._store.mirror import Mirror
from maintopt.campaign._store.reader import (
    FILE,
    campaign_facts,
    format_of,
    head_of,
    read_results,
    reading,
)
from maintopt.campaign._store.schema import working_copy
from maintopt.errors import ConfigError, Notice
from maintopt.wording import counted, listed

_KEY, _SEED, _STATUS, _OBJECTIVE, _ENVIRONMENT = 0, 1, 3, 5, 12
_RESULT = (_STATUS, _OBJECTIVE, 6, 7, 9)  # with the bound, the evaluations and the plan
_CACHE_KIB = 400_000


class Merged(NamedTuple):
    folders: int
    runs: int
    failed: int
    missing: list[tuple[StoredPair, list[int]]]
    """With the seeds that have no run."""
    shards: list[int]
    """Those that have a run to make, or to make again."""


def merge(
    folders: Iterable[str | PathLike[str]], out: str | PathLike[str], *, keep_first: bool = False
) -> CampaignResults:
    """Join folders of one campaign into one, as though it had been run whole.

    Args:
        folders: Such as those of its shards. They are only read.
        out: The folder to make. If it holds runs of this campaign already, they stay.
        keep_first: Where two folders have different results for a run, keep the first one's. By
            default that is an error.

    Returns:
        The runs. Their `pending` counts those that no folder had.

    Raises:
        ConfigError: If the folders hold different campaigns or results. Nothing is written then.
    """
    given = [folders] if isinstance(folders, str | PathLike) else folders
    join(list(map(Path, given)), Path(out), keep_first)
    return read_results(out)


def join(folders: Sequence[Path], out: Path, keep_first: bool) -> Merged:
    check_system()
    once = list({folder.resolve(): folder for folder in folders}.values())
    if not once:
        raise ConfigError("there is nothing to merge. Give at least one folder.")
    if out.resolve() in (folder.resolve() for folder in once):
        remedy = "this is among the folders to merge. Leave it out there; its runs are kept anyway."
        raise ConfigError(remedy, place=f"--out {out}")
    path = out / FILE
    with ExitStack() as held:
        try:
            if existed := path.exists():
                held.enter_context(holding(out))
            database = held.enter_context(closing(working_copy(path)))
            merger = _Merger(database, out, keep_first)
            for folder in once:
                merger.add(folder)
            merged = merger.finish(len(once))
            if not existed:  # only now, so that a refusal leaves no folder behind
                held.enter_context(holding(out))
                if path.exists():
                    raise ConfigError(
                        "another command has just made it. Repeat this.", place=str(path)
                    )
            Mirror(database, path).publish()
        except (sqlite3.Error, OSError) as error:
            raise write_fault(error, path) from None
    return merged


class _Merger:
    """Gathers the runs in a private database. The first folder says what the campaign is."""

    def __init__(self, database: sqlite3.Connection, out: Path, keep_first: bool) -> None:
        database.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        self._database, self._out, self._keep_first = database, out, keep_first
        self._environments = dict(database.execute("SELECT facts, id FROM environments"))
        self._origins: list[tuple[int, Path]] = []
        """The last row number before each folder's runs."""
        self._design: Design | None = None
        self._shards: set[int | None] = set()
        self._clashes: list[str] = []
        self._retried: list[str] = []
        self._versions_differ = False

    def add(self, folder: Path) -> None:
        with reading(folder, apart=True) as source:
            head = head_of(source, folder)
            assert source
            self._shards.add(campaign_facts(source).get("shards"))
            if self._design is None:
                self._design = self._begin(source, folder, head)
            keys = self._design.keys_in(source, folder)
            self._versions_differ |= keys is not self._design.own_keys
            self._add_runs(source, folder, ChainMap(keys, self._add_imports(source)))

    def _begin(self, source: sqlite3.Connection, folder: Path, head: Sequence[str]) -> Design:
        database = self._database
        database.executemany(
            "INSERT OR IGNORE INTO configs VALUES (?, ?)", source.execute("SELECT * FROM configs")
        )
        design = Design(source, folder, database)
        if database.execute("SELECT 1 FROM campaign").fetchone():
            design.check_includes(database, self._out)
        database.execute("DELETE FROM campaign")
        facts = json.dumps(campaign_facts(source))
        database.execute("INSERT INTO campaign VALUES (?, ?, ?, ?)", (*head, facts))
        replace_pairs(database, design.pairs)
        if format_of(source) > 2:
            files = source.execute("SELECT * FROM files")
            database.executemany("INSERT OR IGNORE INTO files VALUES (?, ?)", files)
        return design

    def _add_imports(self, source: sqlite3.Connection) -> dict[str, tuple[str, float]]:
        rows = source.execute("SELECT * FROM imports").fetchall() if format_of(source) > 2 else []
        self._database.executemany("INSERT OR IGNORE INTO imports VALUES (?, ?, ?, ?, ?)", rows)
        return {key: (key, float("inf")) for key, *_ in rows}

    def _add_runs(
        self, source: sqlite3.Connection, folder: Path, keys: Mapping[str, tuple[str, float]]
    ) -> None:
        database, numbers = self._database, {None: None}
        for number, facts in source.execute("SELECT id, facts FROM environments"):
            if facts not in self._environments:
                added = database.execute("INSERT INTO environments VALUES (NULL, ?)", (facts,))
                self._environments[facts] = added.lastrowid
            numbers[number] = self._environments[facts]
        (last,) = database.execute("SELECT coalesce(max(rowid), 0) FROM runs").fetchone()
        self._origins.append((last, folder))
        front = "" if format_of(source) > 1 else ", NULL"
        for values in source.execute(f"SELECT *{front} FROM runs"):
            row = list(values)
            key, repeats = keys.get(row[_KEY], ("", 0))
            if row[_SEED] < repeats:  # the others are left from an earlier form of the campaign
                row[_KEY], row[_ENVIRONMENT] = key, numbers[row[_ENVIRONMENT]]
                if not self._put(row, "IGNORE"):
                    self._settle(row, folder)

    def _put(self, row: list[Any], on_conflict: str) -> bool:
        command = f"INSERT OR {on_conflict} INTO runs VALUES (?{', ?' * (len(row) - 1)})"
        return bool(self._database.execute(command, row).rowcount)

    def _settle(self, row: list[Any], folder: Path) -> None:
        """This run is there already."""
        query = "SELECT rowid, * FROM runs WHERE key = ? AND seed = ?"
        number, *held = self._database.execute(query, row[: _SEED + 1]).fetchone()
        has_failed = held[_STATUS] in FAILED, row[_STATUS] in FAILED
        if all(has_failed) or all(held[column] == row[column] for column in _RESULT):
            return
        first = next((path for last, path in reversed(self._origins) if last < number), self._out)
        query = "SELECT instance, solver FROM imports WHERE key = ?"
        assert self._design
        instance, solver = self._design.labels.get(row[_KEY]) or (
            self._database.execute(query, row[:1]).fetchone()
        )
        sides = [
            f"{run[_STATUS]} {run[_OBJECTIVE]!r} after {counted(run[7], 'evaluation')} in {place}"
            for run, place in ((held, first), (row, folder))
        ]
        said = f"{solver} on {instance} with seed {row[_SEED]} ({', but '.join(sides)})"
        (self._retried if any(has_failed) else self._clashes).append(said)
        if has_failed[0]:
            self._put(row, "REPLACE")

    def finish(self, folders: int) -> Merged:
        if self._clashes:
            said = f"{counted(len(self._clashes), 'run has', 'runs have')} two different results"
            said += f": {listed(self._clashes, 4)}."
            if not self._keep_first:
                raise ConfigError(f"{said} Leave out one of those folders, or add --keep-first.")
            _tell(f"{said} The first is kept.")
        if self._retried:
            runs = counted(len(self._retried), "run")
            _tell(
                f"{runs} failed in one folder, and the other's counts: {listed(self._retried, 4)}."
            )
        attach_imports(self._database)
        self._database.commit()
        self._tell_differences()
        return self._tally(folders)

    def _tell_differences(self) -> None:
        assert self._design
        if self._versions_differ:
            _tell("Different versions of maintopt made these runs, which can change their results.")
        rows = self._database.execute(
            "SELECT facts FROM environments WHERE id IN "
            "(SELECT environment FROM runs WHERE key IN (SELECT key FROM pairs))"
        )
        environments = [json.loads(facts) for (facts,) in rows]
        differing = []
        for name in dict.fromkeys(name for facts in environments for name in facts):
            values = list(dict.fromkeys(facts.get(name, "none") for facts in environments))
            differing += [f"{name} ({listed(values, 3)})"] * (len(values) > 1)
        if differing and self._design.has_time_limit():
            _tell(
                "These runs had a time limit, but their machines or versions differ, so some may "
                f"have got more done in that time: {'; '.join(differing)}."
            )

    def _tally(self, folders: int) -> Merged:
        assert self._design
        pairs = list({pair.key: pair for pair in self._design.pairs}.values())
        count = self._shards.pop() if len(self._shards) == 1 else None
        dealt = deal(((pair.solver_key, pair.repeats) for pair in pairs), count or 1)
        missing, shards, failed = [], set[int](), 0
        for pair, owners in zip(pairs, dealt, strict=True):
            query = "SELECT seed, status FROM runs WHERE key = ? AND seed < ?"
            statuses = dict(self._database.execute(query, (pair.key, pair.repeats)))
            absent = [seed for seed in range(pair.repeats) if seed not in statuses]
            failures = [seed for seed, status in statuses.items() if status in FAILED]
            missing += [(pair, absent)] * bool(absent)
            failed += len(failures)
            shards.update(owners[absent + failures].tolist() if count else ())
        runs = sum(pair.repeats for pair in pairs) - sum(len(seeds) for _, seeds in missing)
        return Merged(folders, runs, failed, missing, sorted(shards))


def _tell(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=4)
