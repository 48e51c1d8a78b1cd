"""Unequal seconds for equal evaluations, budgets by instance, and runs that stop at a value."""

import pytest

import maintopt
from maintopt.campaign._records import InstanceFacts
from maintopt.report._analysis.analysis import Analysis
from maintopt.report._analysis.flags import cautions
from maintopt.report._analysis.verdict import verdict
from maintopt.report._tables.all_tables import tables
from maintopt.report._tables.settings import budget_of_all
from oracles import CONFIGS

EVALUATIONS = {"evaluations": 100}


def race(campaign, ours, theirs, budget=EVALUATIONS):
    """`lns` wins on each instance, whose runs take ever longer."""

    def run(objective, keys, scale):
        return keys | {"objective": objective, "seconds": keys["seconds"] * scale}

    rows = [{"lns": run(10.0, ours, k), "sa": run(10.0 + k, theirs, k)} for k in range(1, 8)]
    return campaign(rows, budget=budget)


@pytest.mark.parametrize(
    ("ours", "theirs", "ending"),
    [
        ({"seconds": 16}, {"seconds": 1}, ", but lns took 16 times the seconds of sa"),
        ({"seconds": 1}, {"seconds": 4.5}, "; sa took 4.5 times the seconds of lns"),
        ({"seconds": 3}, {"seconds": 1}, ""),
        ({"seconds": 1e-3}, {"seconds": 1e-5}, ""),
        ({"seconds": 16}, {"seconds": 1, "evaluations": 1}, ""),
        ({"seconds": 16}, {"seconds": 1, "imported": "scored"}, ""),
        ({"seconds": 1, "stopped_at_known": True}, {"seconds": 16}, ""),
        ({"seconds": 1, "status": "optimal"}, {"seconds": 16}, ""),
    ],
)
def test_the_headline_says_when_the_seconds_differ_greatly(campaign, ours, theirs, ending):
    assert verdict(Analysis(race(campaign, ours, theirs))).headline == f"lns wins{ending}"


def test_it_says_so_of_any_focus_and_only_under_evaluations(campaign):
    times = {"seconds": 16}, {"seconds": 1}
    assert "lns took 16 times" in verdict(Analysis(race(campaign, *times), "sa")).headline
    assert verdict(Analysis(race(campaign, *times, {"seconds": 200}))).headline == "lns wins"
    by_entry = [keys | {"budget": EVALUATIONS} for keys in times]
    assert "16 times" in verdict(Analysis(race(campaign, *by_entry, {"seconds": 200}))).headline


def test_each_instance_is_held_to_its_own_budget(campaign):
    def row(seconds, budget):
        ours = {"objective": 1.0, "seconds": 5.0, "time_limit": budget, "trace": [(1, 0.1, 1.0)]}
        theirs = {"objective": 2.0, "seconds": seconds, "imported": "scored"}
        return {"a": ours | {"budget": {"seconds": budget}}, "theirs": theirs}

    results = campaign(
        {"small": row(1.0, 1), "large": row(50.0, 60), "huge": row(90.0, 60)},
        budget={"seconds": 1},
        solvers={"a": {}},
        _instance_facts={
            "large": InstanceFacts(budget={"seconds": 60}),
            "huge": InstanceFacts(budget={"seconds": 60}, has_start=True),
        },
    )
    study = Analysis(results)
    said = " ".join(cautions(study))
    assert "a in 1 of 3 runs" in said and "more than this campaign's budget: 1," in said
    assert "set out from a given plan on huge." in said
    assert budget_of_all(study) == "budgets differ by instance"
    assert tables(study)["settings"].rows[0][2].text == "by instance"
    assert [[cell.text for cell in row] for row in tables(study)["budgets"].rows] == [
        ["small", "1 second", "–"],
        ["large", "60 seconds", "–"],
        ["huge", "60 seconds", "a given plan"],
    ]
    part = Analysis(results.only(instances="large"))
    assert budget_of_all(part) == "at most 60 seconds a run" and "budgets" not in tables(part)
    assert tables(part)["settings"].rows[0][2].text == "60 seconds"


def stopped(objective, seconds):
    trace = [(1, seconds, objective)]
    return {"objective": objective, "seconds": seconds, "trace": trace, "stopped_at_known": True}


@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_runs_that_stop_at_the_known_value_tie_and_are_told_apart_by_time(campaign, sense, sign):
    """The known value is rounded to 100.2, and the slow solver happens to land further."""
    row = {
        "quick": [stopped(sign * (100.24 - seed / 1000), 1.0) for seed in range(6)],
        "slow": [stopped(sign * 100.16, 3.0)] * 6,
        "short": [sign * 101.0] * 6,
    }
    rows = {f"{sense}{k}": row for k in range(8)}
    known = {name: {"value": sign * 100.2} for name in rows}
    study = Analysis(campaign(rows, known=known, stop_at_known=True))
    standings = [(row.solver, row.rank, row.reached) for row in study.standings]
    assert standings == [("quick", 1.5, 1), ("slow", 1.5, 1), ("short", 3, 0)]
    assert study.times[f"{sense}0"] == {"quick": 1, "slow": 3, "short": float("inf")}
    assert "quick ranks first by the time" in verdict(study).speed
    assert {test.second for test in study.seed_tests.tests if test.winner} == {"short"}
    assert study.scores[f"{sense}0"]["quick"] == pytest.approx(0.0775 / 100.16)  # shown as it is
    assert "96 runs were ended" in " ".join(cautions(study))
    assert "ended on reaching the known value" in tables(study)["comparison"].note


@pytest.mark.parametrize(("theirs", "ranks"), [(90.0, [2, 1]), (99.6, [1.5, 1.5]), (101.0, [1, 2])])
def test_a_run_that_went_on_must_beat_the_known_value_to_lead(campaign, theirs, ranks):
    row = {"a": stopped(100.4, 1.0), "theirs": {"objective": theirs, "imported": "scored"}}
    study = Analysis(campaign({"i": row}, known={"i": {"value": 100}}, stop_at_known=True))
    assert [study.quality.ranks[solver] for solver in row] == ranks


@pytest.mark.slow
def test_the_demo_has_a_winner(tmp_path):
    results = maintopt.run_campaign(str(CONFIGS / "campaigns/demo.yaml"), tmp_path, jobs=1)
    assert verdict(Analysis(results)).headline.startswith("dp wins")
