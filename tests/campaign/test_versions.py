"""A new version of maintopt, and the runs that an earlier one stored."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import maintopt

FLAG = "--keep-stored"


@pytest.fixture
def upgraded(lab):
    """The environment of a copy of maintopt whose code differs."""
    copy = lab.folder / "new/maintopt"
    shutil.copytree(Path(maintopt.__file__).parent, copy)
    text = (copy / "__init__.py").read_text()
    (copy / "__init__.py").write_text(text.replace(maintopt.__version__, "9.0.0"))
    return lab.env | {"PYTHONPATH": str(copy.parent)}


@pytest.mark.slow
def test_an_upgrade_says_what_would_run_again_and_can_keep_it(lab, upgraded):
    lab.write(solvers=["draw", "annealing"], seeds=2)
    lab.run()
    before = lab.results().runs
    lab.write(solvers=["draw", "annealing"], seeds=3)
    said = lab.run("--dry-run", env=upgraded).out
    assert "4 stored runs (2 of draw, 2 of annealing)" in said and FLAG in said
    assert "2 made now" in lab.run(FLAG, env=upgraded).out
    runs = lab.results().runs
    assert tuple(run for run in runs if run.seed < 2) == before
    assert [run.version[:5] for run in runs] == [maintopt.__version__] * 2 + ["9.0.0"] + [
        maintopt.__version__
    ] * 2 + ["9.0.0"]
    again = lab.run(env=upgraded)
    assert "0 made now" in again.out and "stored runs" not in again.err
    maintopt.report.write_report(lab.results(), lab.folder / "r.html")
    assert "may differ between versions" in (lab.folder / "r.html").read_text()


@pytest.mark.slow
def test_the_flag_keeps_no_run_of_a_solver_that_was_edited(lab, upgraded):
    keys = {"instances": [{"generate": "odds", "size": 5}], "solvers": ["draw", "annealing"]}
    lab.write(**keys)
    lab.run()
    lab.add("toys.py", (lab.folder / "toys.py").read_text() + "EDITED = True\n")
    lab.run(FLAG, env=upgraded)
    assert [run.version[:5] for run in lab.results().runs] == ["9.0.0", maintopt.__version__]


@pytest.mark.parametrize("flags", [(), (FLAG,), ("--run-again",)])
@pytest.mark.slow
def test_a_folder_of_format_1_resumes(lab, flags):
    (lab.folder / "out").mkdir()
    with closing(sqlite3.connect(lab.folder / "out/campaign.sqlite")) as database:
        database.executescript(Path(__file__).with_name("format-1.sql").read_text())
    lab.write(solvers=["fixed"])
    said = lab.run(*flags).err
    assert "came from maintopt 0.1.0" in said and "too old to tell" in said
    assert (FLAG in said) == (not flags)
    (run,) = lab.results().runs
    assert (run.objective, run.version == "0.1.0") == (1234, FLAG in flags)


def made_by_the_upgrade(lab):
    return [run.version.startswith("9.0.0") for run in lab.results().runs]


@pytest.mark.slow
def test_the_flag_keeps_no_run_of_another_budget(lab, upgraded):
    lab.write(solvers=["draw"], seeds=1, budget={"evaluations": 20})
    lab.run()
    lab.write(solvers=["draw"], seeds=1, budget={"evaluations": 30})
    lab.run(FLAG, env=upgraded)
    assert [run.evaluations for run in lab.results().runs] == [30]


@pytest.mark.slow
def test_the_flag_keeps_no_run_of_other_options_or_another_instance(lab, upgraded):
    lab.write(solvers=["draw"], seeds=1)
    lab.run()
    solvers = [{"type": "draw", "grid": {"batch": [4, 5]}}]
    lab.write(solvers=solvers, seeds=1, instances=lab.digits(0, 1))
    lab.run(FLAG, env=upgraded)
    assert made_by_the_upgrade(lab) == [False, True, True, True]


@pytest.mark.slow
def test_an_option_that_the_upgrade_added_counts_only_if_it_is_set(lab, upgraded):
    lab.write(solvers=["draw"], seeds=1)
    lab.run()
    with closing(sqlite3.connect(lab.folder / "out/campaign.sqlite")) as database, database:
        database.execute("""UPDATE configs SET config = replace(config, ', "batch": 4', '')""")
    lab.write(solvers=[{"type": "draw", "grid": {"batch": [4, 5]}}], seeds=1)
    lab.run(FLAG, env=upgraded)
    assert made_by_the_upgrade(lab) == [False, True]


@pytest.mark.slow
def test_a_failed_run_is_not_offered_for_keeping(lab, upgraded):
    lab.write(solvers=["fixed", {"type": "faulty", "fault": "raise"}], seeds=1)
    lab.run(code=1)
    assert "(1 of fixed)" in lab.run("--dry-run", env=upgraded).out


@pytest.mark.slow
def test_the_flag_replaces_no_run_that_the_upgrade_has_made(lab, upgraded):
    lab.write(solvers=["draw"], seeds=2)
    lab.run()
    lab.write(solvers=["draw"], seeds=1)
    lab.run("--run-again", env=upgraded)
    lab.write(solvers=["draw"], seeds=2)
    lab.run(FLAG, env=upgraded)
    assert made_by_the_upgrade(lab) == [True, False]
