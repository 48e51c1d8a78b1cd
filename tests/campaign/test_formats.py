"""The store's formats and their one owner, and which edits to code count as a change."""

import ast
import json
import re
import shutil
import sqlite3
from contextlib import closing, nullcontext
from pathlib import Path

import pandas
import pytest

import maintopt
from maintopt import ConfigError, Notice
from maintopt.campaign import import_runs, merge, read_results
from maintopt.campaign._identity.digests import meaning_of
from maintopt.campaign._identity.stored_config import StoredConfig, spellings
from maintopt.campaign._store import schema
from maintopt.campaign._store.opening import working_copy
from maintopt.config import parse_yaml
from maintopt.report import write_archive

# As it was when the store was made, to the letter.
STEADY = """\
import maintopt

class Steady(maintopt.Solver):
    name = "steady"

    def solve(self, problem, evaluator, rng):
        evaluator.evaluate(problem.space.sample(rng, 5))  # some plans

@maintopt.hookimpl
def maintopt_solvers():
    return [Steady]
"""


def stored(folder, format):
    folder.mkdir()
    with closing(sqlite3.connect(folder / "campaign.sqlite")) as database:
        database.executescript(Path(__file__).with_name(f"format-{format}.sql").read_text())
    return read_results(folder).runs


@pytest.mark.parametrize("format", [1, 2, 3])
def test_an_earlier_format_merges_takes_imports_and_is_archived(tmp_path, format):
    before = stored(old := tmp_path / "old", format)
    content = (old / "campaign.sqlite").read_bytes()
    assert merge([old], tmp_path / "merged").runs == before
    lacks_plugins = pytest.warns(Notice, match="stored without its plugins")
    with lacks_plugins if format < 3 else nullcontext():
        write_archive(old, tmp_path / "a.zip")
    assert (old / "campaign.sqlite").read_bytes() == content
    row = {"instance": before[0].instance, "solver": "theirs", "seed": 0, "objective": 0.25}
    *after, added = import_runs(pandas.DataFrame([row | {"samples": 70}]), old).runs
    assert (tuple(after), added.objective, added.samples) == (before, 0.25, 70)
    assert {(run.samples, run.curve) for run in after} == {(0, ())}


@pytest.mark.slow
@pytest.mark.parametrize(("plans", "made"), [(5, 1), (6, 3)])
@pytest.mark.parametrize("format", [2, 3])
def test_an_earlier_format_resumes_unless_its_plugin_was_edited(lab, format, plans, made):
    before = stored(lab.folder / "out", format)
    lab.add("steady.py", STEADY.replace("5", str(plans)))
    keys = {"instances": [{"generate": "odds", "size": 4, "seed": 1}], "solvers": ["steady"]}
    lab.write(**keys, seeds=3, budget={})
    assert f"{made} made now" in lab.run("--plugin", "steady.py", "--keep-stored").out
    runs = lab.results().runs
    assert (runs[:2] == before) == (made == 1)
    assert [run.rng_seed for run in runs[:2]] == [run.rng_seed for run in before]


def test_the_rows_have_the_columns_that_the_steps_make(tmp_path):
    with closing(working_copy(tmp_path / "none")) as database:
        query = database.connection.execute
        tables = {name for (name,) in query("SELECT name FROM sqlite_master WHERE type = 'table'")}
        assert tables == set(schema.TABLES.values())
        for kind, table in schema.TABLES.items():
            columns = [column[0] for column in query(f"SELECT * FROM {table}").description]
            assert [name for name in columns if name != "position"] == list(kind._fields)


def test_sql_stays_in_the_stores_room_and_formats_in_its_schema():
    sql = re.compile(r"\b(SELECT|INSERT|UPDATE|DELETE|CREATE|ALTER|PRAGMA|VACUUM)\b")
    with_sql, with_formats = set(), set()
    root = Path(maintopt.__file__).parent
    for path in root.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        if re.search(r"\bsqlite3\b|database\.connection", text) or (
            sql.search(text) and sql.search(ast.unparse(ast.parse(text)))  # without comments
        ):
            with_sql.add(path.parent.name)
        if re.search(
            r"user_version|schema(\.| import [^.]*\b)FORMAT\b|stored_format\(.*\) *[<>=!]", text
        ):
            with_formats.add(path.relative_to(root).as_posix())
    assert with_sql == {"_store"}
    assert with_formats == {"campaign/_store/schema.py"}


