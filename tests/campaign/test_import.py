"""Another program's runs. The plans' values are worked out by hand."""

import csv
import json
import shutil
import sqlite3
from contextlib import closing

import pandas
import pytest

import maintopt
from maintopt import ConfigError, Notice
from maintopt.campaign import import_runs, merge, read_results
from maintopt.report import export, summary, write_report
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._tables.all_tables import tables


def campaign(reliability=0.5, **keys):
    """One stage of up to five units, of which three fit. So the best is 1 − 0.5³."""
    row = {"stage": "s", "name": "t", "reliability": reliability, "cost": 1}
    problem = {"type": "rap", "max_units": 5, "limits": {"cost": 3}, "technologies": [row]}
    instances = [{"problem": problem, "label": "one"}]
    return {"campaign": {"instances": instances, "solvers": ["dp"], "seeds": 2} | keys}


def plan(units):
    return json.dumps({"s": {"t": units}})


def table(*rows):
    defaults = {"instance": "one", "solver": "theirs"}
    return pandas.DataFrame([defaults | {"seed": seed} | row for seed, row in enumerate(rows)])


def theirs(results):
    return [(run.status, run.objective, run.imported) for run in results.runs if run.imported]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    maintopt.run_campaign(campaign(), folder := tmp_path_factory.mktemp("import"))
    return folder


@pytest.fixture
def out(made, tmp_path):
    return shutil.copytree(made, tmp_path / "out")


def test_plans_are_scored_here_and_wrong_claims_are_flagged(out):
    rows = table(
        {"plan": plan(1)},
        {"plan": plan(3), "objective": 0.875},
        {"plan": plan(2), "objective": 0.99},
        {"plan": plan(4), "objective": 0.9375, "status": "optimal"},
        {"objective": 0.6},
        {"status": "unknown"},
    )
    with pytest.warns(Notice) as notices:
        results = import_runs(rows, out)
    assert theirs(results) == [
        ("feasible", 0.5, "scored"),
        ("feasible", pytest.approx(0.875), "scored"),
        ("feasible", 0.75, "scored"),
        ("unknown", None, "scored"),
        ("feasible", 0.6, "reported"),
        ("unknown", None, "reported"),
    ]
    assert len(notices) == 2
    said = " ".join(str(notice.message) for notice in notices)
    assert "claimed 0.99, but its plan scores 0.75" in said and "limit on cost" in said
    write_report(results, out / "report.html")
    assert "claimed 0.99" in (out / "report.html").read_text()


def test_bare_values_are_marked_in_every_table_and_beat_no_proof(out, tmp_path):
    results = import_runs(table(*({"objective": x} for x in (0.5, 0.6, 0.7, 0.75, 0.9))), out)
    assert summary(results).rows[0][0] == "dp"
    shown = 0
    for name in tables(Analysis(results, focus="dp")):
        export(results, "latex", tmp_path / "t.tex", table=name, focus="dp")
        text = " ".join((tmp_path / "t.tex").read_text().split())
        assert "theirs" not in text or "not checked" in text, name
        shown += "theirs" in text
    assert shown >= 5
    export(results, "csv", tmp_path / "rows.csv")
    rows = list(csv.DictReader((tmp_path / "rows.csv").open()))
    assert [row["imported"] for row in rows] == [""] + ["reported"] * 5
    assert {round(float(row["best_known"]), 9) for row in rows} == {0.875}
    assert rows[-1]["gap"] == "" and "it is proved" in rows[-1]["message"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("two,theirs,1,0.5,", "no 'two'"),
        ("one,dp,1,0.5,", "runs a 'dp' itself"),
        ("one,theirs,0,0.5,", "also in row 2"),
        ("one,theirs,1,,", "no `objective` and no `plan`"),
        ("one,theirs,1,high,", "objective"),
        ("one,theirs,1,nan,", "objective"),
        ("one,theirs,-1,0.5,", "seed"),
        ("one,theirs,1,,{s}", "plan"),
        ("one,theirs,1,,[1]", "plan"),
        ('one,theirs,1,,"{""x"": 1}"', "plan.*x"),
    ],
)
def test_one_bad_row_imports_nothing(out, tmp_path, row, cause):
    text = f"instance,solver,seed,objective,plan\none,theirs,0,0.5,\n{row}\none,theirs,2,0.5,\n"
    (tmp_path / "runs.csv").write_text(text)
    with pytest.raises(ConfigError, match=f"runs.csv, row 3.*{cause}.*Nothing was imported"):
        import_runs(tmp_path / "runs.csv", out)
    assert not theirs(read_results(out))


@pytest.mark.parametrize("status", ["infeasible", "unknown", "error", "timeout"])
def test_a_value_is_no_plan_if_its_status_says_so(out, status):
    results = import_runs(table({"objective": 0.8, "status": status}), out)
    assert theirs(results) == [(status.replace("infeasible", "unknown"), None, "reported")]


