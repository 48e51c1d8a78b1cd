"""The figures over the seeds, the tests within one instance, and known values."""

import csv
import io
from itertools import combinations

import numpy as np
import pytest

from maintopt import report
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import cautions
from maintopt.report._analysis.verdict import verdict
from maintopt.report._files import as_text


def summary(results):
    rows = csv.DictReader(io.StringIO(as_text(results, "summary")))
    return {(row["instance"], row["solver"]): row for row in rows}


@pytest.mark.parametrize("name", ["max", "min"])
@pytest.mark.parametrize("count", [2, 5, 30])
def test_the_summary_matches_numpy(campaign, name, count):
    rng = np.random.default_rng(count)
    seeds = {solver: (0.99 + 0.009 * rng.random(count)).tolist() for solver in "ab"}
    known = 0.9995 if name == "max" else 0.9
    rows = summary(campaign({name: seeds}, known={name: {"value": known, "tolerance": 0}}))
    for solver, values in seeds.items():
        best, worst = (max(values), min(values))[:: 1 if name == "max" else -1]
        expected = {"runs": count, "best": best, "worst": worst, "known": known}
        expected |= {"mean": np.mean(values), "median": np.median(values)}
        expected["sd"] = np.std(values, ddof=1)
        if name == "max":
            expected["gap_mean"] = (1 - np.mean(values)) / (1 - known) - 1
            expected["mpi"] = (known - best) / (1 - best)
        else:
            expected["gap_best"] = best / known - 1
        row = rows[name, solver]
        assert {key: float(row[key]) for key in expected} == pytest.approx(expected, rel=1e-9)


def test_runs_without_a_plan_are_counted_and_left_out_of_the_figures(campaign):
    rows = summary(campaign({"i": {"a": [3, "error", 5, "unknown"], "b": 4, "c": ["timeout"]}}))
    cells = [[rows["i", s][k] for k in ("runs", "with_plan", "mean", "sd")] for s in "abc"]
    assert cells == [["4", "2", "4.0", repr(2**0.5)], ["1", "1", "4.0", ""], ["1", "0", "", ""]]


def test_the_rank_sum_test_matches_a_count_of_all_splits(campaign):
    a, b = [1, 2, 4, 5, 8], [3, 6, 7, 9, 10, 11]
    (test,) = Analysis(campaign({"i": {"a": a, "b": b}})).seed_tests.tests
    sums = [sum(part) for part in combinations(a + b, len(a))]
    assert test.p == pytest.approx(2 * np.mean(np.array(sums) <= sum(a)))
    assert test.chance == pytest.approx(np.mean([x < y for x in a for y in b]))


def test_a_study_of_one_instance_gets_a_verdict_and_box_plots(campaign):
    results = campaign({"i": {"a": list(range(1, 11)), "b": list(range(20, 30))}})
    assert verdict(Analysis(results)).headline == "a is best on i"
    assert [axes.get_title() for axes in results.plot("boxes").axes] == [""]
    level = campaign({"i": {"a": [1, 4, 5, 8], "b": [2, 3, 6, 9]}})
    assert "No solver is significantly ahead" in verdict(Analysis(level)).seeds


@pytest.mark.parametrize(
    ("known", "standing", "gap", "flag"),
    [
        (None, "best found", 0, None),
        ({"value": 10}, "best known", 0, None),
        ({"value": 8}, "best known", 0.25, None),
        ({"value": 8, "published": False}, "best so far", 0.25, None),
        ({"value": 8, "proved": True}, "optimum", 0.25, None),
        ({"value": 11}, "best found", 0, "beats the best known value"),
        ({"value": 11, "proved": True}, "best found", 0, "Error: On i, 10 from a"),
    ],
)
def test_a_known_value_sets_the_best_or_is_flagged(campaign, known, standing, gap, flag):
    results = campaign({"i": {"a": 10, "b": 12}}, known={"i": known} if known else {})
    study = Analysis(results)
    assert (study.instances["i"].best_value_is, study.scores["i"]["a"]) == (standing, gap)
    assert [flag in text for text in cautions(study)] == ([True] if flag else [])
    assert not flag or flag in as_text(results, "latex", "summary")


def test_a_proof_below_a_known_value_is_a_wrong_claim(campaign):
    table = {"i": {"a": {"objective": 10.0, "status": "optimal"}}}
    results = campaign(table, known={"i": {"value": 8}})
    assert "the known value is better" in as_text(results, "latex", "failures")


def test_a_reference_sets_the_best_value_and_enters_no_test(campaign):
    table = [{"a": 10 + i, "b": 12 + i, "dp": 5} for i in range(6)]
    study = Analysis(campaign(table, references=("dp",)))
    assert (list(study.quality.ranks), study.quality.family) == (["a", "b"], 1)
    assert (verdict(study).headline, study.scores["i0"]["a"]) == ("a wins", 1.0)
    assert [row[1] for row in report.by_instance(study.results).rows[:3]] == ["a", "b", "dp"]


def test_a_continued_latex_table_keeps_its_number(campaign):
    text = as_text(campaign([{"a": [1, 2], "b": [2, 3]}] * 45), "latex", "summary")
    assert text.count(r"\begin{table}") - 1 == text.count(r"\addtocounter{table}{-1}") == 3
