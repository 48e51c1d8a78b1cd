"""Gaps, ranks and the short table, against values worked out by hand."""

import subprocess
import sys

import pytest
from hypothesis import given, strategies as st
from pytest import approx

from maintopt.report import summary
from maintopt.report._analysis.study import Study


def table(results):
    listing = summary(results)
    return {row[0]: dict(zip(listing.columns, row, strict=True)) for row in listing.rows}


@pytest.mark.parametrize(
    ("name", "best", "other", "gap"),
    [
        ("min", 200, 210, 0.05),
        ("max", 200, 190, 0.05),
        ("min", -200, -190, 0.05),
        ("max", -200, -210, 0.05),
        ("min", -1, 1, 2),
        ("min", 0, 7, 1),
        ("max", 0, -7e-6, 1),
        ("max", 1e-200, 0, 1),
        ("min", 1e-20, 3e-20, 2),
        ("max", 1 - 1e-13, 1 - 1e-12, 9e-13),
        ("max", 1, 1 - 1e-13, 1e-13),
        ("max", 1 - 1e-13, 1 - 1e-13 - 2.3e-16, 0),
        ("min", 0.3, 0.1 + 0.2, 0),
        ("min", 0, 0.1 + 0.2 - 0.3, 0),
        ("min", 1e9, 1e9 + 1e-3, 0),
    ],
)
def test_gap(campaign, name, best, other, gap):
    scores = Study(campaign({name: {"a": best, "b": other}})).scores[name]
    assert scores == {"a": 0, "b": approx(gap, rel=1e-3, abs=0)}


def test_where_the_best_is_zero_the_others_keep_their_order(campaign):
    scores = Study(campaign([{"a": 0, "b": 2, "c": 8}])).scores["i0"]
    assert scores == {"a": 0, "b": 0.25, "c": 1}


def test_summary_of_minimised_and_maximised_instances(campaign):
    rows = table(
        campaign(
            {
                "min": {"once": 104, "often": [100, 100, 100, 112]},
                "max": {"once": 50, "often": [50, 45]},
                "max too": {"once": 8, "often": [10]},
            }
        )
    )
    assert list(rows) == ["often", "once"]
    # Gaps of 3, 5 and 0% against 4, 0 and 20%; hits of 3/4, 1/2 and 1 against 0, 1 and 0.
    assert list(rows["often"].values()) == ["often", 1.33, 3, 2.67, 75.0, 1.0, 7, 0, 0]
    assert list(rows["once"].values()) == ["once", 1.67, 3, 8.0, 33.3, 1.0, 3, 0, 0]


def test_one_run_ties_with_many_of_the_same_mean(campaign):
    row = {"best": 0.7, "once": 0.9, "same": [0.9] * 7, "spread": [0.8, 1.0]}
    assert [line["Rank"] for line in table(campaign([row])).values()] == [1, 3, 3, 3]


@pytest.mark.parametrize("status", ["error", "timeout"])
def test_a_failed_run_is_worse_than_any_plan_whatever_it_reported(campaign, status):
    crash = {"status": status, "objective": 1.0, "seconds": 0.001}
    results = campaign([{"crash": crash, "poor": 40, "good": 10, "flaky": [10] * 9 + [crash]}])
    study = Study(results)
    assert study.instances["i0"].best == 10
    assert study.scores["i0"] == {"good": 0, "flaky": approx(0.6), "poor": 3, "crash": 6}
    row = table(results)["crash"]
    assert (row["Rank"], row["Best %"], row["Seconds"], row["Failed"]) == (4, 0, None, 1)


def test_instances_without_a_plan_count_only_where_a_run_failed(campaign):
    study = Study(
        campaign(
            {
                "proved": {"a": "infeasible", "b": "unknown"},
                "hard": {"a": "unknown", "b": "unknown"},
                "crashed": {"a": "error", "b": "unknown"},
                "easy": {"a": 5, "b": 5},
            }
        )
    )
    known = [instance.best_value_is for instance in study.instances.values()]
    assert known == ["infeasible", "unsolved", "unsolved", "best found"]
    lines = [(row.solver, row.rank, row.instances, row.gap) for row in study.standings]
    assert lines == [("b", 1.25, 2, 0), ("a", 1.75, 2, 0)]