def test_a_claim_of_optimality_is_no_proof(out):
    rows = table({"objective": 0.5, "status": "optimal"}, {"plan": plan(1), "status": "optimal"})
    assert [status for status, *_ in theirs(import_runs(rows, out))] == ["feasible"] * 2


@pytest.mark.parametrize("kind", ["csv", "xlsx", "frame"])
def test_long_seeds_keep_every_digit(out, tmp_path, kind):
    seeds = [2**53, 2**53 + 1, 2**62 - 1]
    rows = table(*({"objective": 0.5, "seed": seed} for seed in seeds))
    path = tmp_path / f"runs.{kind}"
    if kind == "csv":
        rows.to_csv(path, index=False)
    elif kind == "xlsx":  # a spreadsheet holds such a number only as text
        rows.astype({"seed": str}).to_excel(path, index=False)
    results = import_runs(rows if kind == "frame" else path, out)
    assert [run.seed for run in results.runs if run.imported] == seeds


@pytest.mark.parametrize("seed", [2.0**53, "9007199254740993.0", "9.007199254740993e15"])
def test_a_seed_that_may_be_rounded_is_refused(out, seed):
    with pytest.raises(ConfigError, match=r"seed.*lost its last digits"):
        import_runs(table({"objective": 0.5, "seed": seed}), out)


NAMES = ["=X", "'=X", "''=X", "'X", "X", "+1", "-", "@a", "007", "1e3", '#a, "b"', "a\nb", "é;1"]


@pytest.mark.parametrize("kind", ["csv", "jsonl"])
def test_our_own_export_comes_back_as_it_was(tmp_path, kind):
    (entry,) = campaign()["campaign"]["instances"]
    instances = [entry | {"label": name} for name in NAMES]
    with pytest.warns(Notice, match="same problem"):
        maintopt.run_campaign(
            campaign(instances=instances, solvers=["dp", "bruss"]), tmp_path / "a"
        )
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    ends = {"objective": 0.1 + 0.2, "seconds": 1e-5, "evaluations": 7, "seed": 2**53 + 1}
    given = [{"instance": x, "solver": y} | ends for x in NAMES for y in NAMES]
    # A DataFrame may have come from our CSV, so it too needs the guard.
    guarded = table(*given).replace({"'=X": "''=X", "''=X": "'''=X"})
    before = import_runs(guarded, tmp_path / "a").only(solvers=[*NAMES, "bruss"])
    assert {(x.instance, x.solver) for x in before.runs if x.imported} == {
        (x, y) for x in NAMES for y in NAMES
    }
    export(before, kind, rows := tmp_path / f"rows.{kind}")
    if kind == "jsonl":
        with pytest.raises(ConfigError, match="JSON Lines is no table"):
            import_runs(rows, tmp_path / "b")
        rows = pandas.DataFrame(map(json.loads, rows.read_text().splitlines()))
        rows = rows.replace({"'=X": "''=X", "''=X": "'''=X"})
    with pytest.warns(Notice, match="ignored the columns"):
        after = import_runs(rows, tmp_path / "b")
    assert [x for x in after.runs if x.imported] == [x for x in before.runs if x.imported]


def test_our_own_solver_is_known_behind_its_guard(tmp_path):
    results = maintopt.run_campaign(campaign(solvers=[{"type": "dp", "label": "=X"}]), tmp_path)
    export(results, "csv", tmp_path / "rows.csv")
    with pytest.warns(Notice), pytest.raises(ConfigError, match="runs a '=X' itself"):
        import_runs(tmp_path / "rows.csv", tmp_path)


def test_a_time_that_was_not_given_is_not_0(out):
    results = import_runs(table({"objective": 0.5}, {"objective": 0.5, "seconds": 0}), out)
    assert [str(run.seconds) for run in results.runs if run.imported] == ["nan", "0.0"]


def test_a_solver_cannot_later_take_an_imported_name(out):
    import_runs(table({"objective": 0.5}), out)
    with pytest.raises(ConfigError, match="imported under the name 'theirs'"):
        maintopt.run_campaign(campaign(solvers=[{"type": "dp", "label": "theirs"}]), out)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("UPDATE campaign SET config = json_set(config, '$.over', json_array('cost'))", "fronts"),
        (
            "INSERT INTO pairs SELECT 2, ' one', problem, size, sense, solver, repeats, key, "
            "instance_key, solver_key, facts FROM pairs",
            "cannot tell 'one' and ' one' apart",
        ),
    ],
)
def test_a_campaign_that_cannot_take_the_rows_says_why(out, change, cause):
    with closing(sqlite3.connect(out / "campaign.sqlite")) as database, database:
        database.execute(change)
    with pytest.raises(ConfigError, match=cause):
        import_runs(table({"objective": 0.5}), out)


def test_a_table_from_a_french_spreadsheet_is_read(out, cli, tmp_path):
    text = "Instance;Algorithm;Run;Objective;Seconds\r\none;génétique;1;0,625;1,5\r\n;;;;\r\n"
    (tmp_path / "runs.csv").write_bytes(text.encode("cp1252"))
    assert "1 as reported" in cli("import", "runs.csv", "--into", "out").stdout
    run = read_results(out).runs[-1]
    assert (run.solver, run.seed, run.objective, run.seconds) == ("génétique", 1, 0.625, 1.5)


