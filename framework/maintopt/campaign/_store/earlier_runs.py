"""Runs that another version of maintopt made of the same instances, solvers and budgets."""

import json
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import maintopt
from maintopt.campaign._design.campaign import Pair
from maintopt.campaign._design.instances import config_of
from maintopt.campaign._identity.environment import version_in
from maintopt.campaign._identity.stored_config import StoredConfig
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._store.facts import config_text, identity_of
from maintopt.campaign._store.writer import due_seeds
from maintopt.wording import counted, listed


class Match(NamedTuple):
    """A pair, the key under which an earlier version stored it, and the seeds to be had there."""

    pair: Pair
    key: str
    seeds: dict[int, str]
    """With the version that made each."""
    sure: bool
    """False for format 1, which cannot tell whether a plugin's code has changed too."""


@dataclass(frozen=True)
class Earlier:
    """All the stored runs that a new version alone would have run again."""

    matches: list[Match]

    def __len__(self) -> int:
        return sum(len(match.seeds) for match in self.matches)

    def __str__(self) -> str:
        versions = sorted({made for match in self.matches for made in match.seeds.values()})
        solvers = Counter(x.pair.solver_config.label for x in self.matches for _ in x.seeds)
        whose = ", ".join(f"{count:,} of {label}" for label, count in solvers.most_common(8))
        text = (
            f"{counted(len(self), 'stored run')} ({whose}{', and more' * (len(solvers) > 8)}) came "
            f"from maintopt {listed(versions)}. The instances, options and budgets are the "
            f"same, but maintopt's code has changed (this is {maintopt.__version__}), which can "
            "change results and times."
        )
        if not all(match.sure for match in self.matches):
            text += " The store is too old to tell whether your own plugins have changed too."
        return text


def earlier_runs(database: sqlite3.Connection | None, pairs: Sequence[Pair]) -> Earlier:
    """For each pair with runs due, those of the latest version that has any."""
    if database is None:
        return Earlier([])
    stored = _other_pairs(database, {pair.key for pair in pairs})
    configs: dict[str, str] = {}
    matches = []
    for pair in pairs if stored else ():
        if pair.instance.key not in configs:
            configs[pair.instance.key] = StoredConfig.read(config_of(pair.instance)).identity
        due = set(due_seeds(database, pair))
        for key, config in stored.get(configs[pair.instance.key], {}).items():
            if not pair.unfit and _same(pair, config) and (seeds := _made(database, key, due)):
                matches.append(Match(pair, key, seeds, "own" in config))
                due -= seeds.keys()
    return Earlier(matches)


def _other_pairs(database: sqlite3.Connection, current: set[str]) -> dict[str, dict[str, Any]]:
    """By the digest of its instance and then by its key, each one's config. The newest is first."""
    instance = cache(partial(identity_of, database))
    solver = cache(lambda key: StoredSolver.read(config_text(database, key)))
    stored: dict[str, dict[str, Any]] = defaultdict(dict)
    for (key,) in database.execute("SELECT key FROM runs GROUP BY key ORDER BY max(ended) DESC"):
        pair = {} if key in current else json.loads(config_text(database, key))
        if "solver" in pair:  # which imported runs lack
            pair["solver"] = solver(pair["solver"])
            stored[instance(pair["instance"])][key] = pair
    return stored


def _same(pair: Pair, stored: dict[str, Any]) -> bool:
    """A version may add options to a solver. They count as the same if they are not set."""
    then, now = stored["solver"], pair.solver_config.stored
    chosen = pair.solver_config.built.options.model_dump(exclude_defaults=True, by_alias=True)
    return (
        (stored["own"] in pair.user_keys if "own" in stored else not pair.over)
        and stored["budget"] == pair.budget.model_dump()
        and then.block.items() <= now.block.items()
        and then.as_used.items() <= now.as_used.items()
        and chosen.keys() <= then.block.keys()
    )


def _made(database: sqlite3.Connection, key: str, wanted: set[int]) -> dict[int, str]:
    rows = database.execute(
        "SELECT seed, facts FROM runs JOIN environments ON environments.id = environment "
        "WHERE key = ? AND status NOT IN ('error', 'timeout', 'skipped')",
        (key,),
    )
    return {seed: version_in(json.loads(facts)) for seed, facts in rows if seed in wanted}