@pytest.mark.parametrize(
    "claim", [{"status": "optimal", "objective": 6.0}, "infeasible", {"objective": 7, "bound": 6}]
)
def test_a_refuted_claim_is_no_proof(campaign, claim):
    instance = Study(campaign([{"wrong": claim, "right": 5}])).instances["i0"]
    assert (instance.best, instance.best_value_is) == (5, "best found")
    assert [instance.refutes(run) for run in instance.runs] == [True, False]


def test_solvers_are_ranked_on_the_instances_that_all_ran(campaign):
    rows = table(campaign([{"a": 10, "b": 11}] * 2 + [{"a": 30, "b": "skipped", "c": 10}]))
    assert (rows["a"]["Rank"], rows["a"]["Instances"], rows["a"]["Gap %"]) == (1, 2, 0)
    assert (rows["b"]["Rank"], rows["b"]["Failed"], rows["b"]["Skipped"]) == (2, 0, 1)
    assert (rows["c"]["Rank"], rows["c"]["Instances"]) == (None, 1)


def test_shares_are_never_rounded_to_all_or_none(campaign):
    rows = table(campaign([{"a": [1] * 2999 + [2], "b": [2] * 2999 + [1]}]))
    assert (rows["a"]["Best %"], rows["b"]["Best %"]) == (99.9, 0.1)


def test_an_unfinished_campaign_says_so_and_lists_every_solver(campaign):
    listing = summary(campaign([{"a": 1}], pending=3, solvers={"a": {}, "b": {}}))
    assert "unfinished: 3" in listing.title
    assert [(row[0], row[6]) for row in listing.rows] == [("a", 1), ("b", 0)]


OUTCOME = st.integers(-5, 5) | st.sampled_from(["error", "unknown"])
ROW = st.fixed_dictionaries(dict.fromkeys("abc", st.lists(OUTCOME, min_size=1, max_size=3)))


@given(st.lists(ROW, min_size=1, max_size=5), st.sampled_from([1e-7, 0.1, 3.0, 1e9]))
def test_units_sense_and_repeated_seeds_change_nothing(campaign, rows, unit):
    changed = {
        f"max{number}": {
            solver: [x if isinstance(x, str) else -unit * x for x in cell] * 3
            for solver, cell in row.items()
        }
        for number, row in enumerate(rows)
    }
    before, after = Study(campaign(rows)).standings, Study(campaign(changed)).standings
    for one, other in zip(before, after, strict=True):
        assert (one.solver, one.rank) == (other.solver, other.rank)
        assert (one.gap, one.reached) == (approx(other.gap), approx(other.reached))


def test_the_summary_imports_nothing_heavy():
    code = (
        "import sys, maintopt.campaign as c, maintopt.report as r;"
        "run = c.Run(instance='i', problem='p', size=1, sense='min', solver='s', seed=0,"
        " status='feasible', objective=1.0);"
        "r.summary(c.CampaignResults(name='x', runs=(run,)));"
        "print({'scipy', 'matplotlib', 'jinja2', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("checked", "status", "objective"),
    [
        ("infeasible", "error", None),
        ({"objective": 1.0, "status": "optimal"}, "error", None),
        ({"objective": 0.8123456, "status": "optimal"}, "feasible", 0.8123456),
        (1.0, "feasible", 0.812),
    ],
)
def test_a_reported_value_is_held_against_the_proofs(campaign, checked, status, objective):
    reported = {"objective": 0.812, "imported": "reported"}
    run = Study(campaign([{"ours": checked, "theirs": reported}])).counted[-1]
    assert (run.status, run.objective) == (status, objective)
