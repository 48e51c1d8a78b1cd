"""Whether two folders hold the same campaign, and if not, how they differ."""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.schema import PairRow
from maintopt.errors import ConfigError


class Destination(NamedTuple):
    """The key that some runs are to have in the merged store, and how many seeds count there."""

    key: str
    repeats: float


Keys = dict[str, Destination]
"""By the key that the runs have in their own folder."""


class Design:
    """The pairs of the first folder. The database `configs` says what their keys stand for."""

    def __init__(self, source: Database, folder: Path, configs: Database) -> None:
        self.pairs = source.planned_pairs()
        self.labels = {pair.key: (pair.instance, pair.solver) for pair in self.pairs}
        self.same_keys: Keys = {x.key: Destination(x.key, x.repeats) for x in self.pairs}
        """The keys of a folder whose runs keep theirs."""
        self._folder, self._configs, self._digest = folder, configs, source.digest_of_pairs()
        self._by_labels = {(pair.instance, pair.solver): pair for pair in self.pairs}

    def keys_in(self, source: Database, folder: Path) -> Keys:
        """Where a folder's runs belong. Their keys change if another version made them."""
        if source.digest_of_pairs() == self._digest:  # which saves reading all its pairs
            return self.same_keys
        theirs = source.planned_pairs()
        keys = self._matched(theirs, source, folder, may_be_fewer=False)
        if lacking := self._by_labels.keys() - {(x.instance, x.solver) for x in theirs}:
            instance, solver = min(lacking)
            raise self._refusal(folder, f"it does not run {solver} on {instance}")
        return self.same_keys if keys == self.same_keys else keys

    def check_includes(self, earlier: Database, folder: Path) -> None:
        """Refuse to merge into a folder, unless it has this campaign, or had before it grew."""
        self._matched(earlier.planned_pairs(), earlier, folder, may_be_fewer=True)

    def _matched(
        self, pairs: list[PairRow], source: Database, folder: Path, may_be_fewer: bool
    ) -> Keys:
        their_meanings, our_meanings = _Meanings(source), _Meanings(self._configs)
        keys: Keys = {}
        for pair in pairs:
            if not (ours := self._by_labels.get((pair.instance, pair.solver))):
                raise self._refusal(folder, f"only it runs {pair.solver} on {pair.instance}")
            if pair.key != ours.key:
                theirs = their_meanings.of(pair)
                for what, wanted in our_meanings.of(ours).items():
                    if theirs[what] != wanted:
                        raise self._refusal(folder, f"{what} not the same")
            if pair.repeats > ours.repeats or (pair.repeats < ours.repeats and not may_be_fewer):
                raise self._refusal(folder, f"it has {pair.repeats} seeds, and not {ours.repeats}")
            keys[pair.key] = Destination(ours.key, ours.repeats)
        return keys

    def _refusal(self, folder: Path, reason: str) -> ConfigError:
        return ConfigError(
            f"this holds another campaign than {self._folder}: {reason}. Leave it out, or run it "
            "again with the same campaign file and plugins.",
            place=str(folder),
        )

    def has_time_limit(self) -> bool:
        return any(self._configs.budget(key).get("seconds") for key in self.same_keys)


class _Meanings:
    """What a pair's key stands for, apart from the version of maintopt."""

    def __init__(self, database: Database) -> None:
        self._database, self._identity = database, cache(database.identity)
        self._solver = cache(lambda key: StoredSolver.read(database.config(key)))

    def of(self, pair: PairRow) -> dict[str, Any]:
        """Each part of the meaning, under the words with which a refusal names it."""
        labels = f"{pair.solver} on {pair.instance}"
        config = json.loads(self._database.config(pair.key))
        return {
            f"the data of {pair.instance} is": self._identity(pair.instance_key),
            f"the options of {pair.solver} are": self._solver(pair.solver_key),
            "the budget is": config["budget"],
            f"the start plan of {pair.instance} is": config.get("start"),
            f"the value at which runs stop on {pair.instance} is": config.get("stop_at"),
            f"the plugins, files or `over` of {labels} are": config.get("own"),
        }