def test_a_second_import_changes_a_run_only_when_told_to(out):
    first = import_runs(table({"objective": 0.5}, {"objective": 0.6}), out)
    assert theirs(import_runs(table({"objective": 0.5}), out)) == theirs(first)
    with pytest.raises(ConfigError, match="--replace"):
        import_runs(table({"objective": 0.7}), out)
    for other in ({"seconds": 2}, {"evaluations": 2}, {"plan": plan(1)}):
        with pytest.raises(ConfigError, match="--replace"):
            import_runs(table({"objective": 0.5} | other), out)
    import_runs(table({"objective": 0.4, "solver": "another"}), out)
    replaced = import_runs(table({"objective": 0.7}), out, replace=True)
    assert theirs(replaced) == [("feasible", 0.7, "reported"), ("feasible", 0.4, "reported")]


@pytest.mark.slow
def test_imports_survive_run_and_merge_but_not_other_data(out, tmp_path):
    before = theirs(
        import_runs(table({"plan": plan(2)}, {"objective": 0.6}, {"plan": plan(1)}), out)
    )
    assert theirs(maintopt.run_campaign(campaign(solvers=["dp", "heuristic"]), out)) == before
    merged = merge([out], tmp_path / "merged")
    assert (theirs(merged), merged.pending) == (before, 0)
    with pytest.warns(Notice, match="data of one has changed"):
        assert not theirs(maintopt.run_campaign(campaign(0.6), out))
    assert theirs(maintopt.run_campaign(campaign(), out)) == before


@pytest.mark.slow
def test_plans_are_scored_again_when_their_problems_code_changes(lab):
    lab.write(solvers=["fixed"])
    lab.run()
    lab.add("runs.csv", 'instance,solver,seed,plan\nd0,theirs,0,"{""digits"": [0, 0, 4, 2]}"\n')
    importing = "-m", "maintopt", "import", "runs.csv", "--into", "out"
    assert "--plugin" in lab.finish(lab.spawn(*importing), code=2).err
    lab.finish(lab.spawn(*importing, "--plugin", "toys.py"))
    assert theirs(lab.results()) == [("feasible", 42, "scored")]
    lab.add("toys.py", (lab.folder / "toys.py").read_text().replace("100, 10, 1]", "100, 20, 1]"))
    lab.run()
    assert theirs(lab.results()) == [("feasible", 82, "scored")]


def change(folder, statement):
    with closing(sqlite3.connect(folder / "campaign.sqlite")) as database, database:
        database.execute(statement)


def test_scoring_again_keeps_a_reported_value_and_a_plan_that_no_longer_fits(out):
    import_runs(table({"plan": plan(1)}, {"objective": 0.6}), out)
    change(out, "UPDATE imports SET scored_under = 'other code'")
    change(out, """UPDATE runs SET plan = '{"gone": 1}' WHERE details LIKE '%scored%'""")
    results = maintopt.run_campaign(campaign(), out)
    assert theirs(results) == [("error", None, "scored"), ("feasible", 0.6, "reported")]
    assert "no longer fits" in results.failures[0].message
    with closing(sqlite3.connect(out / "campaign.sqlite")) as database:
        (details,) = database.execute("SELECT details FROM runs WHERE status = 'error'").fetchone()
    assert json.loads(details)["refused_plan"] == {"gone": 1}


def test_a_merge_names_imported_runs_that_clash(out, tmp_path):
    other = shutil.copytree(out, tmp_path / "other")
    import_runs(table({"objective": 0.6}), out)
    import_runs(table({"objective": 0.7}), other)
    with pytest.raises(ConfigError, match=r"theirs on one with seed 0 \(feasible 0.6 .*out, but"):
        merge([out, other], tmp_path / "merged")


def test_a_campaign_of_fronts_takes_no_import(out):
    change(out, """UPDATE campaign SET config = json_set(config, '$.over', json('["cost"]'))""")
    with pytest.raises(ConfigError, match="a campaign of fronts"):
        import_runs(table({"objective": 0.6}), out)


def test_an_instance_that_cannot_be_built_takes_values_but_no_plans(out):
    change(out, "UPDATE configs SET config = replace(config, 'max_units', 'gone')")
    with pytest.raises(ConfigError, match="one cannot be built from the store"):
        import_runs(table({"plan": plan(1)}), out)
    assert theirs(import_runs(table({"objective": 0.6}), out)) == [("feasible", 0.6, "reported")]


def test_an_import_reaches_a_store_on_a_network_disk(out, monkeypatch):
    monkeypatch.setattr("maintopt.campaign._store.disk.is_local", lambda folder: False)
    assert theirs(import_runs(table({"objective": 0.6}), out)) == [("feasible", 0.6, "reported")]
