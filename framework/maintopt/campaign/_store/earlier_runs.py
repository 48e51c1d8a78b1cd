"""Runs that another version of maintopt made of the same instances, solvers and budgets."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import maintopt
from maintopt.campaign._design.campaign import Pair
from maintopt.campaign._design.instances import config_of
from maintopt.campaign._identity.environment import version_in
from maintopt.campaign._identity.stored_config import StoredConfig
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._records import FAILED
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.writer import due_seeds
from maintopt.wording import counted, listed

_MOST_SOLVERS_NAMED = 8  # so that the notice stays a few lines long


class Match(NamedTuple):
    """A pair, the key under which an earlier version stored it, and the seeds to be had there."""

    pair: Pair
    key: str
    seeds: dict[int, str]
    """For each seed, the version that made its run."""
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
        named = solvers.most_common(_MOST_SOLVERS_NAMED)
        whose = ", ".join(f"{count:,} of {label}" for label, count in named)
        if len(solvers) > len(named):
            whose += ", and more"
        text = (
            f"{counted(len(self), 'stored run')} ({whose}) came "
            f"from maintopt {listed(versions)}. The instances, options and budgets are the "
            f"same, but maintopt's code has changed (this is {maintopt.__version__}), which can "
            "change results and times."
        )
        if not all(match.sure for match in self.matches):
            text += " The store is too old to tell whether your own plugins have changed too."
        return text


def earlier_runs(database: Database | None, pairs: Sequence[Pair]) -> Earlier:
    """Find, for each run that is due, the same run of the latest version that made it."""
    if database is None:
        return Earlier([])
    stored = _other_pairs(database, {pair.key for pair in pairs})
    identities: dict[str, str] = {}
    matches = []
    for pair in pairs if stored else ():
        if pair.instance.key not in identities:
            identities[pair.instance.key] = StoredConfig.read(config_of(pair.instance)).identity
        due = set(due_seeds(database, pair))
        for key, config in stored.get(identities[pair.instance.key], {}).items():
            if not pair.unfit and _same(pair, config) and (seeds := _made(database, key, due)):
                matches.append(Match(pair, key, seeds, sure="own" in config))
                due -= seeds.keys()
    return Earlier(matches)


def _other_pairs(database: Database, current: set[str]) -> dict[str, dict[str, Any]]:
    """The configs of pairs that are not current, by instance's identity and key, newest first."""
    instance = cache(database.identity)
    solver = cache(lambda key: StoredSolver.read(database.config(key)))
    stored: dict[str, dict[str, Any]] = defaultdict(dict)
    for key in database.keys_with_runs():
        pair = {} if key in current else json.loads(database.config(key))
        if "solver" in pair:  # which imported runs lack
            pair["solver"] = solver(pair["solver"])
            stored[instance(pair["instance"])][key] = pair
    return stored


def _same(pair: Pair, stored: dict[str, Any]) -> bool:
    """Whether a stored pair is this one. Options that a version added count only if set."""
    then, now = stored["solver"], pair.solver_config.stored
    chosen = pair.solver_config.built.options.model_dump(exclude_defaults=True, by_alias=True)
    return (
        (stored["own"] in pair.user_keys if "own" in stored else not pair.over)
        and stored["budget"] == pair.budget.model_dump()
        and {key: stored[key] for key in ("start", "stop_at") if key in stored} == pair.protocol
        and then.block.items() <= now.block.items()
        and then.as_used.items() <= now.as_used.items()
        and chosen.keys() <= then.block.keys()
    )


def _made(database: Database, key: str, wanted: set[int]) -> dict[int, str]:
    """The version that made each of the wanted seeds' runs under a key, unless it failed."""
    rows = database.connection.execute(
        "SELECT seed, status, facts FROM runs JOIN environments ON environments.id = environment "
        "WHERE key = ?",
        (key,),
    )
    return {
        seed: version_in(json.loads(facts))
        for seed, status, facts in rows
        if seed in wanted and status not in (*FAILED, "skipped")
    }
