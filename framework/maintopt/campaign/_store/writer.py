"""Writing a campaign's folder. The coordinator alone does it, one transaction for each run."""

import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from maintopt.campaign._design.campaign import Campaign, Pair
from maintopt.campaign._design.instances import config_of
from maintopt.campaign._identity.environment import commits
from maintopt.campaign._messages import Outcome, Task
from maintopt.campaign._records import FAILED
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.imported_runs import attach_imports, rescore_imports
from maintopt.campaign._store.mirror import Mirror
from maintopt.campaign._store.opening import writing
from maintopt.campaign._store.provenance import config_as_json, provenance
from maintopt.campaign._store.schema import CampaignRow, ConfigRow, FileRow, PairRow, Row, RunRow
from maintopt.solver import is_learner


def due_seeds(database: Database | None, pair: Pair) -> list[int]:
    """Those of a pair's seeds that have no run yet, or one that failed."""
    statuses = database.statuses(pair.key) if database else {}
    return [seed for seed in pair.seeds if seed not in statuses or statuses[seed] in FAILED]


def run_row(
    key: str, seed: int, outcome: Outcome, rng_seed: int = 0, environment: int | None = None
) -> RunRow:
    """The row of a run that has just ended."""
    columns = outcome._replace(message=_text(outcome.message), environment=environment)._asdict()
    ended = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}"
    return RunRow(key=key, seed=seed, rng_seed=rng_seed, ended=ended, **columns)


def _text(text: str) -> str:
    """Text that SQLite takes. A file's name may hold bytes that are no UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def _pair_row(pair: Pair, is_first: bool) -> PairRow:
    """A pair's row. Its `facts` are for the report, and have no bearing on its runs."""
    instance, solver = pair.instance, pair.solver_config
    facts: dict[str, Any] = {
        "known": instance.known and instance.known.model_dump(),
        "sweep": instance.settings and {"family": instance.family, "set": instance.settings},
        "reference": solver.reference,
        "learner": is_learner(solver.built),
        "grid": solver.grid,
    }
    facts = {key: fact for key, fact in facts.items() if fact}
    if is_first:
        facts |= instance.facts
        if instance.entry_budget is not None:
            facts["budget"] = instance.entry_budget.model_dump(exclude_none=True)
        if instance.start:
            facts["start"] = instance.start.key
    return PairRow(
        instance=_text(instance.label),
        problem=instance.problem,
        size=instance.size,
        sense=instance.sense,
        solver=_text(solver.label),
        repeats=pair.repeats,
        key=pair.key,
        instance_key=instance.key,
        solver_key=solver.key,
        facts=facts,
    )


class Store:
    """An open store. No run is ever deleted; a failed one is replaced when it is tried again."""

    def __init__(self, database: Database, campaign: Campaign, mirror: Mirror | None) -> None:
        self.database, self._campaign, self._mirror = database, campaign, mirror
        self._commits = commits(campaign.document.folder)
        self._defined = database.config_keys()
        self._environments: dict[tuple[tuple[str, str], ...], int] = {}

    def show(self, pairs: Sequence[Pair], shards: int | None = None) -> None:
        """Make these pairs the campaign that readers see. It may be cut into so many `shards`."""
        campaign, database = self._campaign, self.database
        facts, files = provenance(campaign, pairs)
        if shards:
            facts["shards"] = shards
        row = CampaignRow(
            name=_text(campaign.name),
            budget=campaign.config.budget.model_dump_json(exclude_none=True),
            config=config_as_json(campaign.config),
            facts=facts,
        )
        firsts = {pair.instance.label: pair for pair in reversed(pairs)}
        with database.transaction():
            database.set_campaign(row)
            database.set_pairs(_pair_row(x, x is firsts[x.instance.label]) for x in pairs)
            database.add_all(FileRow(sha256, content) for sha256, content in files.items())
            attach_imports(database)
            rescore_imports(database, [pair.instance for pair in firsts.values()])
        if self._mirror:
            self._mirror.publish()

    def define(self, pairs: Sequence[Pair]) -> None:
        """Keep what each key stands for, so that a run can be understood without its files."""
        due: dict[str, str] = {}
        for pair in pairs:
            instance, solver = pair.instance, pair.solver_config
            if instance.key not in self._defined:  # at once, since instances can be large
                self._define({instance.key: config_of(instance)})
            if solver.key not in self._defined and solver.key not in due:
                due[solver.key] = solver.stored.text()
            if instance.start and instance.start.key not in self._defined:
                self._define({instance.start.key: instance.start.plan})
            if pair.key not in self._defined:
                parts = {"instance": instance.key, "solver": solver.key, "own": pair.user_keys[0]}
                due[pair.key] = json.dumps(
                    parts | {"budget": pair.budget.model_dump()} | pair.protocol
                )
        self._define(due)

    def _define(self, configs: dict[str, str]) -> None:
        self._commit([ConfigRow(key, config) for key, config in configs.items()])
        self._defined.update(configs)

    def add(self, task: Task, outcome: Outcome) -> None:
        """Store one run for good."""
        environment = self._environment_id(outcome.environment) if outcome.environment else None
        self._commit([run_row(task.key, task.seed, outcome, task.rng_seed, environment)])

    def adopt(self, pair: Pair, earlier: str, seeds: Collection[int]) -> None:
        """Count the runs of an earlier key as the pair's. They keep their own environment."""
        runs = self.database.runs(earlier)
        self._commit([run._replace(key=pair.key) for run in runs if run.seed in seeds])

    def objectives(self, pair: Pair) -> list[tuple[float | None, float | None]]:
        """For each seed, the objective or hypervolume and `Run.log_objective`.

        The first is None if the run failed or has no plan.
        """
        figure = "json_extract(details, '$.hypervolume')" if pair.over else "objective"
        rows = self.database.connection.execute(
            f"SELECT CASE WHEN status IN ('optimal', 'feasible') THEN {figure} END, details "
            "FROM runs WHERE key = ? AND seed < ? ORDER BY seed",
            (pair.key, pair.repeats),
        )
        return [
            (value, None if pair.over else json.loads(details).get("log_objective"))
            for value, details in rows
        ]

    def _environment_id(self, machine: dict[str, str]) -> int:
        if (key := tuple(machine.items())) not in self._environments:
            row = self.database.environment_row(json.dumps(machine | self._commits))
            self._commit([row])
            self._environments[key] = row.id
        return self._environments[key]

    def _commit(self, rows: Sequence[Row]) -> None:
        if self._mirror and rows:
            self._mirror.append(rows)
        self.database.commit_rows(rows)


@contextmanager
def open_store(folder: Path, campaign: Campaign) -> Iterator[Store]:
    """Hold a folder's store for this campaign. It is made if it is missing."""
    with writing(folder) as (database, mirror):
        yield Store(database, campaign, mirror)
