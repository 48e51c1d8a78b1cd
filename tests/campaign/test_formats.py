"""A store of format 2, and which edits to code count as a change."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pandas
import pytest

from maintopt import Notice
from maintopt.campaign import import_runs, merge, read_results
from maintopt.campaign._identity.digests import meaning_of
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


@pytest.mark.parametrize("format", [1, 2])
def test_an_earlier_format_merges_takes_imports_and_is_archived(tmp_path, format):
    before = stored(old := tmp_path / "old", format)
    content = (old / "campaign.sqlite").read_bytes()
    assert merge([old], tmp_path / "merged").runs == before
    with pytest.warns(Notice, match="stored without its plugins"):
        write_archive(old, tmp_path / "a.zip")
    assert (old / "campaign.sqlite").read_bytes() == content
    row = {"instance": before[0].instance, "solver": "theirs", "seed": 0, "objective": 0.25}
    *after, added = import_runs(pandas.DataFrame([row]), old).runs
    assert (tuple(after), added.objective) == (before, 0.25)


@pytest.mark.slow
@pytest.mark.parametrize(("plans", "made"), [(5, 1), (6, 3)])
def test_format_2_resumes_unless_its_plugin_was_edited(lab, plans, made):
    before = stored(lab.folder / "out", 2)
    lab.add("steady.py", STEADY.replace("5", str(plans)))
    keys = {"instances": [{"generate": "odds", "size": 4, "seed": 1}], "solvers": ["steady"]}
    lab.write(**keys, seeds=3, budget={})
    assert f"{made} made now" in lab.run("--plugin", "steady.py", "--keep-stored").out
    runs = lab.results().runs
    assert (runs[:2] == before) == (made == 1)
    assert [run.rng_seed for run in runs[:2]] == [run.rng_seed for run in before]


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
