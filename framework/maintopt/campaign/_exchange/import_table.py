"""Adding another program's runs, or a paper's summaries of them, to a store."""

import json
import re
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from maintopt import registry
from maintopt.campaign._design.instances import rebuilt
from maintopt.campaign._exchange.printed_table import Printed, open_printed, read_printed
from maintopt.campaign._exchange.run_table import (
    RunRecord,
    at_row,
    open_runs,
    parsed_plan,
    read_records,
)
from maintopt.campaign._identity.code import Sources
from maintopt.campaign._identity.digests import digest
from maintopt.campaign._messages import Outcome
from maintopt.campaign._records import CampaignResults
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.facts import first_pairs
from maintopt.campaign._store.imported_runs import attach_imports, scored
from maintopt.campaign._store.lock import check_system
from maintopt.campaign._store.opening import reading_campaign, writing
from maintopt.campaign._store.reader import read_results
from maintopt.campaign._store.schema import ImportRow, PairRow, SummaryRow
from maintopt.campaign._store.writer import run_row
from maintopt.config import plain, under
from maintopt.errors import ConfigError, Notice, suggest
from maintopt.problem import Problem
from maintopt.support import grouped
from maintopt.wording import counted, listed

_MOST_FLAGS = 10  # notices of claims that differ. The report has them all
# What makes two runs differ.
_RESULT = ("status", "objective", "evaluations", "samples", "seconds", "plan")


class Imported(NamedTuple):
    """How many runs came with a plan, which we scored, and how many with a reported value."""

    scored: int
    reported: int
    unchanged: int
    """Of those, or of the summaries, how many were there already."""
    summaries: int = 0


def import_runs(table: Any, into: str | PathLike[str], *, replace: bool = False) -> CampaignResults:
    """Add another program's results to a campaign's folder. Later runs of the campaign keep them.

    Args:
        table: The path of a CSV or xlsx file, a DataFrame, or a block with `file`, as in a config.
            Its columns are `instance`, `solver`, `seed`, and `objective` or a JSON `plan`. It may
            have `evaluations`, `samples`, `seconds` and `status`. A paper's table has no seeds,
            but any of `best`, `mean`, `sd`, `runs`, `seconds`, `worst` and `median`. Each of its
            rows becomes a `Summary`, and none a run.
        into: The folder of a campaign that has those instances.
        replace: Whether to drop what was imported before under these solvers' names.

    Returns:
        All the campaign's results. A plan is scored here; a claim that differs gets a notice.

    Raises:
        ConfigError: With the row, if one is wrong. Nothing is imported then.
    """
    add_table(table, Path(into), replace)
    return read_results(into)


def add_table(table: Any, folder: Path, replace: bool) -> Imported:
    """Import a table as `import_runs` does, and count its runs."""
    check_system()
    with reading_campaign(folder) as database:  # so that no store is made where there is none
        if json.loads(database.campaign().config).get("over"):
            remedy = "this is a campaign of fronts, and a row has one plan. Import into another."
            raise ConfigError(remedy, place=str(folder))
    runs, printed = _read(table)
    with writing(folder) as (database, mirror):
        with database.transaction():
            importer = _Importer(database, folder)
            if printed:
                imported = importer.add_summaries(printed, replace)
            else:
                imported = importer.add_runs(runs, replace)
            attach_imports(database)
        if mirror:
            mirror.publish()
    for flag in importer.flags[:_MOST_FLAGS]:
        warnings.warn(flag, Notice, stacklevel=3)
    if rest := len(importer.flags[_MOST_FLAGS:]):
        text = f"{counted(rest, 'other claim differs', 'other claims differ')}; see the report."
        warnings.warn(text, Notice, stacklevel=3)
    return imported


def _read(table: Any) -> tuple[list[tuple[str, RunRecord]], list[tuple[str, Printed]]]:
    """The table's runs or, if it is a paper's, its summaries. Each comes with its place."""
    with at_row(""):
        file = table.get("file") if isinstance(table, Mapping) else table
        if isinstance(file, str | PathLike) and Path(file).suffix.lower() == ".jsonl":
            remedy = "Export as CSV or, for the plans too, give `import_runs` a DataFrame."
            raise ConfigError(f"JSON Lines is no table. {remedy}", place=str(file))
        try:
            cells, is_printed = open_runs(table), False
        except ConfigError:
            if not (printed := open_printed(table)):
                raise
            cells, is_printed = printed, True
    return ([], read_printed(cells)) if is_printed else (read_records(cells), [])


def _as_in_a_table(label: str) -> str:
    """What is left of a label once it has been written to a cell and read again."""
    return plain(re.sub(r"\r\n?", "\n", label)).strip()


