"""Whether two folders hold the same campaign, and if not, how they differ."""

import json
import sqlite3
from functools import cache, partial
from pathlib import Path
from typing import Any

from maintopt.campaign._identity.digests import digest
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._store.facts import StoredPair, config_text, identity_of
from maintopt.campaign._store.reader import own_pairs
from maintopt.errors import ConfigError

Keys = dict[str, tuple[str, float]]
"""For the key of a folder's runs: the key that they are to have, and their number of seeds."""


class Design:
    """The pairs of the first folder. The database `configs` says what their keys stand for."""

    def __init__(
        self, source: sqlite3.Connection, folder: Path, configs: sqlite3.Connection
    ) -> None:
        self.pairs = own_pairs(source)
        self.labels = {pair.key: (pair.instance, pair.solver) for pair in self.pairs}
        self.own_keys: Keys = {pair.key: (pair.key, pair.repeats) for pair in self.pairs}
        self._folder, self._configs, self._fingerprint = folder, configs, _fingerprint(source)
        self._by_labels = {(pair.instance, pair.solver): pair for pair in self.pairs}

    def keys_in(self, source: sqlite3.Connection, folder: Path) -> Keys:
        """They differ from our own if another version of maintopt made the folder's runs."""
        if _fingerprint(source) == self._fingerprint:  # which saves reading all its pairs
            return self.own_keys
        theirs = own_pairs(source)
        keys = self._matched(theirs, source, folder, may_be_fewer=False)
        if lacking := self._by_labels.keys() - {(x.instance, x.solver) for x in theirs}:
            instance, solver = min(lacking)
            raise self._refusal(folder, f"it does not run {solver} on {instance}")
        return self.own_keys if keys == self.own_keys else keys

    def check_includes(self, earlier: sqlite3.Connection, folder: Path) -> None:
        """The folder that is merged into may hold this campaign as it was before it grew."""
        self._matched(own_pairs(earlier), earlier, folder, may_be_fewer=True)

    def _matched(
        self, pairs: list[StoredPair], source: sqlite3.Connection, folder: Path, may_be_fewer: bool
    ) -> Keys:
        sides = [_Meanings(source), _Meanings(self._configs)]
        keys: Keys = {}
        for pair in pairs:
            if not (ours := self._by_labels.get((pair.instance, pair.solver))):
                raise self._refusal(folder, f"only it runs {pair.solver} on {pair.instance}")
            if pair.key != ours.key:
                theirs, wanted = sides[0].of(pair), sides[1].of(ours)
                for what in (x for x in wanted if theirs[x] != wanted[x]):
                    raise self._refusal(folder, f"{what} not the same")
            if pair.repeats > ours.repeats or (pair.repeats < ours.repeats and not may_be_fewer):
                raise self._refusal(folder, f"it has {pair.repeats} seeds, and not {ours.repeats}")
            keys[pair.key] = ours.key, ours.repeats
        return keys

    def _refusal(self, folder: Path, reason: str) -> ConfigError:
        return ConfigError(
            f"this holds another campaign than {self._folder}: {reason}. Leave it out, or run it "
            "again with the same campaign file and plugins.",
            place=str(folder),
        )

    def has_time_limit(self) -> bool:
        configs = (json.loads(config_text(self._configs, key)) for key in self.own_keys)
        return any(config["budget"].get("seconds") for config in configs)


def _fingerprint(database: sqlite3.Connection) -> str:
    query = "SELECT group_concat(quote(instance) || quote(solver) || key || repeats) FROM pairs"
    return digest(database.execute(f"SELECT CAST(({query}) AS BLOB)").fetchone()[0])


class _Meanings:
    """What a pair's key stands for, apart from the version of maintopt."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database, self._identity = database, cache(partial(identity_of, database))
        self._solver = cache(lambda key: StoredSolver.read(config_text(database, key)))

    def of(self, pair: StoredPair) -> dict[str, Any]:
        config = json.loads(config_text(self._database, pair.key))
        return {
            f"the data of {pair.instance} is": self._identity(pair.instance_key),
            f"the options of {pair.solver} are": self._solver(pair.solver_key),
            "the budget is": config["budget"],
            f"the plugins, files or `over` of {pair.solver} on {pair.instance} are": config.get(
                "own"
            ),
        }
