"""A rival that is only a printed table. All figures here are made up."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas
import pytest

import maintopt
from maintopt import ConfigError, Notice
from maintopt.campaign import Summary, import_runs, merge, read_results
from maintopt.report import write_archive


def campaign(reliability=0.5, label="one"):
    """`one` is maximised, and `low` minimised."""
    row = {"stage": "s", "name": "t", "reliability": reliability, "cost": 1}
    problem = {"type": "rap", "max_units": 5, "limits": {"cost": 3}, "technologies": [row]}
    low = {"generate": "opportunistic", "size": 2, "label": "low"}
    instances = [{"problem": problem, "label": label}, low]
    return {"campaign": {"instances": instances, "solvers": ["dp"]}}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    maintopt.run_campaign(campaign(), folder := tmp_path_factory.mktemp("summaries"))
    return folder


@pytest.fixture
def out(made, tmp_path):
    return shutil.copytree(made, tmp_path / "out")


def imported(out, text, **more):
    (path := out.with_name("paper.csv")).write_text(text, encoding="utf-8")
    return import_runs(path, out, **more).summaries


TABLE = "instance,solver,best,mean,sd,runs,seconds\none,GA,0.87,0.8,0.02,30,90\n"
GA = Summary(instance="one", solver="GA", best=0.87, mean=0.8, sd=0.02, runs=30, seconds=90)


@pytest.mark.parametrize(
    "text",
    [
        TABLE,
        "Problem,Algorithm,Best,Avg.,Std. Dev.,#Runs,Time (s)\none,GA,0.87,0.8,0.02,30,90",
        "Inst.,Method,f_best,f_avg,σ,Seeds,CPU time (min)\none,GA,0.87*,0.8,2×10⁻²,30,1.5",
        "Instance,Solver,Max,Mean ± SD,No. of runs,t (ms)\none,GA,0.87,0.8 ± 2.0E-02,30,90000",
        "Instance;Méthode;Best value;Mean (SD);Trials;Secs\none;GA;0,87;0,80 (0,02);30;90",
        "Table 3\nInstance,Runs,GA best,GA mean,GA std,GA time (h)\none,30,0.87,0.8,0.02,0.025",
    ],
)
@pytest.mark.filterwarnings("ignore:.*the units in")
def test_headers_are_read_as_papers_write_them(out, text):
    before = read_results(out)
    assert imported(out, text) == (GA,)
    after = read_results(out)
    assert (after.runs, after.solvers, after.pending) == (before.runs, before.solvers, 0)


def test_what_was_not_printed_stays_unknown(out):
    text = "instance,solver,min,max,mean\none,A,0.5,0.75,–\n,B,,n/a,0.6\nlow,A,10,20,\n,B,-,-,-"
    assert imported(out, text) == (
        Summary(instance="one", solver="A", best=0.75, worst=0.5),
        Summary(instance="one", solver="B", mean=0.6),
        Summary(instance="low", solver="A", best=10, worst=20),
    )


def test_nothing_doubtful_is_taken_in_silence(out):
    text = "instance,Best known,Best (%),Mean,Time\none,0.9,87,0.8 ± 0.1,3"
    with pytest.warns(Notice) as notices:
        assert imported(out, text) == (
            Summary(instance="one", solver="paper", mean=0.8, seconds=3),
        )
    said = " ".join(str(notice.message) for notice in notices)
    for words in ("'Best known'", "'Best (%)'", "called 'paper'", "second figures", "in seconds"):
        assert words in said


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("two,X,0.8,0.7,,,", "no 'two'"),
        ("one,dp,0.8,0.7,,,", "runs a 'dp' itself"),
        ("one,GA,0.8,0.7,,,", "also in row 2"),
        ("one,X,0.7,0.8,,,", "better than the best.*maximised"),
        ("low,X,80,70,,,", "better than the best.*minimised"),
        ("one,X,high,,,,", "best.*must be a number"),
        ("one,X,0.8,,-1,,", "sd"),
        ("one,X,0.8,,,2.5,", "runs"),
        ("one,X,0.8,,,0,", "runs"),
        ("one,X,0.8,,,1e30,", "runs"),
    ],
)
def test_one_bad_row_imports_nothing(out, row, cause):
    with pytest.raises(ConfigError, match=f"paper.csv, row 3.*{cause}.*Nothing was imported"):
        imported(out, TABLE + row)
    assert not read_results(out).summaries


def test_n_counts_runs_only_if_it_is_the_same_throughout(out):
    text = "instance,solver,n,T,best\none,GA,30,5,0.8\nlow,GA,{},5,70"
    with pytest.warns(Notice) as notices:
        assert {(x.runs, x.seconds) for x in imported(out, text.format(30))} == {(30, None)}
        assert {x.runs for x in imported(out, text.format(2), replace=True)} == {None}
    assert "taken to be the number of runs" in str(notices[1].message)


@pytest.mark.parametrize(
    ("header", "cause"),
    [("Best,GA best", "'Best' names none"), ("Avg,Average", "could be `mean`")],
)
def test_headers_that_leave_a_doubt_are_refused(out, header, cause):
    with pytest.raises(ConfigError, match=cause):
        imported(out, f"instance,{header}\none,0.8,0.7")


def test_runs_without_seeds_are_not_taken_for_a_summary(out):
    with pytest.raises(ConfigError, match="no column 'seed'"):
        imported(out, "instance,solver,objective,best\none,GA,0.5,0.8")


def test_a_second_import_changes_figures_only_when_told_to(out):
    assert imported(out, TABLE) == imported(out, TABLE) == (GA,)
    with pytest.raises(ConfigError, match="--replace"):
        imported(out, TABLE.replace("30", "31"))
    assert imported(out, TABLE.replace("30", "31"), replace=True)[0].runs == 31
    runs = pandas.DataFrame([{"instance": "low", "solver": "GA", "seed": 0, "objective": 9}])
    with pytest.raises(ConfigError, match="both imported runs and a summary"):
        import_runs(runs, out)
    assert not import_runs(runs, out, replace=True).summaries


def test_summaries_survive_merge_and_the_archive(out, made, tmp_path):
    imported(out, TABLE)
    assert merge([made, out, out], tmp_path / "merged").summaries == (GA,)
    write_archive(tmp_path / "merged", tmp_path / "a.zip")
    shutil.unpack_archive(tmp_path / "a.zip", tmp_path / "a")
    assert read_results(tmp_path / "a/results").summaries == (GA,)
    assert "`GA` are from a printed table" in (tmp_path / "a/README.md").read_text()
    imported(other := shutil.copytree(made, tmp_path / "other"), TABLE.replace("30", "31"))
    with pytest.raises(ConfigError, match="summary of GA on one"):
        merge([out, other], tmp_path / "clash")


@pytest.mark.slow
def test_a_summary_follows_its_instances_data_and_not_its_label(out):
    imported(out, TABLE)
    (moved,) = maintopt.run_campaign(campaign(label="renamed"), out).summaries
    assert (moved.instance, moved.best) == ("renamed", 0.87)
    with pytest.warns(Notice, match="data of one has changed"):
        assert not maintopt.run_campaign(campaign(0.6), out).summaries
    assert maintopt.run_campaign(campaign(), out).summaries == (GA,)


@pytest.mark.parametrize("format", [1, 2, 3])
def test_an_earlier_format_takes_a_summary(tmp_path, format):
    with closing(sqlite3.connect(tmp_path / "campaign.sqlite")) as database:
        database.executescript(Path(__file__).with_name(f"format-{format}.sql").read_text())
    before = read_results(tmp_path)
    row = {"instance": before.runs[0].instance, "solver": "GA", "mean": 0.25}
    after = import_runs(pandas.DataFrame([row]), tmp_path)
    assert (before.summaries, after.summaries, after.runs) == ((), (Summary(**row),), before.runs)
