"""The store's rows, and the steps from each format to the next.

No other file knows a format's number. To store a further field, give its row a last field with a
default, and add a step to `_STEPS` that adds the column. An older store then reads as though it
had None there, and gains the column when it is next written. A field of `RunRow` is filled from
the `Outcome`'s of the same name, and fills the `Run`'s.
"""

import sqlite3
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from maintopt.errors import ConfigError

APPLICATION = 0x4D4F5054  # "MOPT"


class CampaignRow(NamedTuple):
    """The campaign as it was last started. A store has one such row."""

    name: str
    budget: str
    """JSON, as is `config`."""
    config: str
    facts: dict[str, Any]
    """The number of shards, and what `provenance` gives. The column holds it as JSON."""


class PairRow(NamedTuple):
    """One instance and one solver of the campaign."""

    instance: str
    problem: str
    size: int
    sense: str
    solver: str
    repeats: int
    key: str
    """The key of its runs. Two pairs that differ only in their labels share it."""
    instance_key: str
    solver_key: str
    facts: dict[str, Any]
    """What the report should know of it. The column holds it as JSON."""

    @property
    def is_imported(self) -> bool:
        return "imported" in self.facts

    @property
    def is_summary(self) -> bool:
        """Whether it was imported as a `SummaryRow`, and so has no runs."""
        return "summary" in self.facts


class RunRow(NamedTuple):
    """One run. Its `plan`, `trace`, `details`, `front` and `curve` are JSON."""

    key: str
    seed: int
    rng_seed: int
    status: str
    message: str
    objective: float | None
    bound: float | None
    evaluations: int
    seconds: float
    plan: str | None
    trace: str
    details: str
    environment: int | None
    """The `id` of an `EnvironmentRow`."""
    ended: str
    front: str | None = None
    samples: int | None = None
    """None if it took none, as in every older format."""
    curve: str | None = None


class ConfigRow(NamedTuple):
    """What the key of an instance, a solver or a pair stands for, as JSON."""

    key: str
    config: str


class EnvironmentRow(NamedTuple):
    """The versions, machine and git commit of some runs, as JSON."""

    id: int
    facts: str


class ImportRow(NamedTuple):
    """Whose runs or summary were imported under a key, and for which instance."""

    key: str
    instance: str
    """The instance's label at the time."""
    identity: str
    """The digest of the instance's data, which outlasts its label."""
    solver: str
    scored_under: str
    """The instance's key when the plans were last scored."""


class SummaryRow(NamedTuple):
    """The figures of a `Summary`, under the key of an `ImportRow`."""

    key: str
    best: float | None
    mean: float | None
    sd: float | None
    runs: int | None
    seconds: float | None
    worst: float | None
    median: float | None


class FileRow(NamedTuple):
    """A plugin, or a file that a solver reads, kept for the archive."""

    sha256: str
    content: bytes


Row = CampaignRow | PairRow | RunRow | ConfigRow | EnvironmentRow | ImportRow | SummaryRow | FileRow
TABLES: dict[type, str] = {
    CampaignRow: "campaign",
    PairRow: "pairs",
    RunRow: "runs",
    ConfigRow: "configs",
    EnvironmentRow: "environments",
    ImportRow: "imports",
    SummaryRow: "summaries",
    FileRow: "files",
}

# The n-th step makes format n. Released stores were made by these, so none may be edited.
_STEPS = (
    f"""
PRAGMA application_id = {APPLICATION};
CREATE TABLE campaign (name TEXT NOT NULL, budget TEXT NOT NULL, config TEXT NOT NULL);
CREATE TABLE pairs (
    position INTEGER PRIMARY KEY, instance TEXT NOT NULL, problem TEXT NOT NULL,
    size INTEGER NOT NULL, sense TEXT NOT NULL, solver TEXT NOT NULL, repeats INTEGER NOT NULL,
    key TEXT NOT NULL, instance_key TEXT NOT NULL, solver_key TEXT NOT NULL
);
CREATE TABLE configs (key TEXT PRIMARY KEY, config TEXT NOT NULL);
CREATE TABLE environments (id INTEGER PRIMARY KEY, facts TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    key TEXT NOT NULL, seed INTEGER NOT NULL, rng_seed INTEGER NOT NULL, status TEXT NOT NULL,
    message TEXT NOT NULL, objective REAL, bound REAL, evaluations INTEGER NOT NULL,
    seconds REAL NOT NULL, plan TEXT, trace TEXT NOT NULL, details TEXT NOT NULL,
    environment INTEGER, ended TEXT NOT NULL, PRIMARY KEY (key, seed)
);
""",
    """
ALTER TABLE pairs ADD COLUMN facts TEXT;
ALTER TABLE runs ADD COLUMN front TEXT;
""",
    """
ALTER TABLE campaign ADD COLUMN facts TEXT;
CREATE TABLE imports (
    key TEXT PRIMARY KEY, instance TEXT NOT NULL, identity TEXT NOT NULL, solver TEXT NOT NULL,
    scored_under TEXT NOT NULL
);
CREATE TABLE files (sha256 TEXT PRIMARY KEY, content BLOB NOT NULL);
""",
    """
ALTER TABLE runs ADD COLUMN samples INTEGER;
ALTER TABLE runs ADD COLUMN curve TEXT;
CREATE TABLE summaries (
    key TEXT PRIMARY KEY, best REAL, mean REAL, sd REAL, runs INTEGER, seconds REAL, worst REAL,
    median REAL
);
""",
)
FORMAT = len(_STEPS)


def stored_format(connection: sqlite3.Connection, path: Path) -> int:
    """A store's format, or 0 while it is empty. Refuses a file that this release cannot read."""
    application, version, tables = connection.execute(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not tables and not version:
        return 0
    if application != APPLICATION or version < 1:
        raise ConfigError("this is no maintopt store. Choose another folder.", place=str(path))
    if version > FORMAT:
        raise ConfigError(
            f"this store has format {version}, and this release reads up to format {FORMAT}. "
            "Upgrade maintopt.",
            place=str(path),
        )
    return int(version)


def bring_up_to_date(connection: sqlite3.Connection, stored: int) -> None:
    """Take a store from its `stored` format to the current one.

    A new store goes through the same steps as an old one, so that they cannot differ.
    """
    for number, step in enumerate(_STEPS[stored:], start=stored + 1):
        connection.executescript(f"BEGIN; {step} PRAGMA user_version = {number}; COMMIT;")


def show_as_current(connection: sqlite3.Connection, stored: int) -> None:
    """Let an older store be read as a current one, without a change to its file.

    Temporary views, which hide the tables of their names, add the later columns as NULL. Later
    tables are there too, and empty.
    """
    if stored == FORMAT:
        return
    had = _columns(stored)
    for table, columns in _columns(FORMAT).items():
        if table not in had:
            connection.execute(f"CREATE TEMP TABLE {table} ({', '.join(columns)})")
        elif later := [f"NULL AS {column}" for column in columns if column not in had[table]]:
            shown = ", ".join(["rowid AS rowid", *had[table], *later])
            connection.execute(f"CREATE TEMP VIEW {table} AS SELECT {shown} FROM main.{table}")


@cache
def _columns(number: int) -> dict[str, list[str]]:
    """The columns of each table, in the format of this number."""
    with closing(sqlite3.connect(":memory:")) as model:
        model.executescript("".join(_STEPS[:number]))
        query = "SELECT name FROM pragma_table_info(?)"
        found = {x: [name for (name,) in model.execute(query, (x,))] for x in TABLES.values()}
    return {table: columns for table, columns in found.items() if columns}
