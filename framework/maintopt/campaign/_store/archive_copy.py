"""Making a `working_copy` of a store fit to hand to others: no leftovers, paths or host names."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from maintopt.campaign._store.database import Database
from maintopt.campaign._store.schema import EnvironmentRow


def keep_only_current(database: Database) -> None:
    """Drop what is left from earlier forms of the campaign, and the files kept for an archive."""
    database.connection.executescript("""
        CREATE TEMP TABLE planned AS SELECT key, max(repeats) AS repeats FROM pairs GROUP BY key;
        CREATE INDEX temp.by_key ON planned (key);
        DELETE FROM runs
            WHERE seed >= coalesce((SELECT repeats FROM planned WHERE planned.key = runs.key), 0);
        DELETE FROM imports WHERE key NOT IN (SELECT key FROM planned);
        DELETE FROM summaries WHERE key NOT IN (SELECT key FROM planned);
        DELETE FROM configs WHERE key NOT IN
            (SELECT key FROM pairs UNION SELECT instance_key FROM pairs
             UNION SELECT solver_key FROM pairs
             UNION SELECT coalesce(json_extract(facts, '$.start'), '') FROM pairs);
        DELETE FROM environments WHERE id NOT IN (SELECT coalesce(environment, 0) FROM runs);
        DELETE FROM files;
    """)


def scrub_paths(database: Database, scrubbed: Callable[[Any], Any]) -> None:
    """Pass the runs' texts and the solvers' options through `scrubbed`, which takes any data."""

    def scrubbed_json(text: str) -> str:
        return json.dumps(scrubbed(json.loads(text)))

    database.connection.create_function("scrubbed", 1, scrubbed)
    database.connection.create_function("scrubbed_json", 1, scrubbed_json)
    for change in (
        "runs SET message = scrubbed(message) WHERE message LIKE '%/%'",
        "runs SET details = scrubbed_json(details) WHERE details LIKE '%/%'",
        "configs SET config = scrubbed_json(config) WHERE key IN (SELECT solver_key FROM pairs)",
    ):
        database.connection.execute(f"UPDATE {change}")


def forget_hosts(database: Database) -> None:
    """Take the host's name out of each environment, and join those that are then the same."""
    ids: dict[str, int] = {}
    for row in database.environments():
        facts = {name: fact for name, fact in json.loads(row.facts).items() if name != "host"}
        first = ids.setdefault(json.dumps(facts), row.id)
        if first != row.id:
            change = "UPDATE runs SET environment = ? WHERE environment = ?"
            database.connection.execute(change, (first, row.id))
    database.connection.execute("DELETE FROM environments")
    database.add_all(EnvironmentRow(number, facts) for facts, number in ids.items())


def save_afresh(database: Database, path: Path) -> None:
    """Write the store as a new file, since what was deleted would stay in an old one's pages."""
    database.connection.commit()
    database.connection.execute("VACUUM INTO ?", (str(path),))