class _Importer:
    """Checks a table's rows against the campaign, scores their plans, and stores them."""

    def __init__(self, database: Database, folder: Path) -> None:
        self._database, self._folder = database, folder
        pairs = database.pairs()
        self._instances = first_pairs(pairs)
        self._labels = grouped(self._instances, _as_in_a_table)
        self._planned_solvers = {_as_in_a_table(x.solver) for x in pairs if not x.is_imported}
        self._keys = {(x.instance, x.solver): x.key for x in pairs if x.is_imported}
        self._sources: Sources | None = None
        self.flags: list[str] = []

    def add_summaries(self, rows: list[tuple[str, Printed]], replace: bool) -> Imported:
        self._make_way(rows, replace)
        unchanged = 0
        for place, printed in rows:
            instance = self._instances[self._label(printed)]
            with at_row(place):
                figures = printed.figures(instance.sense)
                row = SummaryRow(self._key(instance, printed.solver), **figures)
                if not self._database.add(row):
                    if row != self._database.summary(row.key):
                        raise ConfigError(
                            "other figures were imported for this solver and instance. Give it "
                            "another name, or add --replace to drop its earlier figures."
                        )
                    unchanged += 1
        return Imported(0, 0, unchanged, summaries=len(rows))

    def add_runs(self, rows: list[tuple[str, RunRecord]], replace: bool) -> Imported:
        self._make_way(rows, replace)
        with_plans = unchanged = 0
        for label, its_rows in grouped(rows, lambda row: self._label(row[1])).items():
            instance, problem = self._instances[label], None
            for place, record in its_rows:
                with at_row(place):
                    if record.plan is not None and problem is None:
                        problem = self._problem(instance)
                    outcome = _outcome(record, problem)
                    unchanged += not self._put(instance, record, outcome)
                with_plans += record.plan is not None
                if outcome.message and record.plan is not None:
                    self.flags.append(f"{place}: {outcome.message}")
        return Imported(with_plans, len(rows) - with_plans, unchanged)

    def _label(self, record: RunRecord | Printed) -> str:
        if record.instance is None:
            if len(self._instances) > 1:
                raise ConfigError(
                    "there is no column 'instance', and the campaign has several. Add it."
                )
            return next(iter(self._instances))
        # An apostrophe may be left from a spreadsheet, or be the label's own and taken for a guard.
        for name in (record.instance, record.instance.removeprefix("'"), f"'{record.instance}"):
            if len(labels := self._labels.get(name, [])) > 1:
                fault = f"a table cannot tell {listed(list(map(ascii, labels)))} apart"
                raise ConfigError(f"{fault}. Give each a `label` in the campaign.", ["instance"])
            if labels:
                return labels[0]
        remedy = suggest(record.instance, self._labels)
        raise ConfigError(f"the campaign has no {record.instance!r}. {remedy}", ["instance"])

    def _make_way(self, rows: Sequence[tuple[str, RunRecord | Printed]], replace: bool) -> None:
        """Check the rows' names and, with `replace`, drop what their solvers had."""
        first: dict[tuple[str, str, int | None], str] = {}
        for place, record in rows:
            with at_row(place):
                if record.solver in self._planned_solvers:
                    remedy = f"the campaign runs a {record.solver!r} itself. Give another name."
                    raise ConfigError(remedy, ["solver"])
                seed = record.seed if isinstance(record, RunRecord) else None
                other = first.setdefault((self._label(record), record.solver, seed), place)
                if other != place:
                    where = other.rpartition(", ")[2]
                    if seed is None:
                        raise ConfigError(
                            f"this solver and instance are also in {where}. Keep one."
                        )
                    raise ConfigError(f"this run is also in {where}. Give each its own.", ["seed"])
        if replace:
            for solver in {record.solver for _, record in rows}:
                self._database.drop_imported(solver)

    def _problem(self, instance: PairRow) -> Problem:
        if instance.problem not in registry.problem_names():
            raise ConfigError(f"to score this, load the plugin of {instance.problem!r}: --plugin.")
        if stored := instance.facts.get("code"):
            self._sources = self._sources or Sources()
            if self._sources.digests(registry.problem_class(instance.problem)).users != stored:
                raise ConfigError(
                    f"the code of {instance.problem!r} is not the one that scored the campaign's "
                    "own runs. Run the campaign again first, or load its plugin as it was."
                )
        # An archive's paths start from the folder above its results.
        paths = instance.facts.get("data_files", {})
        files = {sha256: self._folder.parent / path for sha256, path in paths.items()}
        try:
            with warnings.catch_warnings(action="ignore"):
                config = self._database.config(instance.instance_key)
                return rebuilt(config, instance.problem, files)
        except ConfigError as error:
            raise ConfigError(
                f"{instance.instance} cannot be built from the store ({error}). If it came from "
                "Python as an object, give the campaign its config, or import values alone."
            ) from None

    def _put(self, instance: PairRow, record: RunRecord, outcome: Outcome) -> bool:
        """Store a run. Gives False if the same run is there already."""
        key = self._key(instance, record.solver)
        run, held = run_row(key, record.seed, outcome), self._database.run(key, record.seed)
        if held and any(getattr(held, name) != getattr(run, name) for name in _RESULT):
            raise ConfigError(
                "another result was imported for this run. Give it another seed or solver, or "
                "add --replace to drop this solver's earlier runs."
            )
        self._database.put(run)
        return held is None

    def _key(self, instance: PairRow, solver: str) -> str:
        """The key of a solver's imported runs on an instance. A new one is noted in the store."""
        label = instance.instance
        if (label, solver) not in self._keys:
            identity = self._database.identity(instance.instance_key)
            key = self._keys[label, solver] = digest("imported", identity, label, solver)
            self._database.add(ImportRow(key, label, identity, solver, instance.instance_key))
        return self._keys[label, solver]


def _outcome(record: RunRecord, problem: Problem | None) -> Outcome:
    """The outcome of a row. A proof that another program claims is not taken over."""
    if record.status in ("error", "timeout"):
        outcome = Outcome(record.status, "As its program reported.")
    elif record.plan is not None:
        assert problem
        with under("plan"):
            outcome = scored(problem, parsed_plan(record.plan), record.objective)
    elif record.status in ("unknown", "infeasible"):
        outcome = Outcome("unknown")
    elif record.objective is not None:
        outcome = Outcome("feasible", objective=record.objective)
    else:
        raise ConfigError(
            "there is no `objective` and no `plan`. Give one or, for a run that found no plan, "
            "`unknown` in a column `status`."
        )
    details = {"imported": "reported", "timed": record.seconds is not None}
    return outcome._replace(
        evaluations=record.evaluations or 0,
        samples=record.samples or None,
        seconds=record.seconds or 0.0,
        details=json.dumps(details | json.loads(outcome.details)),
    )
