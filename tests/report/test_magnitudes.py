"""Plans are ranked by how good they are: near 0, near 1 and far from the best."""

import csv
import json
import math

import pytest
from pytest import approx

from maintopt.report import export, write_report
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.verdict import verdict
from maintopt.report._tables.all_tables import tables

DOWN = 0.0


def logged(log, **more):
    return {"objective": math.exp(log), "log_objective": log} | more


def tiny(mantissa, power, **more):
    return logged(math.log(mantissa) + power * math.log(10), **more)


def study_of(campaign, sense, outcomes, instances=1):
    row = dict(zip("abcdef", outcomes, strict=False))
    return Analysis(campaign({f"{sense}{k}": row for k in range(instances)}))


@pytest.mark.parametrize(
    ("sense", "best_first"),
    [
        ("max", [0.01, 2.7e-12, 1e-100, DOWN, "unknown"]),
        ("max", [tiny(5, -1), tiny(3.1, -512), tiny(3, -512), DOWN]),
        ("max", [tiny(3.1, -512), tiny(3, -512), logged(-4e6), logged(-4.1e6), DOWN, "error"]),
        ("max", [logged(-1e-300), logged(-1e-20), logged(-1e-15), logged(-1.01e-15), 1 - 1e-13]),
        ("max", [[tiny(1, -400), DOWN], [tiny(1, -401)] * 2, [tiny(1, -400), "error"]]),
        ("max", [1e15, 2, 1, -1e-9]),
        ("min", [0, 1e-6, 1, 1e15]),
        ("min", [1e-300, 1e10, 1e300, "unknown"]),
        ("min", [-1e15, 1, 2]),
        ("min", [tiny(1, -600), tiny(1, -500), tiny(5, -1)]),
    ],
)
def test_the_better_plan_wins(campaign, sense, best_first):
    study = study_of(campaign, sense, best_first, instances=12)
    assert [(row.solver, row.rank) for row in study.standings] == list(
        zip("abcdef", range(1, len(best_first) + 1), strict=False)
    )
    assert [row.reached > 0 for row in study.standings[:2]] == [True, False]
    for pair in study.quality.pairs:
        assert (pair.wins, pair.winner, pair.p) == (12, pair.first, approx(2 / 2**12))
    assert verdict(study).headline == "a wins"


@pytest.mark.parametrize(
    ("sense", "best", "one", "other"),
    [
        ("max", 0.5, 2.7e-12, 2.7e-12 * (1 + 1e-13)),
        ("max", 0.5, logged(-1200.0), logged(-1200.0 - 1e-11)),
        ("max", 0.5, logged(-4e6), logged(-4e6 - 1e-8)),
        ("max", 0.5, [DOWN, "error"] * 3, [DOWN, "error"] * 7),
        ("max", logged(-1e-30), logged(-1e-20), logged(-1e-20 * (1 + 1e-13))),
        ("max", logged(-1e-30), logged(-1e-13), 1 - 1e-13),
        ("max", 1 - 1e-13, 0.6, 0.6 + 1e-13),
        ("min", 1, 1e12, 1e12 + 0.01),
    ],
)
def test_plans_that_differ_by_rounding_tie(campaign, sense, best, one, other):
    assert study_of(campaign, sense, [best, one, other]).quality.ranks == {
        "a": 1,
        "b": 2.5,
        "c": 2.5,
    }
    assert verdict(study_of(campaign, sense, [one, other])).headline == "a and b tie on quality"


def test_a_metric_that_is_not_the_natural_log_is_ignored(campaign):
    study = study_of(campaign, "max", [{"objective": 0.01, "log_objective": -2.0}, 0.1])
    assert study.scores["max0"] == {"a": approx(0.9), "b": 0}


def test_values_are_printed_with_their_digits(campaign, tmp_path):
    study = study_of(campaign, "max", [logged(-1e-20), tiny(3.1, -512), DOWN])
    assert [cell.text for cell in tables(study)["values"].rows[0][1:]] == [
        "1 - 1e-20",
        "3.1e-512",
        "0",
    ]
    write_report(study.results, tmp_path / "report.html")
    assert "3.1e-512" in (tmp_path / "report.html").read_text()
    export(study.results, "latex", tmp_path / "tables.tex")
    assert r"$3.1{\times}10^{-512}$" in (tmp_path / "tables.tex").read_text()


@pytest.mark.parametrize("log", [-1200.0, -1e-20])
def test_a_step_that_a_float_cannot_show_is_not_the_time_to_the_best(campaign, log):
    run = logged(log, trace=[(1, 0.1, math.exp(log))], seconds=3.0)
    assert study_of(campaign, "max", [run]).times == {"max0": {"a": 3.0}}


def test_only_a_claim_that_is_surely_wrong_is_refuted(campaign):
    claims = [
        tiny(1, -500),
        tiny(1, -600, status="optimal"),
        tiny(1, -600, bound=0.0),
        {"objective": 0.0, "status": "optimal"},
    ]
    instance = study_of(campaign, "max", claims).instances["max0"]
    assert [instance.refutes(run) for run in instance.runs] == [False, True, False, False]
    assert instance.best_value_is == "best found"


def test_the_rows_carry_the_logarithm_after_the_columns_of_format_1(campaign, tmp_path):
    results = campaign({"max": {"a": logged(-1200.0), "b": logged(-1201.0), "c": DOWN}})
    export(results, "csv", tmp_path / "runs.csv")
    export(results, "jsonl", tmp_path / "runs.jsonl")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert ",".join(rows[0]) == (
        "instance,solver,seed,status,objective,evaluations,seconds,problem,size,sense,bound,"
        "rng_seed,best_known,gap,message,format,log_objective,time_limit,overran,"
        "version,standard_error,known,reference,samples"
    )
    assert [row["log_objective"] for row in rows] == ["-1200.0", "-1201.0", ""]
    lines = list(map(json.loads, (tmp_path / "runs.jsonl").read_text().splitlines()))
    assert [line["log_objective"] for line in lines] == [-1200, -1201, None]
    assert [line["gap"] for line in lines] == approx([0, 1 - math.exp(-1), 1])
