"""Reading another program's runs from a table into a store."""

import json
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field

from maintopt import registry
from maintopt.campaign._design.instances import rebuilt
from maintopt.campaign._identity.code import Sources
from maintopt.campaign._identity.digests import digest
from maintopt.campaign._messages import Outcome
from maintopt.campaign._records import CampaignResults, Status
from maintopt.campaign._store.database import Database
from maintopt.campaign._store.facts import first_pairs
from maintopt.campaign._store.imported_runs import attach_imports, scored
from maintopt.campaign._store.lock import check_system
from maintopt.campaign._store.opening import reading_campaign, writing
from maintopt.campaign._store.reader import read_results
from maintopt.campaign._store.schema import ImportRow, PairRow
from maintopt.campaign._store.writer import run_row
from maintopt.config import (
    Document,
    Invalid,
    Name,
    NonNegative,
    Row,
    open_table,
    parse,
    plain,
    under,
    validate,
)
from maintopt.errors import ConfigError, Notice, suggest
from maintopt.problem import Problem
from maintopt.support import grouped, without_guard
from maintopt.wording import counted, listed

_MOST_FLAGS = 10  # notices of claims that differ. The report has them all
# What makes two runs differ.
_RESULT = ("status", "objective", "evaluations", "samples", "seconds", "plan")
_EXACT_IN_A_FLOAT = 2**53
_DIGITS = re.compile(r"[0-9]{1,40}")


def _not_rounded(number: Any) -> Any:
    if isinstance(number, float) and number >= _EXACT_IN_A_FLOAT:
        raise Invalid(
            f"{number:g} may have lost its last digits. Write them all, with no point, gap or "
            "exponent. In a DataFrame, give the column a type of whole numbers."
        )
    return number


_Whole = Annotated[int, Field(ge=0, lt=2**62), BeforeValidator(_not_rounded)]


class _Record(Row):
    """A row of the table."""

    _synonyms: ClassVar[dict[str, re.Pattern[str]]] = {
        "solver": re.compile("algo(rithm)?|method"),
        "seed": re.compile("run|repetition|trial"),
        "objective": re.compile("value|fitness"),
        "plan": re.compile("solution"),
        "evaluations": re.compile("evals|n?fes?"),
    }

    instance: Name
    solver: Name
    seed: _Whole
    objective: float | None = None
    plan: str | None = None
    evaluations: _Whole | None = None
    seconds: NonNegative | None = None
    status: Status | None = None
    samples: _Whole | None = None


class Imported(NamedTuple):
    """How many runs came with a plan, which we scored, and how many with a reported value."""

    scored: int
    reported: int
    unchanged: int
    """Of those, the runs that were there already."""