@pytest.mark.parametrize("format", [1, 2, 3])
def test_a_further_format_needs_only_its_step(tmp_path, monkeypatch, format):
    before = stored(old := tmp_path / "old", format)
    step = "ALTER TABLE runs ADD COLUMN energy; ALTER TABLE imports ADD COLUMN origin;"
    merge([old], current := tmp_path / "current")
    monkeypatch.setattr(schema, "_STEPS", (*schema._STEPS, step))
    monkeypatch.setattr(schema, "FORMAT", schema.FORMAT + 1)
    monkeypatch.setattr(schema, "_columns", schema._columns.__wrapped__)
    assert read_results(current).runs == before
    assert merge([current, old], tmp_path / "new").runs == before
    monkeypatch.undo()
    with pytest.raises(ConfigError, match=f"has format {schema.FORMAT + 1}, .* Upgrade"):
        read_results(tmp_path / "new")


def test_a_log_is_read_if_its_format_is_older_and_kept_if_it_is_newer(tmp_path):
    before = stored(old := tmp_path / "old", 1)
    with closing(sqlite3.connect(old / "campaign.sqlite")) as database, database:
        rows = database.execute("SELECT * FROM runs").fetchall()
        database.execute("DELETE FROM runs")
    log = old / "campaign.sqlite-log"
    log.write_text("".join(f"{json.dumps(['runs', row])}\n" for row in rows))
    assert read_results(old).runs == merge([old], tmp_path / "merged").runs == before
    log.write_text(json.dumps(["runs", [*rows[0], *[None] * 20]]))
    with pytest.raises(ConfigError, match="Upgrade maintopt"):
        merge([tmp_path / "merged"], old)
    assert log.exists()


def test_an_old_store_that_has_lost_a_table_is_not_read_as_empty(tmp_path):
    stored(old := tmp_path / "old", 2)
    with closing(sqlite3.connect(old / "campaign.sqlite")) as database:
        database.execute("DROP TABLE runs")
    with pytest.raises(ConfigError, match="cannot be read: no such table"):
        read_results(old)


@pytest.mark.parametrize(
    ("one", "other", "is_same"),
    [
        ("x = 'a'", '"""Text."""\n\nx = ( "a" )  # why', True),
        ("def f():\n    pass", 'def f():\n    """Text."""', True),
        ("x = 1", "x = 1.0", False),
        ("x = 0", "x = False", False),
        ("x = None", "x = ''", False),
        ("x = '# a'", "x = '# b'", False),
        ("if a:\n    b()\nc()", "if a:\n    b()\n    c()", False),
        ("{**a, b: c}", "{a: b, **c}", False),
        ("'a'\nx = __doc__", "'b'\nx = __doc__", False),
    ],
)
def test_only_what_code_does_counts(one, other, is_same):
    assert (meaning_of(one.encode()) == meaning_of(other.encode())) == is_same


def test_a_stored_config_keeps_its_tables_bytes_and_how_numbers_were_spelt():
    data = parse_yaml("problem: {parts: [{name: 1.10}, {name: 1.1}]}", "made up")
    files = {"a.xlsx": bytes(range(256))}
    read = StoredConfig.read(StoredConfig(data, files).text())
    assert read == (data, files)
    assert list(spellings(read.data)) == [(("problem", "parts", 0, "name"), "1.10")]


def test_an_archive_joins_environments_that_differ_only_in_their_hosts(tmp_path):
    stored(old := tmp_path / "old", 2)
    with closing(sqlite3.connect(old / "campaign.sqlite")) as database, database:
        database.execute(
            "INSERT INTO environments SELECT 99, json_set(facts, '$.host', 'node-2') "
            "FROM environments LIMIT 1"
        )
        database.execute("UPDATE runs SET environment = 99 WHERE seed = 1")
    before = read_results(old)
    with pytest.warns(Notice):
        write_archive(old, tmp_path / "a.zip")
    shutil.unpack_archive(tmp_path / "a.zip", tmp_path / "a")
    after = read_results(tmp_path / "a/results")
    assert (len(before.environments), len(after.environments)) == (2, 1)
    assert "host" not in after.environments[0] and after.runs == before.runs
