"""Joining the folders of one campaign, such as its shards."""

import math
import warnings
from collections import ChainMap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from maintopt.campaign._design.shards import deal
from maintopt.campaign._exchange.likeness import Design, Destination, Keys
from maintopt.campaign._records import FAILED, CampaignResults
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.disk import write_faults_explained
from maintopt.campaign._store.imported_runs import attach_imports
from maintopt.campaign._store.lock import check_system, holding
from maintopt.campaign._store.mirror import Mirror
from maintopt.campaign._store.opening import FILE, reading_campaign, working_copy
from maintopt.campaign._store.reader import read_results
from maintopt.campaign._store.schema import PairRow, RunRow
from maintopt.errors import ConfigError, Notice
from maintopt.wording import counted, listed

# What makes two runs differ.
_RESULT = ("status", "objective", "bound", "evaluations", "samples", "plan")
_MOST_RUNS_NAMED, _MOST_VALUES_NAMED = 4, 3  # so that a notice stays a few lines long


class Merged(NamedTuple):
    """What a merge gave: its counts, and what is still to be run."""

    folders: int
    runs: int
    failed: int
    missing: list[tuple[PairRow, list[int]]]
    """The pairs that lack runs, with those seeds."""
    shards: list[int]
    """The shards that have a run to make, or to make again."""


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
    """Merge folders as `merge` does, and count the runs."""
    check_system()
    once = list({folder.resolve(): folder for folder in folders}.values())
    if not once:
        raise ConfigError("there is nothing to merge. Give at least one folder.")
    if out.resolve() in (folder.resolve() for folder in once):
        remedy = "this is among the folders to merge. Leave it out there; its runs are kept anyway."
        raise ConfigError(remedy, place=f"--out {out}")
    path = out / FILE
    with ExitStack() as held, write_faults_explained(path):
        if existed := path.exists():
            held.enter_context(holding(out))
        database = held.enter_context(closing(working_copy(path)))
        merger = _Merger(database, out, keep_first)
        with database.transaction():
            for folder in once:
                merger.add(folder)
            merged = merger.finish(len(once))
        if not existed:  # only now, so that a refusal leaves no folder behind
            held.enter_context(holding(out))
            if path.exists():
                raise ConfigError("another command has just made it. Repeat this.", place=str(path))
        Mirror(database, path).publish()
    return merged


