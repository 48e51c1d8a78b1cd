"""From a store's rows to a campaign's results."""

import json
import math
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from maintopt.campaign._identity.environment import version_in
from maintopt.campaign._identity.stored_solver import StoredSolver
from maintopt.campaign._records import SOUND, CampaignResults, Run, Summary
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.facts import instance_facts, solver_facts
from maintopt.campaign._store.fronts import read_front
from maintopt.campaign._store.opening import reading_campaign
from maintopt.campaign._store.schema import PairRow, RunRow
from maintopt.result import Checkpoint, Improvement
from maintopt.support import grouped

# A field of Run comes from the pair's column of its name, or the run's, or else the run's details.
_FIELDS = [field.name for field in fields(Run)]
_FROM_PAIR = [name for name in _FIELDS if name in PairRow._fields]
_FROM_ROW = [name for name in _FIELDS if name in RunRow._fields]
_FROM_DETAILS = [name for name in _FIELDS if name not in (*_FROM_PAIR, *_FROM_ROW)]


def read_results(folder: str | PathLike[str], *, plans: bool = True) -> CampaignResults:
    """Read a campaign's runs. It changes nothing, and works while the campaign runs.

    Args:
        folder: The `out` of `run_campaign`, or the `--out` of `maintopt run`.
        plans: False leaves the plans out, which saves much memory on large instances.

    Returns:
        The runs that have ended, of the campaign as it was last started.

    Raises:
        ConfigError: If the folder holds no campaign, or its store is damaged, locked or of a later
            format.
    """
    return read_runs(Path(folder), "all" if plans else "none")


def read_runs(folder: Path, plans: str) -> CampaignResults:
    """Read a campaign's runs. `plans` is all, none, or best: that of each pair's best run."""
    with reading_campaign(folder) as database:
        campaign, all_pairs = database.campaign(), database.pairs()
        pairs = [pair for pair in all_pairs if not pair.is_summary]
        config = json.loads(campaign.config)
        runs = tuple(_runs(database, pairs, plans=plans == "all"))
        if plans == "best":
            runs = _with_best_plans(database, pairs, runs)
        made = Counter((run.instance, run.solver) for run in runs)
        planned = {(x.instance, x.solver): x.repeats for x in pairs if not x.is_imported}
        due = {labels: repeats - made[labels] for labels, repeats in planned.items()}
        solvers = {
            label: StoredSolver.read(database.config(first.solver_key)).as_used
            for label, (first, *_) in grouped(pairs, lambda pair: pair.solver).items()
        }
        return CampaignResults(
            name=campaign.name,
            runs=runs,
            pending=sum(due.values()),
            budget=json.loads(campaign.budget),
            solvers=solvers,
            environments=tuple(database.current_environments()),
            over=tuple(config.get("over", ())),
            references=tuple(dict.fromkeys(x.solver for x in pairs if "reference" in x.facts)),
            known={x.instance: x.facts["known"] for x in pairs if "known" in x.facts},
            sweeps={x.instance: x.facts["sweep"] for x in pairs if "sweep" in x.facts},
            summaries=tuple(_summaries(database, all_pairs)),
            stop_at_known=config.get("stop_at_known", False),
            _instance_facts=instance_facts(database, pairs, may_build=plans != "none"),
            _solver_facts=solver_facts(database, pairs, runs, config.get("seeds", 1)),
            _pending_by_pair={labels: count for labels, count in due.items() if count},
        )


def _summaries(database: Database, pairs: Sequence[PairRow]) -> Iterator[Summary]:
    for pair in pairs:
        if pair.is_summary and (row := database.summary(pair.key)):
            figures = {name: x for name, x in row._asdict().items() if name != "key"}
            yield Summary(instance=pair.instance, solver=pair.solver, **figures)


def _runs(database: Database, pairs: Sequence[PairRow], plans: bool) -> Iterator[Run]:
    versions: dict[int | None, str] = {
        row.id: version_in(json.loads(row.facts)) for row in database.environments()
    }
    for pair in pairs:
        shared = {name: getattr(pair, name) for name in _FROM_PAIR}
        budget = {name: most for name, most in database.budget(pair.key).items() if most}
        shared |= {"budget": budget, "time_limit": budget.get("seconds")}
        for row in database.current_runs(pair, plans):
            yield Run(**shared, **_decoded(row), version=versions.get(row.environment))


def _decoded(row: RunRow) -> dict[str, Any]:
    """The fields of a Run that its row holds."""
    details = json.loads(row.details)
    found = {name: getattr(row, name) for name in _FROM_ROW}
    found |= {name: details[name] for name in _FROM_DETAILS if name in details}
    found["status"] = sys.intern(row.status)  # one copy for a million runs
    found["plan"] = _plan(row)
    found["trace"] = tuple(Improvement(*step) for step in json.loads(row.trace))
    found["samples"] = row.samples or 0
    found["curve"] = tuple(Checkpoint(*x) for x in json.loads(row.curve)) if row.curve else ()
    if row.front:
        found["front"] = read_front(row.front, plans=bool(row.plan))
    if "imported" in details:
        found["rng_seed"] = None
        found["seconds"] = row.seconds if details["timed"] else math.nan
    return found


def _plan(row: RunRow | None) -> dict[str, Any] | None:
    return json.loads(row.plan) if row and row.plan else None


def _with_best_plans(
    database: Database, pairs: Sequence[PairRow], runs: Sequence[Run]
) -> tuple[Run, ...]:
    """The runs, of which each pair's best has its plan."""

    def merit(run: Run) -> tuple[float, float]:
        sign = 1 if run.sense == "max" else -1
        return sign * (run.objective or 0), sign * (run.log_objective or 0)

    keys = {(pair.instance, pair.solver): pair.key for pair in pairs}
    sound = (run for run in runs if run.status in SOUND)
    replaced = {}
    for labels, seeds in grouped(sound, lambda run: (run.instance, run.solver)).items():
        best = max(seeds, key=merit)
        replaced[id(best)] = replace(best, plan=_plan(database.run(keys[labels], best.seed)))
    return tuple(replaced.get(id(run), run) for run in runs)
