"""Another program's runs. The plans' values are worked out by hand."""

import csv
import json
import shutil

import pandas
import pytest

import maintopt
from maintopt import ConfigError, Notice
from maintopt.campaign import import_runs, merge, read_results
from maintopt.report import export, summary, write_report
from maintopt.report._analysis import Analysis
from maintopt.report._tables import tables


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
    replaced = import_runs(table({"objective": 0.7}), out, replace=True)
    assert theirs(replaced) == [("feasible", 0.7, "reported")]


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