class _Merger:
    """Gathers the runs in a private database. The first folder says what the campaign is."""

    def __init__(self, database: Database, out: Path, keep_first: bool) -> None:
        database.expect_many_runs()
        self._database, self._out, self._keep_first = database, out, keep_first
        self._origins: list[tuple[int, Path]] = []
        """Each folder, after the last run number before its runs."""
        self._design: Design | None = None
        self._shard_counts: set[int | None] = set()
        self._clashes: list[str] = []
        self._retried: list[str] = []
        self._versions_differ = False

    def add(self, folder: Path) -> None:
        with reading_campaign(folder, apart=True) as source:
            self._shard_counts.add(source.campaign().facts.get("shards"))
            if self._design is None:
                self._design = self._begin(source, folder)
            keys = self._design.keys_in(source, folder)
            self._versions_differ |= keys is not self._design.same_keys
            self._add_runs(source, folder, ChainMap(keys, self._add_imports(source)))
            self._add_summaries(source, folder)

    def _begin(self, source: Database, folder: Path) -> Design:
        """Take over the first folder's campaign."""
        database = self._database
        database.add_all(source.configs())
        design = Design(source, folder, database)
        if database.has_campaign():
            design.check_includes(database, self._out)
        database.set_campaign(source.campaign())
        database.set_pairs(design.pairs)
        database.add_all(source.files())
        return design

    def _add_imports(self, source: Database) -> Keys:
        imports = source.imports()
        self._database.add_all(imports)
        return {row.key: Destination(row.key, math.inf) for row in imports}

    def _add_summaries(self, source: Database, folder: Path) -> None:
        for row in source.summaries():
            if not self._database.add(row) and row != self._database.summary(row.key):
                instance, solver = self._labels(row.key)
                self._clashes.append(f"the summary of {solver} on {instance} (another in {folder})")

    def _add_runs(self, source: Database, folder: Path, keys: Mapping[str, Destination]) -> None:
        database = self._database
        new_ids: dict[int | None, int | None] = {None: None}
        for theirs in source.environments():
            ours = database.environment_row(theirs.facts)
            database.add(ours)
            new_ids[theirs.id] = ours.id
        self._origins.append((database.last_run_number(), folder))
        for stored in source.all_runs():
            destination = keys.get(stored.key)
            if destination is None or stored.seed >= destination.repeats:
                continue  # left from an earlier form of the campaign
            run = stored._replace(key=destination.key, environment=new_ids[stored.environment])
            if not database.add(run):
                self._settle(run, folder)

    def _settle(self, new: RunRow, folder: Path) -> None:
        """Choose between a folder's run and the one that is there already, and note a clash."""
        held = self._database.run(new.key, new.seed)
        assert held
        held_failed, new_failed = held.status in FAILED, new.status in FAILED
        is_same = all(getattr(held, name) == getattr(new, name) for name in _RESULT)
        if is_same or (held_failed and new_failed):
            return
        instance, solver = self._labels(new.key)
        sides = f"{_told(held, self._origin(held))}, but {_told(new, folder)}"
        said = f"{solver} on {instance} with seed {new.seed} ({sides})"
        if held_failed or new_failed:
            self._retried.append(said)
        else:
            self._clashes.append(said)
        if held_failed:
            self._database.put(new)

    def _origin(self, run: RunRow) -> Path:
        """The folder from which a run was taken."""
        number = self._database.run_number(run)
        return next((path for last, path in reversed(self._origins) if last < number), self._out)

    def _labels(self, key: str) -> tuple[str, str]:
        """The instance and the solver of the runs under a key."""
        assert self._design
        if key in self._design.labels:
            return self._design.labels[key]
        return next((x.instance, x.solver) for x in self._database.imports() if x.key == key)

    def finish(self, folders: int) -> Merged:
        if self._clashes:
            said = f"{counted(len(self._clashes), 'run has', 'runs have')} two different results"
            said += f": {listed(self._clashes, _MOST_RUNS_NAMED)}."
            if not self._keep_first:
                raise ConfigError(f"{said} Leave out one of those folders, or add --keep-first.")
            _tell(f"{said} The first is kept.")
        if self._retried:
            runs = counted(len(self._retried), "run")
            which = listed(self._retried, _MOST_RUNS_NAMED)
            _tell(f"{runs} failed in one folder, and the other's counts: {which}.")
        attach_imports(self._database)
        self._tell_differences()
        return self._tally(folders)

    def _tell_differences(self) -> None:
        assert self._design
        if self._versions_differ:
            _tell("Different versions of maintopt made these runs, which can change their results.")
        environments = self._database.current_environments()
        differing = []
        for name in dict.fromkeys(name for facts in environments for name in facts):
            values = list(dict.fromkeys(facts.get(name, "none") for facts in environments))
            if len(values) > 1:
                differing.append(f"{name} ({listed(values, _MOST_VALUES_NAMED)})")
        if differing and self._design.has_time_limit():
            _tell(
                "These runs had a time limit, but their machines or versions differ, so some may "
                f"have got more done in that time: {'; '.join(differing)}."
            )

    def _tally(self, folders: int) -> Merged:
        assert self._design
        pairs = list({pair.key: pair for pair in self._design.pairs}.values())
        shard_count = self._shard_counts.pop() if len(self._shard_counts) == 1 else None
        dealt = deal(((pair.solver_key, pair.repeats) for pair in pairs), shard_count or 1)
        missing, shards, failed = [], set[int](), 0
        for pair, shard_of_seed in zip(pairs, dealt, strict=True):
            statuses, seeds = self._database.statuses(pair.key), range(pair.repeats)
            absent = [seed for seed in seeds if seed not in statuses]
            failures = [seed for seed in seeds if statuses.get(seed) in FAILED]
            failed += len(failures)
            if absent:
                missing.append((pair, absent))
            if shard_count:
                shards.update(shard_of_seed[absent + failures].tolist())
        runs = sum(pair.repeats for pair in pairs) - sum(len(seeds) for _, seeds in missing)
        return Merged(folders, runs, failed, missing, sorted(shards))


def _told(run: RunRow, folder: Path) -> str:
    spent = counted(run.evaluations, "evaluation")
    if run.samples:
        spent = counted(run.samples, "sample")
    return f"{run.status} {run.objective!r} after {spent} in {folder}"


def _tell(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=4)