def import_runs(table: Any, into: str | PathLike[str], *, replace: bool = False) -> CampaignResults:
    """Add another program's runs to a campaign's folder. Later runs of the campaign keep them.

    Args:
        table: The path of a CSV or xlsx file, a DataFrame, or a block with `file`, as in a config.
            Its columns are `instance`, `solver`, `seed`, and `objective` or a JSON `plan`. It may
            have `evaluations`, `samples`, `seconds` and `status`.
        into: The folder of a campaign that has those instances.
        replace: Whether to drop what was imported before under these solvers' names.

    Returns:
        All the campaign's runs. A plan is scored here; a claim that differs gets a notice.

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
    rows = _read(table)
    with writing(folder) as (database, mirror):
        with database.transaction():
            importer = _Importer(database, folder)
            imported = importer.add(rows, replace)
            attach_imports(database)
        if mirror:
            mirror.publish()
    for flag in importer.flags[:_MOST_FLAGS]:
        warnings.warn(flag, Notice, stacklevel=3)
    if rest := len(importer.flags[_MOST_FLAGS:]):
        text = f"{counted(rest, 'other claim differs', 'other claims differ')}; see the report."
        warnings.warn(text, Notice, stacklevel=3)
    return imported


@contextmanager
def _at(place: str) -> Iterator[None]:
    """Give any error this place in the table."""
    try:
        yield
    except ConfigError as error:
        at = error.at[1:] if error.at and isinstance(error.at[0], int) else error.at
        message = f"{error.message} Nothing was imported."
        raise ConfigError(message, at, place or error.place) from None


def _read(table: Any) -> list[tuple[str, _Record]]:
    """Each row with its place. One that is `skipped`, as our exports have them, is no run."""
    with _at(""):
        file = table.get("file") if isinstance(table, Mapping) else table
        if isinstance(file, str | PathLike) and Path(file).suffix.lower() == ".jsonl":
            remedy = "Export as CSV or, for the plans too, give `import_runs` a DataFrame."
            raise ConfigError(f"JSON Lines is no table. {remedy}", place=str(file))
        cells = open_table(table, Document({}), "runs", _Record)
        cells.tell_unread()
        given, place = cells.rows(), cells.places()
    _, seeds = cells.by_name()["seed"]
    rows = []
    for index, (keys, seed) in enumerate(zip(given, seeds, strict=True)):
        if isinstance(seed, str) and _DIGITS.fullmatch(seed):
            keys["seed"] = int(seed)  # a table's reader makes a float of a long number
        keys |= {column: without_guard(keys[column]) for column in ("instance", "solver")}
        with _at(place(index)):
            record = _without_unwritten_plan(validate(_Record, keys))
        if record.status != "skipped":
            rows.append((place(index), record))
    return rows


def _without_unwritten_plan(record: _Record) -> _Record:
    """A plan that only stands for a function, as in our exports, leaves the value as reported."""
    if record.plan is None or record.objective is None or '"policy"' not in record.plan:
        return record
    from maintopt.markov import is_unwritten

    with suppress(ConfigError):  # it is given when the plan is scored
        if is_unwritten(_parsed(record.plan)):
            return record.model_copy(update={"plan": None})
    return record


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

    def add(self, rows: list[tuple[str, _Record]], replace: bool) -> Imported:
        self._check_names(rows)
        if replace:
            for solver in {record.solver for _, record in rows}:
                self._database.drop_imported_runs(solver)
        with_plans = unchanged = 0
        for label, its_rows in grouped(rows, lambda row: self._label(row[1])).items():
            instance, problem = self._instances[label], None
            for place, record in its_rows:
                with _at(place):
                    if record.plan is not None and problem is None:
                        problem = self._problem(instance)
                    outcome = _outcome(record, problem)
                    unchanged += not self._put(instance, record, outcome)
                with_plans += record.plan is not None
                if outcome.message and record.plan is not None:
                    self.flags.append(f"{place}: {outcome.message}")
        return Imported(with_plans, len(rows) - with_plans, unchanged)

    def _label(self, record: _Record) -> str:
        # An apostrophe may be left from a spreadsheet, or be the label's own and taken for a guard.
        for name in (record.instance, record.instance.removeprefix("'"), f"'{record.instance}"):
            if len(labels := self._labels.get(name, [])) > 1:
                fault = f"a table cannot tell {listed(list(map(ascii, labels)))} apart"
                raise ConfigError(f"{fault}. Give each a `label` in the campaign.", ["instance"])
            if labels:
                return labels[0]
        remedy = suggest(record.instance, self._labels)
        raise ConfigError(f"the campaign has no {record.instance!r}. {remedy}", ["instance"])

    def _check_names(self, rows: list[tuple[str, _Record]]) -> None:
        first: dict[tuple[str, str, int], str] = {}
        for place, record in rows:
            with _at(place):
                if record.solver in self._planned_solvers:
                    remedy = f"the campaign runs a {record.solver!r} itself. Give another name."
                    raise ConfigError(remedy, ["solver"])
                run = self._label(record), record.solver, record.seed
                if (other := first.setdefault(run, place)) != place:
                    where = other.rpartition(", ")[2]
                    raise ConfigError(f"this run is also in {where}. Give each its own.", ["seed"])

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

    def _put(self, instance: PairRow, record: _Record, outcome: Outcome) -> bool:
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


def _outcome(record: _Record, problem: Problem | None) -> Outcome:
    """The outcome of a row. A proof that another program claims is not taken over."""
    if record.status in ("error", "timeout"):
        outcome = Outcome(record.status, "As its program reported.")
    elif record.plan is not None:
        assert problem
        with under("plan"):
            outcome = scored(problem, _parsed(record.plan), record.objective)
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


def _parsed(text: str) -> Mapping[str, Any]:
    try:
        return parse(text, "the plan", ".json")
    except ConfigError as error:
        raise ConfigError(
            f"{error.message} In CSV, a plan needs quotes, and its own doubled."
        ) from None
